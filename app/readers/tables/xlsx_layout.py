"""Copies a workbook into the layout that Excel writes, which is the only one that the loader reads.

The standard lets a program put the parts anywhere, and link them by relationships.
"""

import posixpath
import shutil
import zipfile
from pathlib import Path
from urllib.parse import unquote
from xml.sax.saxutils import quoteattr

from app.readers.tables.xlsx_scan import Attributes, Package

WORKBOOK = "xl/workbook.xml"
USUAL_NAMES = {"sharedStrings": "sharedStrings.xml", "styles": "styles.xml"}
SHEETS = ("worksheet", "chartsheet", "dialogsheet")
RELATIONSHIPS = (
    '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{}</Relationships>'
)
MAIN = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"


class Layout:
    """Where a workbook's parts are."""

    def __init__(self, package: Package) -> None:
        self._package = package
        found = (part for kind, part, _ in self._links("") if kind == "officeDocument")
        self._main = next((part for part in found if package.member(part)), WORKBOOK)
        self._parts = [link for link in self._links(self._main) if link[0] in (*USUAL_NAMES, *SHEETS)]

    @property
    def is_usual(self) -> bool:
        def is_in_place(kind: str, part: str, link: Attributes) -> bool:
            if kind in USUAL_NAMES:
                return part.lower() == f"xl/{USUAL_NAMES[kind]}".lower() or not self._package.member(part)
            return part.startswith(f"xl/{kind}s/") and part.endswith(link["Target"].lstrip("/"))

        return self._main.lower() == WORKBOOK and all(is_in_place(*link) for link in self._parts)

    def copy(self, archive: zipfile.ZipFile, path: Path) -> None:
        places, links = {WORKBOOK: self._main}, []
        for number, (kind, part, link) in enumerate(self._parts):
            target = USUAL_NAMES.get(kind, f"{kind}s/sheet{number}.xml")
            places[f"xl/{target}"] = part
            links.append(_link(link["Id"], link["Type"], target))
        with zipfile.ZipFile(path, "w") as copy:
            copy.writestr("_rels/.rels", RELATIONSHIPS.format(_link("main", MAIN, WORKBOOK)))
            copy.writestr("xl/_rels/workbook.xml.rels", RELATIONSHIPS.format("".join(links)))
            for name, part in places.items():
                if member := self._package.member(part):
                    self._package.spend(member.file_size)
                    with archive.open(member) as source, copy.open(name, "w", force_zip64=True) as output:
                        shutil.copyfileobj(source, output)

    def _links(self, part: str) -> list[tuple[str, str, Attributes]]:
        """The kind and the name of each part that `part` links to, with the link itself."""
        folder, name = posixpath.split(part)
        links = self._package.elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")

        def resolved(target: str) -> str:
            whole = posixpath.normpath(posixpath.join(folder, target.replace("\\", "/"))).lstrip("/")
            spellings = whole, unquote(whole), target.lstrip("/")
            return next((each for each in spellings if self._package.member(each)), whole)

        return [
            (link.get("Type", "").rpartition("/")[2], resolved(link["Target"]), link) for _, link in links
        ]


def _link(key: str, kind: str, target: str) -> str:
    return f"<Relationship Id={quoteattr(key)} Type={quoteattr(kind)} Target={quoteattr(target)}/>"
