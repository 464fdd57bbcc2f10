"""What each upload brought: its class counts, and its groups of rows that are unlike all before them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from app.errors import Invalid, NotFound
from app.services.explore.sight import Sight
from app.session.prepared import Prepared
from app.store.mapped import MatrixFile
from app.store.rows import Manifest
from land_core.labelling.unlike_groups import ORDINARY, SCATTERED, UnlikeGroups, find_unlike_groups
from land_core.numerics.arrays import Ints

KEPT = 16  # uploads whose groups stay in memory


@dataclass(frozen=True)
class Upload:
    upload: int  # the first is 0
    name: str
    first_row: int
    rows: int
    counts: dict[int, int]  # by class ID


@dataclass(frozen=True)
class Group:
    group: int  # from 1, or SCATTERED for the unlike rows that are in no group
    rows: int
    answered: int
    novelty: float  # the median
    examples: list[int]
    counts: dict[int, int]  # by class ID


def uploads_of(sight: Sight) -> list[Upload]:
    manifest = sight.rows.manifest
    names = [sight.state.dataset.name, *(added.name for added in manifest.additions)]
    spans = [_span(manifest, upload) for upload in range(len(names))]
    return [
        Upload(upload, name, span.start, span.stop - span.start, sight.labels.once.counts_among(span))
        for upload, (name, span) in enumerate(zip(names, spans, strict=True))
    ]


def groups_of(sight: Sight, upload: int) -> list[Group]:
    """The largest first, and the scattered rows last. Junk is left out, as it is in Explore."""
    if not 0 <= upload <= len(sight.rows.manifest.additions):
        raise NotFound("This dataset has no such upload.")
    if not upload:
        return []
    found, shown = _unlike(sight.state.prepared, upload), sight.labels.prediction
    group_of = np.where(np.isin(found.rows, list(sight.state.ledger.aside)), ORDINARY, found.group_of)

    def described(number: int) -> Group:
        rows = found.rows[members := group_of == number]
        answered = int((shown.answered[rows] & (shown.codes[rows] >= 0)).sum())
        novelty, examples = float(np.median(found.novelty[members])), found.examples(members).tolist()
        return Group(number, len(rows), answered, novelty, examples, sight.labels.counts_among(rows))

    numbers = np.unique(group_of[group_of != ORDINARY]).tolist()
    return [described(number) for number in sorted(numbers, key=lambda number: number == SCATTERED)]


def rows_in_group(prepared: Prepared, upload: int | None, group: int) -> Ints:
    if not upload:
        raise Invalid("A group of unlike rows belongs to a later upload. Choose that upload too.")
    found = _unlike(prepared, upload)
    return found.rows[found.group_of == group]


def upload_of(manifest: Manifest, rows: Ints) -> Ints:
    """The upload that brought each row, counting from 0."""
    return np.searchsorted([added.first_row for added in manifest.additions], rows, "right")


def _span(manifest: Manifest, upload: int) -> slice:
    starts = [0, *(added.first_row for added in manifest.additions), manifest.rows]
    return slice(starts[upload], starts[upload + 1])


def _unlike(prepared: Prepared, upload: int) -> UnlikeGroups:
    """Neither answers nor later uploads change the result, so a group keeps its number."""
    prepared.require_all_rows("Finding what is new")
    features, span = MatrixFile(prepared.rows.features_path), _span(prepared.rows.manifest, upload)
    find = partial(find_unlike_groups, prepared.geometry, features, span)
    return prepared.cache("unlike groups", KEPT).get(upload, find)
