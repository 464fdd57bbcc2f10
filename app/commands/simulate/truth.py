"""The known labels of `land simulate`: a column, a variable or a file, read by the server's own readers."""

import csv
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

import numpy as np

from app import readers
from app.errors import Invalid
from app.limits import Limits
from app.options.reading import ReadOptions
from app.phrases import dimensions, listing, quote
from app.readers.reading import Workspace, title_of
from app.readers.source import ArraySource, Upload
from app.store.rows import MANIFEST_FILE, Manifest, Rows, column_label

BATCH_ROWS = 10_000

Label = str | float | None


@dataclass
class Truth:
    values: np.ndarray
    table: Rows | None = None  # set if the truth is a column of a table
    column: int = 0

    def labels(self, data: Manifest, unlabelled: Sequence[str]) -> list[Label]:
        """A label for each row of `data`, or None where it is blank, NaN or one of `unlabelled`."""
        shape = _long_axes(self.values.shape)
        if shape not in ((data.rows,), _long_axes(data.scene_shape or (data.rows,))):
            wanted = f"{dimensions(data.scene_shape)} pixels" if data.scene_shape else f"{data.rows:,} rows"
            message = f"The data has {wanted}, but the truth has {dimensions(shape)} labels."
            if self.table and abs(self.values.size - data.rows) == 1:
                message += " If its first line was misread, give --truth-header or --no-truth-header."
            raise Invalid(message)
        labels = [v.strip() if isinstance(v, str) else v for v in self.values.ravel().tolist()]
        classes = {label for label in labels if label != "" and label == label}
        for mark in unlabelled:
            marked = {label for label in classes if _same(label, mark)}
            if not marked:
                found = listing(sorted(quote(str(label)) for label in classes))
                raise Invalid(
                    f"No label is {quote(mark)}, the value of --unlabelled. The truth holds {found}."
                )
            classes -= marked
        if not classes:
            raise Invalid("The truth has no known label: every row is blank or unlabelled.")
        return [label if label in classes else None for label in labels]


def read_truth(path: Path, name: str | None, options: ReadOptions, limits: Limits, scratch: Path) -> Truth:
    """The column or variable `name` of a file, or its only one."""
    if (names := _text_array(path, name)) is not None:
        return Truth(names)
    folder = Path(mkdtemp(dir=scratch))
    options = options.model_copy(update={"variable": name, "kind": None, "image_shape": None})
    workspace = Workspace(folder, Path(mkdtemp(dir=scratch)), limits)
    contents = readers.read([Upload(path.name, path)], options, workspace)
    source, title = contents.source, title_of(path.name)
    if isinstance(source, ArraySource):
        if name is None and any("variable" in warning for warning in contents.warnings):
            raise Invalid(f"{title} holds several arrays. Name the true labels with --truth-name.")
        return Truth(source.array)
    manifest = Manifest(
        kind="table", rows=source.rows, features=0, columns=source.columns, options=contents.options
    )
    (folder / MANIFEST_FILE).write_text(manifest.model_dump_json(), encoding="utf-8")
    table, column = Rows(folder), _find_column(source.columns, name, title)
    return Truth(np.array([cells[column] for cells in _all_cells(table)], object), table, column)


def write_without(table: Rows, column: int, path: Path, options: ReadOptions) -> ReadOptions:
    """Save the table as it would be had it never held `column`. Returns the options that read it."""
    columns, found = table.manifest.columns, table.manifest.options
    if len(columns) == 1:
        raise Invalid("The table has no column besides the truth.")
    # Keep the separator, as the decimal mark is guessed from it. A space would lose empty cells: use a tab.
    separator = (found.separator or "").strip() or "\t"
    header = found.header is not False
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=separator, quoting=csv.QUOTE_ALL)
        if header:
            writer.writerow(columns[:column] + columns[column + 1 :])
        writer.writerows(cells[:column] + cells[column + 1 :] for cells in _all_cells(table))
    return options.model_copy(update={"separator": separator, "encoding": "utf-8", "header": header})


def _find_column(columns: list[str], name: str | None, title: str) -> int:
    names = [column_label(columns, position) for position in range(len(columns))]
    matches = [position for position, found in enumerate(names) if name is None or found == name.strip()]
    if len(matches) == 1:
        return matches[0]
    choices = listing([quote(found) for found in names], 30)
    if name is None:
        raise Invalid(f"{title} has the columns {choices}. Name the true labels with --truth-name.")
    if matches:
        raise Invalid(f"{title} has {len(matches)} columns named {quote(name)}. Rename all but the truth.")
    raise Invalid(f"{title} has no column {quote(name)}. Its columns are {choices}.")


def _text_array(path: Path, name: str | None) -> np.ndarray | None:
    """A NumPy array of class names, which the readers would refuse. None leaves the file to the readers."""
    try:
        found = np.load(path, mmap_mode="r", allow_pickle=False)
        if not isinstance(found, np.ndarray):
            with found as archive:
                found = archive[name or (archive.files[0] if len(archive.files) == 1 else "")]
    except (ValueError, KeyError, EOFError, OSError, zipfile.BadZipFile, zlib.error):
        return None
    if not isinstance(found, np.ndarray) or found.dtype.kind not in "SU":
        return None
    return np.char.decode(found, "utf-8", "backslashreplace") if found.dtype.kind == "S" else found


def _all_cells(table: Rows) -> Iterator[list[str]]:
    for start in range(0, table.manifest.rows, BATCH_ROWS):
        yield from table.cells(start, start + BATCH_ROWS)


def _long_axes(shape: Sequence[int]) -> tuple[int, ...]:
    return tuple(length for length in shape if length != 1) or (1,)


def _same(label: str | float, mark: str) -> bool:
    try:
        return label == mark.strip() or float(label) == float(mark)
    except ValueError:
        return False
