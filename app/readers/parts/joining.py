"""Puts a table's parts below one another, matching their columns by name."""

import re
from collections import Counter
from collections.abc import Iterator

import pyarrow as pa

from app.errors import Invalid
from app.phrases import counted, listing, quote
from app.readers.arrays.variables import LABEL_NAME
from app.readers.cells import common_type, write_cells
from app.readers.parts.members import partition
from app.readers.parts.pieces import Piece
from app.readers.reading import Reading
from app.readers.source import TableSource

Key = tuple[str, int]  # A column's name, and how many before it have the same.
MOST_WARNINGS = 10
WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def join(pieces: list[Piece], reading: Reading) -> TableSource:
    pieces = [piece for piece in pieces if piece.table.rows] or pieces[:1]
    places = [_places(piece.table.columns) for piece in pieces]
    names: dict[Key, str] = {}
    for piece, own in zip(pieces, places, strict=True):
        names |= {key: piece.table.columns[at] for key, at in own.items() if key not in names}
        reading.check_limit("max_columns", len(names), "columns")
    _check_agreement(pieces, places, names, reading)
    folders = [partition(piece.name) for piece in pieces]
    added = [name for name in dict.fromkeys(n for found in folders for n in found) if _key(name) not in names]

    def batches() -> Iterator[list[pa.Array]]:
        for piece, own, found in zip(pieces, places, folders, strict=True):
            with pa.OSFile(str(piece.cells)) as file:
                reader = pa.ipc.open_file(file)
                for batch in map(reader.get_batch, range(reader.num_record_batches)):
                    blank = pa.repeat("", len(batch))
                    cells = [batch.column(own[key]) if key in own else blank for key in names]
                    yield cells + [pa.repeat(found.get(name, ""), len(batch)) for name in added]
                    reading.report("Joining the parts", 0.4)
            piece.cells.unlink()

    table = write_cells([*names.values(), *added], batches(), reading)
    table.is_texts = not added and all(piece.table.is_texts for piece in pieces)
    table.categories = {name for piece in pieces for name in piece.table.categories}
    if all(piece.table.column_types for piece in pieces):
        table.column_types = [_type_of(key, pieces, places) for key in names]
        table.column_types += [_type_of_folders([found.get(name, "") for found in folders]) for name in added]
    _pass_on(pieces, reading)
    return table


def _key(name: str) -> Key:
    return name.strip().casefold(), 0


def _places(columns: list[str]) -> dict[Key, int]:
    places: dict[Key, int] = {}
    seen: Counter[str] = Counter()
    for position, column in enumerate(columns):
        name = _key(column)[0]
        places[name, seen[name]] = position
        seen[name] += 1
    return places


def _check_agreement(
    pieces: list[Piece], places: list[dict[Key, int]], names: dict[Key, str], reading: Reading
) -> None:
    """A part may lack the labels, as a test set does; and JSON leaves out a key that has no value."""
    for piece, own in zip(pieces, places, strict=True):
        if not (lacking := [key for key in names if key not in own]):
            continue
        other = next(other for other, keys in zip(pieces, places, strict=True) if lacking[0] in keys)
        columns = listing([quote(names[key]) for key in lacking])
        may_omit = piece.is_json and 2 * len(own) > len(names)
        if not may_omit and not all(LABEL_NAME.fullmatch(name) for name, _ in lacking):
            shares_none = own.keys().isdisjoint(_places(other.table.columns)) and piece.options.header
            raise Invalid(
                f"These files do not make one dataset: {quote(piece.name, 100)} lacks the "
                f"{'column' if len(lacking) == 1 else 'columns'} {columns} of {quote(other.name, 100)}. "
                "Give the parts the same columns, or upload each alone."
                + (" If they have no header, set the option “header” to false." if shares_none else "")
            )
        piece.warnings.append(f"There is no column {columns}, so those cells are empty.")


def _type_of(key: Key, pieces: list[Piece], places: list[dict[Key, int]]) -> str:
    seen = {p.table.column_types[own[key]] for p, own in zip(pieces, places, strict=True) if key in own}
    return common_type(seen - {"null"} or seen)


def _type_of_folders(values: list[str]) -> str:
    return "int64" if all(WHOLE_NUMBER.fullmatch(value) for value in values if value) else "string"


def _pass_on(pieces: list[Piece], reading: Reading) -> None:
    """Tell the user what was joined, what the parts warned of, and what was decided for all alike."""
    for option, given in reading.options:
        decided = [getattr(piece.options, option) for piece in pieces]
        if (given is None or option == "roles") and all(value == decided[0] for value in decided):
            setattr(reading.options, option, decided[0])
    if len(pieces) > 1:
        parts = [f"{quote(piece.name, 100)} ({counted(piece.table.rows, 'row')})" for piece in pieces]
        reading.warn(
            f"{len(pieces):,} files were read as parts of one table, in this order: {listing(parts)}. "
            "If they are separate tables, upload each alone."
        )
    sources: dict[str, list[str]] = {}
    for piece in pieces:
        for warning in piece.warnings:
            sources.setdefault(warning, []).append(quote(piece.name, 100))
    for warning, names in list(sources.items())[:MOST_WARNINGS]:
        reading.warn(warning if len(names) == len(pieces) else f"In {listing(names, 3)}: {warning}")
    if len(sources) > MOST_WARNINGS:
        reading.warn(f"The parts have {counted(len(sources) - MOST_WARNINGS, 'more warning')}.")
