"""BibTeX, put into RIS. A field without a tag there is a note."""

import logging
import re
from collections.abc import Iterable, Iterator

import bibtexparser
from bibtexparser.model import DuplicateBlockKeyBlock, DuplicateFieldKeyBlock, Entry
from pylatexenc.latex2text import LatexNodes2Text

from app.readers.references.ris import Reference

TYPES = {"article": "JOUR", "book": "BOOK", "incollection": "CHAP", "inbook": "CHAP", "techreport": "RPRT"}
TYPES |= {"inproceedings": "CPAPER", "conference": "CPAPER", "phdthesis": "THES", "mastersthesis": "THES"}
TAGS = {"title": "TI", "abstract": "AB", "year": "PY", "date": "DA", "journal": "T2", "journaltitle": "T2"}
TAGS |= {"booktitle": "T2", "volume": "VL", "number": "IS", "pages": "SP", "publisher": "PB", "issn": "SN"}
TAGS |= {"isbn": "SN", "language": "LA", "note": "N1", "annote": "N1", "doi": "DO", "url": "UR", "pmid": "AN"}
LISTS = {"author": ("AU", " and "), "editor": ("A2", " and ")}
LISTS |= dict.fromkeys(("keywords", "author_keywords"), ("KW", "[;,]"))
VERBATIM = ("doi", "url", "file", "note", "annote")
# Databases leave these unescaped, and LaTeX would drop them, or after % the rest of the text.
BARE = re.compile(r"\\.|\$(?=\S)[^$]{1,200}(?<=\S)\$(?!\d)|([%&#$])")  # It passes over escapes and formulas.
FIELD = "|".join([*TAGS, *LISTS])
NO_COMMA = re.compile(rf'(?<=[}}"\d])(?=[ \t]*\n\s*(?i:{FIELD})\s*=\s*[{{"])')  # Between two fields.
_LATEX = LatexNodes2Text()

# Both log what they cannot read, which would put the user's text in the server's log.
for _library in ("bibtexparser", "pylatexenc"):
    logging.getLogger(_library).setLevel(logging.CRITICAL)


class Malformed(Exception):
    """Its argument is the line, from 1, of an entry that cannot be read."""


def parse(lines: Iterable[str]) -> Iterator[Reference]:
    library = bibtexparser.parse_string(NO_COMMA.sub(",", "\n".join(line.lstrip("\ufeff") for line in lines)))
    failed = set(map(id, library.failed_blocks))
    for block in library.blocks:
        # Joined searches repeat keys, and Scopus repeats fields.
        while isinstance(block, DuplicateBlockKeyBlock | DuplicateFieldKeyBlock) and block.ignore_error_block:
            block = block.ignore_error_block
        if isinstance(block, Entry):
            yield _in_ris(block)
        elif id(block) in failed:
            raise Malformed((block.start_line or 0) + 1)


def _in_ris(entry: Entry) -> Reference:
    reference = [("TY", TYPES.get(entry.entry_type.lower(), "GEN")), ("N1", f"key: {entry.key}")]
    names = {field.key.lower() for field in entry.fields}
    for field in entry.fields:
        name, value = field.key.lower(), " ".join(str(field.value).split())
        # The parser takes a comment or other stray text above a field for a part of its name.
        if (last := re.split(r"[^\w-]", name)[-1]) not in names and (last in TAGS or last in LISTS):
            name = last
        if value[:1] + value[-1:] == '""':  # An entry that is repeated keeps what encloses its values.
            value = value[1:-1]
        if name in LISTS:
            reference += [(LISTS[name][0], each.strip()) for each in re.split(LISTS[name][1], _plain(value))]
        elif name in VERBATIM or name not in TAGS:
            value = re.sub(r"\\([_%&#])", r"\1", re.sub(r"^\{+(.*?)\}+$", r"\1", value))
            reference.append((TAGS[name], value) if name in TAGS else ("N1", f"{name}: {value}"))
        else:
            reference.append((TAGS[name], _plain(value)))
    return [(tag, value) for tag, value in reference if value]


def _plain(value: str) -> str:
    if "\\" not in value:
        return value.replace("{", "").replace("}", "")
    escaped = BARE.sub(lambda found: "\\" + found[1] if found[1] else found[0], value)
    return " ".join(_LATEX.latex_to_text(escaped).split())
