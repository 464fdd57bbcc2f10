"""Joins a table's blocks of features, each with its due weight."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from app.features.cells import EMBEDDING_WEIGHT, Block
from app.features.columns.words import WORDS_IN_A_SENTENCE, mean_words
from app.features.extraction import Extraction, Fitted, fit_once
from app.features.matrix import BLOCK_VALUES, features_of, write_matrix
from app.features.numeric.reduction import WIDEST
from app.features.tables.encoders import Column, category_block, date_block, embedding_block, list_block
from app.features.tables.plan import ColumnPlan
from app.phrases import counted, listing, quote
from app.readers.cells import stored_batches
from app.store.rows import FEATURES_FILE
from land_core.numerics.chunks import take_rows

ENCODERS = {"category": category_block, "date": date_block, "list": list_block, "embedding": embedding_block}
ROWS_FOR_WEIGHTS = 20_000
SIDE_FACTOR = 1e-3  # Side columns are scaled by this: too small to affect distances, but still readable.


def mix(plan: ColumnPlan, sample: pa.RecordBatch, rows: int, extraction: Extraction) -> tuple[int, list[str]]:
    """Write the table's features, and return their count and notes for the user.

    The features of its plain numbers have been stored already, and are joined to those of the other columns.
    """
    gaps: Counter[str] = Counter()
    blocks: list[Block] = []
    notes: list[str] = []
    sources: list[int] = []  # For each feature, the position of its column.
    for at in plan.order:
        if make := ENCODERS.get(plan.roles[at]):
            column = Column(f"column_{len(blocks)}", plan.names[at], at, sample.column(at), gaps)
            blocks.append(make(column, extraction))
            sources += [at] * blocks[-1].width
    if texts := plan.of("text"):
        if plan.of("embedding"):
            notes.append("The texts are shown but not compared, since the table brings its own embeddings.")
        else:
            from app.features.texts.block import text_block

            blocks.append(text_block(texts, sample, extraction, notes))
            sources += [texts[0]] * blocks[-1].width
    if not blocks:
        return len(plan.of("number")), notes
    if plan.of("number"):
        blocks.append(_number_block(features_of(extraction.folder)))
        sources += plan.of("number")

    width = sum(block.width for block in blocks)
    extraction.check_unpacked(4 * rows * width)
    step = max(16, BLOCK_VALUES // width)

    def fit() -> Fitted:
        balance = _balance(blocks, rows, step, extraction)
        if side := _side_columns(plan, sample, extraction):
            is_side = np.isin(sources, side)
            balance["factor"][is_side] *= SIDE_FACTOR
            if width <= WIDEST:  # Wider features are reduced, which loses the side columns.
                balance |= {"side": np.where(is_side, sources, -1), "side_factor": np.array(SIDE_FACTOR)}
            notes.append(
                "Rows are compared by their text. These columns count only once your answers show that they "
                f"matter: {listing([quote(plan.names[at]) for at in side], 8)}."
            )
        return balance

    fitted = fit_once("balance", extraction, fit)
    gaps.clear()

    def parts() -> Iterator[np.ndarray]:
        for start, batch in stored_batches(extraction.folder, step):
            joined = np.hstack([block.encode(start, batch) for block in blocks])
            yield (joined - fitted["centre"]) * fitted["factor"]

    draft = extraction.scratch / "mixed.npy"
    write_matrix(draft, (rows, width), np.dtype(np.float32), parts())
    blocks.clear()  # The block of numbers maps the file, and Windows replaces no mapped file.
    draft.replace(extraction.folder / FEATURES_FILE)
    if gaps.total():
        extraction.warn(
            f"The data has {counted(gaps.total(), 'missing or unreadable cell')}, in "
            f"{listing([quote(name) for name in +gaps])}. A neutral value stands in when rows are compared; "
            "your own values are unchanged."
        )
    return width, notes


def _side_columns(plan: ColumnPlan, sample: pa.RecordBatch, extraction: Extraction) -> list[int]:
    """The columns beside a free text that the user has not asked to compare.

    Otherwise the labels would differ by a column such as age, even where the texts do not.
    """
    options = extraction.options
    free = any(mean_words(sample.column(at)) >= WORDS_IN_A_SENTENCE for at in plan.of("text"))
    beside = [at for at in plan.order if plan.roles[at] in ("number", "category", "date", "list")]
    named = {name.strip() for name in options.roles or ()}
    side = [at for at in beside if plan.names[at] not in named]
    if not (free and side) or plan.of("embedding"):
        return []
    if options.side_columns is None:  # With many such columns, the text is a mere remark on a table.
        options.side_columns = len(beside) > EMBEDDING_WEIGHT
    return [] if options.side_columns else side


def _number_block(numbers: np.ndarray) -> Block:
    def encode(start: int, batch: pa.RecordBatch) -> np.ndarray:
        return take_rows(numbers, np.arange(start, start + len(batch)))

    return Block(numbers.shape[1], encode, numbers.shape[1])


def _balance(blocks: list[Block], rows: int, step: int, extraction: Extraction) -> dict[str, np.ndarray]:
    """A centre and a factor for each feature. A block has one factor, and so keeps its shape."""
    widths = [block.width for block in blocks]
    centre, factors = np.zeros(sum(widths)), np.ones(len(blocks))
    if len(blocks) == 1:
        return {"centre": centre, "factor": np.repeat(factors, widths)}
    count, total, squares = 0, np.zeros(sum(widths)), np.zeros(sum(widths))
    for start, batch in stored_batches(extraction.folder, step):
        if count > ROWS_FOR_WEIGHTS * start / rows:  # Skip batches, to sample the whole table evenly.
            continue
        joined = np.hstack([block.encode(start, batch) for block in blocks]).astype(np.float64)
        centre = centre if count else joined[0].copy()
        joined -= centre
        count, total, squares = count + len(batch), total + joined.sum(0), squares + (joined**2).sum(0)
    variances = np.split(squares / count - (total / count) ** 2, np.cumsum(widths)[:-1])
    for place, (block, variance) in enumerate(zip(blocks, variances, strict=True)):
        if block.weight and variance.sum() > 0:
            factors[place] = np.sqrt(block.weight * np.mean(variance > 0) / variance.sum())
    return {"centre": centre + total / count, "factor": np.repeat(factors, widths)}
