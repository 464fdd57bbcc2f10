"""Features of a table: its columns of numbers."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from app.errors import Invalid
from app.features.matrix import sample_rows, write_matrix
from app.features.numbers import Marks, find_marks, parse
from app.features.numeric import Summary, write_features
from app.features.roles import Role, decide_role
from app.readers.source import Reading, TableSource, counted, listing, quote
from app.rows import CELLS_FILE, VALUES_FILE, Manifest, column_label

LEFT_OUT = {
    Role.TEXT: "for not being numbers",
    Role.ID: "as IDs or row counters",
    Role.LABEL: "as existing labels",
    Role.EMPTY: "for being empty or nearly so",
}


def extract_table(table: TableSource, reading: Reading) -> Manifest:
    names = [column_label(table.columns, position) for position in range(len(table.columns))]
    rows = sample_rows(table.rows, len(names))
    sample = _take(rows, reading)
    marks = [find_marks(cells) for cells in sample]
    decimals = _decide_decimals(marks, reading)
    roles = [
        decide_role(name, position, cells, parse(cells, decimal), rows)
        for position, (name, cells, decimal) in enumerate(zip(table.columns, sample, decimals, strict=True))
    ]
    used = _choose_columns(roles, names, reading)
    _warn_of_ambiguity({names[j]: (marks[j], decimals[j]) for j in used}, marks, reading)

    summary = Summary.empty(len(used))
    parts = _parse_all({j: decimals[j] for j in used}, names, table.rows, summary, reading)
    write_matrix(reading.folder / VALUES_FILE, (table.rows, len(used)), np.dtype(np.float64), parts)
    write_features(summary, reading, [names[j] for j in used])
    return Manifest(
        kind="table", rows=table.rows, features=len(used), columns=table.columns, feature_columns=used
    )


def _batches(reading: Reading) -> Iterator[tuple[int, pa.RecordBatch]]:
    """Each batch of cells, after the number of its first row."""
    with pa.OSFile(str(reading.folder / CELLS_FILE)) as file:
        reader, start = pa.ipc.open_file(file), 0
        for index in range(reader.num_record_batches):
            batch = reader.get_batch(index)
            yield start, batch
            start += len(batch)


def _take(rows: np.ndarray, reading: Reading) -> list[pa.Array]:
    parts = [
        batch.take(rows[(rows >= start) & (rows < start + len(batch))] - start)
        for start, batch in _batches(reading)
    ]
    return pa.concat_batches(parts).columns


def _decide_decimals(marks: list[Marks], reading: Reading) -> list[str]:
    """Each column's decimal mark: the user's word, or its own evidence, or else the other columns'."""
    options = reading.options
    if options.decimal:
        for column in marks:
            column.ambiguous = None
        return [options.decimal] * len(marks)
    whole_table = Marks(sum(m.points for m in marks), sum(m.commas for m in marks))
    # Unquoted between other separators, 1,234 is more often a decimal than a thousand.
    has_commas = any("," in (column.ambiguous or "") for column in marks)
    options.decimal = whole_table.decimal or ("," if has_commas and options.separator == ";" else ".")
    return [column.decimal or options.decimal for column in marks]


def _warn_of_ambiguity(used: dict[str, tuple[Marks, str]], marks: list[Marks], reading: Reading) -> None:
    table_marks = {column.decimal for column in marks} - {None}
    for name, (column, decimal) in used.items():
        if column.ambiguous is None:
            continue
        settled = column.decimal or len(table_marks) == 1
        conflicting = column.points and column.commas
        usual = "." in column.ambiguous and decimal == "." and reading.options.separator != ";"
        if (conflicting or not settled) and not usual:
            number = parse(pa.array([column.ambiguous]), decimal).numbers[0]
            reading.warn(
                f"In the column {quote(name)}, {quote(column.ambiguous)} was read as {number:g}, but its "
                "mark could be for decimals or for thousands. If that is wrong, set the option “decimal”."
            )
            return


def _choose_columns(roles: list[Role], names: list[str], reading: Reading) -> list[int]:
    # A lone column of numbers is the data, however much it looks like an ID.
    kept = next((role for role in (Role.NUMBER, Role.ID) if role in roles), None)
    if kept is None or (kept is Role.ID and Role.TEXT in roles):
        raise Invalid(
            f"{reading.title} has no column of measurements among {listing([quote(n) for n in names])}. "
            "Upload a table of numbers; if this is one, set the option “separator”."
        )
    for role, reason in LEFT_OUT.items():
        if role is not kept and role in roles:
            left_out = [quote(name) for name, its_role in zip(names, roles, strict=True) if its_role is role]
            reading.warn(
                f"Left out when rows are compared, {reason}, but kept in the export: {listing(left_out)}."
            )
    return [position for position, role in enumerate(roles) if role is kept]


def _parse_all(
    decimals: dict[int, str], names: list[str], rows: int, summary: Summary, reading: Reading
) -> Iterator[np.ndarray]:
    """The numbers of the columns in `decimals`, a batch at a time, each added to `summary`."""
    unreadable, example = 0, ""
    for start, batch in _batches(reading):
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
        reading.report("Reading the numbers", 0.5 + 0.3 * (start + len(batch)) / rows)
    if unreadable:
        reading.warn(
            f"The columns of numbers have {counted(unreadable, 'cell')} of other text, such as {example} "
            "(rows count from 0). Such cells count as missing."
        )
