"""Makes the references of one paper exact copies, which the engine asks about and counts once."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from app.phrases import counted
from app.readers.references.fields import fields_of
from app.store.rows import Rows
from land_core import Geometry
from land_core.labelling.labels import distinct_rows
from land_core.stages.points import distinct

MOST_REFERENCES = 100_000  # They are compared in memory. Among more, only exact copies are one paper.
NUDGE = 1e-4  # of the largest feature


def kept_rows(rows: Rows, parted: Collection[int]) -> np.ndarray | None:
    """By row, the row that is kept for its paper. None if the rows are not references."""
    if not fields_of(rows.manifest) or rows.manifest.rows > MOST_REFERENCES:
        return None
    from app.readers.references.duplicates import find_duplicates
    from app.readers.references.tables import references_of

    kept = np.arange(rows.manifest.rows)
    compared = ~np.isin(kept, list(parted)) & (True if rows.usable is None else rows.usable)
    found = find_duplicates((row, each) for row, each in enumerate(references_of(rows)) if compared[row])
    kept[list(found)] = list(found.values())
    return kept


def paper_features(rows: Rows, kept: np.ndarray) -> np.ndarray:
    """Each row gets the features of its kept row. Different papers with equal texts are moved just apart."""
    features, papers = np.array(rows.features), np.unique(kept)
    first, _ = distinct(features[papers])
    twins = np.delete(papers, first)
    shifts = np.random.default_rng(0).uniform(-NUDGE, NUDGE, (len(twins), features.shape[1]))
    features[twins] += shifts * (np.abs(features).max() or 1)
    return features[kept]


def showing_kept(geometry: Geometry, kept: np.ndarray) -> Geometry:
    """The geometry with the kept rows as its questions, since an earlier one may lack the abstract."""
    if geometry.extension:
        return geometry
    return replace(geometry, points=replace(geometry.points, first_row=kept[geometry.points.first_row]))


def duplicate_warnings(geometry: Geometry) -> list[str]:
    warnings = []
    if count := int(geometry.usable.sum()) - len(distinct_rows(geometry)[0]):
        warnings.append(
            f"Duplicates of another reference: {counted(count, 'row')}. Each paper is asked about and found "
            "once. A session lists them under Explore → Duplicates."
        )
    if geometry.rows > MOST_REFERENCES:
        warnings.append(f"Among more than {MOST_REFERENCES:,} references, only equal texts are duplicates.")
    return warnings
