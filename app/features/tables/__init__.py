"""Features of a table: its numbers, and whatever its other columns add."""

from collections.abc import Iterator

import numpy as np

from app.errors import Invalid
from app.features.cells import EMBEDDING_WEIGHT, table_sample, take
from app.features.columns.labels import warn_of_labels
from app.features.columns.numbers import decide_decimals, decimal_evidence, parse, warn_of_ambiguity
from app.features.extraction import Extraction
from app.features.matrix import write_matrix
from app.features.numeric.scaling import ColumnSummary, write_features
from app.features.numeric.sentinels import mask_sentinels
from app.features.tables.mixing import mix
from app.features.tables.plan import ColumnPlan, make_plan
from app.features.texts.blanks import leave_out_blank
from app.phrases import counted, quote
from app.readers.cells import stored_batches
from app.readers.source import TableSource
from app.store.rows import VALUES_FILE, Manifest


def extract_table(table: TableSource, extraction: Extraction) -> Manifest:
    rows = table_sample(extraction.folder, table.rows, len(table.columns))
    sample = take(rows, extraction)
    marks = [decimal_evidence(cells) for cells in sample.columns]
    decimals = decide_decimals(marks, extraction)
    plan = make_plan(table, sample, decimals, rows, extraction)
    used = plan.of("number")
    warn_of_ambiguity({plan.names[j]: (marks[j], decimals[j]) for j in used}, marks, extraction)
    if not extraction.like:
        warn_of_labels({at: plan.names[at] for at in plan.of("label")}, extraction)
    _write_numbers(plan, decimals, table.rows, rows, extraction)
    features, notes = (
        (len(used), []) if extraction.own_embeddings else mix(plan, sample, table.rows, extraction)
    )
    leave_out_blank(plan.roles, extraction)
    plain_columns = len(used) + len(plan.of("category")) + len(plan.of("date"))
    return Manifest(
        kind="texts" if plan.of("text") and plain_columns < EMBEDDING_WEIGHT / 2 else "table",
        rows=table.rows,
        features=features,
        columns=table.columns,
        column_types=table.column_types,
        feature_columns=used,
        roles=plan.roles,
        label_columns=sorted(plan.of("label")),
        notes=notes,
    )


def _write_numbers(
    plan: ColumnPlan, decimals: list[str], rows: int, sampled: np.ndarray, extraction: Extraction
) -> None:
    used = plan.of("number")
    names, summary = [plan.names[j] for j in used], ColumnSummary.empty(len(used))
    parts = _parse_all({j: decimals[j] for j in used}, plan.names, rows, summary, extraction) if used else ()
    write_matrix(extraction.folder / VALUES_FILE, (rows, len(used)), np.dtype(np.float64), parts)
    if not used or extraction.own_embeddings:
        return
    if not extraction.like and extraction.options.roles:
        for name, low in zip(names, summary.low, strict=True):
            if np.isnan(low) and name in extraction.options.roles:
                raise Invalid(
                    f"The column {quote(name)} has no numbers. Give it another role in the option “roles”."
                )
    write_features(mask_sentinels(summary, sampled, names, extraction), extraction, names)


def _parse_all(
    decimals: dict[int, str], names: list[str], rows: int, summary: ColumnSummary, extraction: Extraction
) -> Iterator[np.ndarray]:
    """The numbers of the columns in `decimals`, a batch at a time, each added to `summary`."""
    unreadable, example = 0, ""
    for start, batch in stored_batches(extraction.folder):
        block = np.empty((len(batch), len(decimals)), order="F")
        for place, (position, decimal) in enumerate(decimals.items()):
            parsed = parse(batch.column(position), decimal)
            block[:, place] = parsed.numbers
            unreadable += len(parsed.unreadable)
            if unreadable and not example:
                row = int(parsed.unreadable[0])
                cell = batch.column(position)[row].as_py()
                example = f"{quote(cell)} in row {start + row} of {quote(names[position])}"
        summary.add(block)
        yield block
        extraction.report("Reading the numbers", 0.5 + 0.1 * (start + len(batch)) / rows)
    if unreadable:
        extraction.warn(
            f"The columns of numbers have {counted(unreadable, 'cell')} of other text, such as {example} "
            "(rows count from 0). Such cells count as missing."
        )
