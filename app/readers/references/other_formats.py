"""PubMed's MEDLINE and two other tagged formats, put into RIS. A field without a tag there is a note."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from app.readers.references.ris import Reference, values

YEAR = re.compile(r"\b\d{4}\b")
DOI = re.compile(r"(\S+) \[doi\]")
BETWEEN = re.compile(r"<\d+\.? ?>|Link to the Ovid .*")
TYPES = {"J": "JOUR", "B": "BOOK", "S": "SER", "C": "CONF", "P": "PAT", "Journal Article": "JOUR"}
TYPES |= {"Book": "BOOK", "Book Section": "CHAP", "Conference Proceedings": "CONF", "Thesis": "THES"}
TYPES |= {"Conference Paper": "CPAPER", "Report": "RPRT"}


def _pairs(text: str) -> dict[str, str]:
    return dict(pair.split(">") for pair in text.split())


@dataclass(frozen=True)
class Tagged:
    line: re.Pattern[str]  # Gives a tag and its value. Any other line goes on from the one before.
    first: tuple[str, ...]  # The tags that may begin a reference.
    to_ris: dict[str, str]
    listed: tuple[str, ...] = ()  # Each of their lines is a value of its own.
    last: str | None = None

    def parse(self, lines: Iterable[str]) -> Iterator[Reference]:
        fields: Reference = []
        for line in lines:
            found = self.line.fullmatch(line.lstrip("\ufeff").rstrip())
            tag, value = (found[1].strip(), (found[2] or "").strip()) if found else ("", line.strip())
            if fields and tag in (self.last, fields[0][0]):
                yield self._in_ris(fields)
                fields = []
            if tag in self.first or (tag and fields):
                fields.append((tag, value))
            elif fields and value and not BETWEEN.fullmatch(line.rstrip()):
                tag, before = fields[-1]
                fields[-1:] = (
                    [(tag, before), (tag, value)] if tag in self.listed else [(tag, f"{before} {value}")]
                )
        if fields:
            yield self._in_ris(fields)

    def _in_ris(self, fields: Reference) -> Reference:
        tags = {tag for tag, _ in fields}
        is_book = "BTI" in tags
        kind = ("CHAP" if "TI" in tags else "BOOK") if is_book else "JOUR"
        reference: Reference = []
        for tag, value in fields:
            own = self.to_ris.get(tag)
            if own == "TY":
                kind = TYPES.get(value, "GEN")
            elif tag == "AU" and not tags.isdisjoint(("FAU", "AF")):
                continue  # The same authors, with initials for names.
            elif tag in ("AID", "LID") and (doi := DOI.fullmatch(value)):
                reference += [] if ("DO", doi[1]) in reference else [("DO", doi[1])]
            elif tag == "DP":
                reference += [*(("PY", year) for year in YEAR.findall(value)[:1]), ("DA", value)]
            elif tag == "BTI" and "TI" not in tags:
                reference.append(("TI", value))
            else:
                reference.append((own, value) if own else ("N1", f"{tag}: {value}"))
        # PubMed keeps a title that it has not translated, and a publisher's abstract, in other fields.
        for wanted, other in (("TI", "TT"), ("AB", "OAB")):
            if not values(reference, wanted):
                reference += [(wanted, value) for value in values(fields, other)[:1]]
        return [("TY", kind), *reference]


FORMATS = {
    "medline": Tagged(
        re.compile(r"((?=.{4}-)[A-Z][A-Z0-9]{1,3} *)-(?: (.*))?"),
        ("PMID", "PMC", "UI"),
        _pairs(
            "PMID>AN UI>AN PMC>C2 TI>TI TT>TT AB>AB FAU>AU AU>AU CN>AU FED>A2 AD>AD JT>T2 BTI>T2 TA>J2 VI>VL "
            "IP>IS PG>SP IS>SN ISBN>SN LA>LA MH>KW OT>KW PL>CY PB>PB YR>PY DO>DO"
        ),
    ),
    "web_of_science": Tagged(
        re.compile(r"([A-Z][A-Z0-9])(?: (.*))?"),
        ("PT",),
        _pairs(
            "PT>TY UT>AN TI>TI AB>AB AF>AU AU>AU C1>AD SO>T2 JI>J2 VL>VL IS>IS BP>SP EP>EP SN>SN BN>SN LA>LA "
            "DE>KW ID>KW PI>CY PU>PB PY>PY PD>DA DI>DO"
        ),
        listed=("AU", "AF", "C1", "CR"),
        last="ER",
    ),
    "endnote": Tagged(
        re.compile(r"(%\S)(?: (.*))?"),
        ("%0",),
        _pairs(
            "%0>TY %M>AN %T>TI %X>AB %A>AU %E>A2 %+>AD %J>T2 %B>T2 %V>VL %N>IS %P>SP %@>SN %G>LA %K>KW %C>CY "
            "%I>PB %D>PY %8>DA %R>DO %U>UR %Z>N1 %F>LB"
        ),
        listed=("%A", "%K", "%U", "%Z"),
    ),
}
