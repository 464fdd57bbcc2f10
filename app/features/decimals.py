"""Settles whether each of a table's columns has decimal points or decimal commas."""

import pyarrow as pa

from app.features.extraction import Extraction
from app.features.numbers import Marks, parse
from app.phrases import quote


def decide_decimals(marks: list[Marks], extraction: Extraction) -> list[str]:
    """Each column's decimal mark: the user's word, or its own evidence, or else the other columns'."""
    options = extraction.options
    if options.decimal:
        for column in marks:
            column.ambiguous = None
        return [options.decimal] * len(marks)
    whole_table = Marks(sum(m.points for m in marks), sum(m.commas for m in marks))
    # Unquoted between other separators, 1,234 is more often a decimal than a thousand.
    has_commas = any("," in (column.ambiguous or "") for column in marks)
    usual = extraction.like.manifest.options.decimal if extraction.like else None
    options.decimal = (
        whole_table.decimal or usual or ("," if has_commas and options.separator == ";" else ".")
    )
    return [column.decimal or options.decimal for column in marks]


def warn_of_ambiguity(used: dict[str, tuple[Marks, str]], marks: list[Marks], extraction: Extraction) -> None:
    table_marks = {column.decimal for column in marks} - {None}
    for name, (column, decimal) in used.items():
        if column.ambiguous is None:
            continue
        settled = column.decimal or len(table_marks) == 1
        conflicting = column.points and column.commas
        usual = "." in column.ambiguous and decimal == "." and extraction.options.separator != ";"
        if (conflicting or not settled) and not usual:
            number = parse(pa.array([column.ambiguous]), decimal).numbers[0]
            extraction.warn(
                f"In the column {quote(name)}, {quote(column.ambiguous)} was read as {number:g}, but its "
                "mark could be for decimals or for thousands. If that is wrong, set the option “decimal”."
            )
            return
