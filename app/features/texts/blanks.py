"""Rows of texts that hold nothing to compare."""

from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from app.features.extraction import Extraction, stored_fit
from app.options.reading import COMPARED_ROLES, Role
from app.phrases import counted
from app.readers.cells import stored_batches
from app.store.rows import USABLE_FILE

VISIBLE = r"[^\p{Z}\p{Cc}\p{Cf}]"
LEFT_OUT = "blanks_left_out"  # A key of the stored fit. Older datasets lack it, and keep their blank rows.


def leave_out_blank(roles: list[Role], extraction: Extraction) -> None:
    """A row without text becomes unusable, unless it has other data to go by."""
    fitted = stored_fit(extraction.folder, "text_model")
    texts = [at for at, role in enumerate(roles) if role == "text"]
    if fitted is None or (worded := _filled(extraction.folder, texts)).all():
        return
    others = [at for at, role in enumerate(roles) if role in COMPARED_ROLES and at not in texts]
    usable = worded | _filled(extraction.folder, others) if others else worded
    if LEFT_OUT not in fitted or (not extraction.like and usable.sum() < extraction.fewest_rows):
        usable = np.ones_like(worded)
    if blank := int((~usable).sum()):
        np.save(extraction.folder / USABLE_FILE, usable)
        extraction.warn(
            f"The text is missing in {counted(blank, 'row')}. Such rows keep their place, but are not asked "
            "about and stay unlabelled."
        )
    if kept := int((usable & ~worded).sum()):
        extraction.warn(
            f"The text is missing in {counted(kept, 'row')}{' with other data' if blank else ''}. "
            "Such rows count as having the same text."
        )


def _filled(folder: Path, positions: list[int]) -> np.ndarray:
    """For each stored row, whether any of these columns holds something that can be seen."""
    parts = []
    for _, batch in stored_batches(folder):
        seen = (pc.match_substring_regex(batch.column(at), VISIBLE) for at in positions)
        parts.append(np.any([flags.to_numpy(zero_copy_only=False) for flags in seen], axis=0))
    return np.concatenate(parts)
