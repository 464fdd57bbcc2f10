"""The workbook for colleagues: the labelled rows, the shares, a codebook, and what the figures rest on."""

from collections.abc import Generator, Iterator
from contextlib import suppress

import numpy as np

from app.errors import Conflict
from app.exports.shares import Line, share_table
from app.exports.xlsx_file import write_xlsx
from app.exports.xlsx_xml import small_sheet
from app.phrases import shortened
from app.services.labelling.classes import as_listed
from app.services.trust.claims import Claims
from app.services.trust.results import Shares
from app.session.labels import Labels
from app.store.rows import Rows
from land_core.numerics.arrays import Flags, Ints

QUOTES, LONGEST_QUOTE, LONGEST_NOTE = 3, 500, 10_000
CANDIDATES = 200  # of a class's rows, among which the typical ones are sought
SHARE_WIDTHS = (28, 8, 8, 32, 11, 11, 11, 11, 22)  # of the columns, in characters
UNAUDITED = "No audit stands, so the shares only count the labels, and are biased by their errors."


def write_workbook(claims: Claims, by: str | None) -> Generator[bytes]:
    """The shares are divided by the column `by`, or else by the one that the audit sampled by."""
    labels, shares = claims.labels, None
    with suppress(Conflict):
        shares = claims.shares_by(by or claims.sampled_by)
    notes = [[shortened(note, LONGEST_NOTE)] for note in ("Notes", *dict.fromkeys(_notes(claims, shares)))]
    sheets = {
        "Shares": small_sheet(share_table(shares), SHARE_WIDTHS) if shares else _counted(labels.once),
        "Codebook": small_sheet(_codebook(labels.once), (28, 40, 9, 9, *[50] * QUOTES)),
        "Notes": small_sheet(notes, (120,)),
    }
    yield from write_xlsx(labels, False, more=sheets)


def _counted(labels: Labels) -> bytes:
    state = labels.state
    total = max(state.prepared.rows.manifest.rows - len({*state.ledger.aside, *state.duplicates}), 1)
    lines = [
        (state.classes[class_id].name, count, count / total) for class_id, count in labels.counts.items()
    ]
    return small_sheet([("Class", "Rows", "By labels, not audited"), *lines], (32, 9, 24))


def _notes(claims: Claims, shares: Shares | None) -> Iterator[str]:
    if (proof := claims.proof()) and proof.stands:
        yield proof.statement
        yield from proof.claim.assumes
    if shares:
        yield f"The shares are corrected by audit {shares.audit}: random rows, answered without their labels."
        yield from (shares.claim.covers, *shares.claim.reasons, *shares.claim.assumes)
        yield "Each 95% interval holds on its own, and speaks of these rows and not of a wider population."
    else:
        yield UNAUDITED
    if claims.labels.state.duplicates:
        yield "Counts of labels leave out duplicates, so each paper counts once."
    yield "The codebook’s quotes were answered by people, unless they are marked as LAND’s label."
    if guidelines := claims.labels.state.session.guidelines:
        yield f"Guidelines: {guidelines}"


def _codebook(labels: Labels) -> list[Line]:
    rows, vouched = labels.state.prepared.rows, labels.unchecked.prediction.answered.copy()
    vouched[list(labels.state.ledger.unsure)] = False
    lines: list[Line] = [
        ("Class", "Description", "Rows", "Answered", *(f"Typical quote {n + 1}" for n in range(QUOTES)))
    ]
    for known in as_listed(labels.state):
        members, quotes = np.flatnonzero(labels.having(known.id)), dict[str, str]()
        for row in _typical_first(labels, members, vouched).tolist():
            text, mark = _quote(rows, row), "" if vouched[row] else ", LAND’s label"
            quotes.setdefault(text or str(row), f"{text} (row {row}{mark})".lstrip())
            if len(quotes) == QUOTES:
                break
        lines.append(
            (known.name, known.description, len(members), int(vouched[members].sum()), *quotes.values())
        )
    return lines


def _typical_first(labels: Labels, members: Ints, vouched: Flags) -> Ints:
    """Answered rows and then confident ones, each by their nearness to the mean of the class."""
    rows = labels.state.prepared.rows
    members = members[np.asarray(labels.state.prepared.geometry.usable)[members]]
    if not len(members):
        return members
    centre = rows.features[members[:: 1 + len(members) // CANDIDATES]].mean(axis=0, dtype=np.float64)
    confidence = np.nan_to_num(labels.prediction.confidence[members])
    surest = members[np.lexsort((-confidence, ~vouched[members]))]
    surest = surest[: np.clip(len(members) // 2, max(vouched[members].sum(), QUOTES), None)][:CANDIDATES]
    return surest[np.lexsort((np.linalg.norm(rows.features[surest] - centre, axis=1), ~vouched[surest]))]


def _quote(rows: Rows, row: int) -> str:
    """Its text, or else its ID or file name."""
    cells, roles = rows.cells(row, row + 1)[0], rows.manifest.roles
    wanted = "text" if "text" in roles else "id"
    texts = (cell.strip() for cell, role in zip(cells, roles, strict=False) if role == wanted)
    return shortened(" · ".join(filter(None, texts)), LONGEST_QUOTE)
