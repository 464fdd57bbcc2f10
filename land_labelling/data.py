"""The user's data as files to upload, and the way back from a row's number to the user's own row."""

import os
import shutil
import sys
import warnings
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

KINDS = "a DataFrame, a Series, an array, a list of texts, or the path of a file or folder"
REPEATS = (
    "The index has repeats, so joining labels() on it would multiply those rows. "
    "Send data.reset_index(), or take the labels by position, with to_numpy()."
)


@dataclass
class Data:
    """The user's data in one of five forms, of which at most one is set."""

    frame: Any = None  # a DataFrame or Series of pandas
    table: pa.Table | None = None
    array: np.ndarray | None = None  # of numbers or texts
    folder: Path | None = None
    paths: list[Path] = field(default_factory=list)

    @classmethod
    def of(cls, data: Any) -> "Data":
        """Wrap any of the kinds of `data` that `Client.send` takes. Raises `TypeError` for any other."""
        pandas = sys.modules.get("pandas")  # whoever has a DataFrame has imported it
        if pandas and isinstance(data, pandas.DataFrame | pandas.Series):
            if not data.index.is_unique:
                warnings.warn(REPEATS, stacklevel=3)
            return cls(frame=data.copy())  # a later change to the original must not move the labels
        if isinstance(data, str | os.PathLike):
            path = Path(data).expanduser().resolve(strict=True)
            return cls(folder=path) if path.is_dir() else cls(paths=[path])
        if isinstance(data, list | tuple) and data and all(isinstance(one, os.PathLike) for one in data):
            return cls(paths=[Path(one).expanduser().resolve(strict=True) for one in data])
        if hasattr(data, "__arrow_c_stream__"):
            return cls(table=pa.table(data))
        texts = isinstance(data, list | tuple) and any(isinstance(one, str) for one in data)
        array = np.asarray(data, dtype=object if texts else None)
        if not array.ndim or (array.dtype.kind not in "biuf" and array.ndim > 1):
            raise TypeError(f"LAND takes {KINDS}. An array of several columns must hold real numbers.")
        return cls(array=array)

    @property
    def in_memory(self) -> bool:
        """Whether the rows are held here, and not in files."""
        return any(held is not None for held in (self.frame, self.table, self.array))

    @property
    def length(self) -> int | None:
        """The number of rows, unless the server decides it."""
        flat = self.array if self.array is not None and self.array.ndim < 3 else None
        return next((len(held) for held in (self.frame, self.table, flat) if held is not None), None)

    def files(self, scratch: Path) -> list[Path]:
        """The files to upload, written into the folder `scratch` if need be.

        The same data always gives the same bytes, so that an earlier upload can be recognised.
        """
        if self.paths:
            return self.paths
        if self.folder:
            _zip(self.folder, path := scratch / f"{self.folder.name}.zip")
        elif self.array is not None and self.array.dtype.kind in "biuf":
            np.save(path := scratch / "array.npy", self.array, allow_pickle=False)
        else:
            pq.write_table(self._as_table(), path := scratch / "table.parquet")
        return [path]

    def item(self, row: int, rows: int) -> Any:
        """A row of data that is in memory. `rows` is how many the server found."""
        if self.frame is not None:
            # As objects, or a whole number beside a fraction would become a float.
            return self.frame.iloc[row : row + 1].astype(object).iloc[0]
        if self.table is not None:
            return self.table.slice(row, 1).to_pylist()[0]
        array = np.asarray(self.array)
        if len(array) == rows:
            return array[row]
        return array[..., row] if array.ndim == 4 else array[divmod(row, array.shape[1])]

    def _as_table(self) -> pa.Table:
        if self.table is not None:
            return self.table
        if self.array is not None:
            return pa.table({"text": _texts(self.array)})
        if self.frame.ndim == 1:
            return pa.table(
                {"value" if self.frame.name is None else str(self.frame.name): _cells(self.frame)}
            )
        names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in self.frame]
        return pa.table([_cells(column) for _, column in self.frame.items()], names=names)


def _cells(column: Any) -> pa.Array:
    """What Parquet has no plain type for, such as a mix of numbers and words, goes as text."""
    try:
        cells = pa.array(column, from_pandas=True)
        cells = cells.cast(cells.type.value_type) if pa.types.is_dictionary(cells.type) else cells
        if not isinstance(cells.type, pa.BaseExtensionType):
            return cells
    except (pa.ArrowException, OverflowError, TypeError):
        pass
    return _texts(None if gap else cell for cell, gap in zip(column, column.isna(), strict=True))


def _texts(cells: Any) -> pa.Array:
    return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())


def _zip(folder: Path, target: Path) -> None:
    with zipfile.ZipFile(target, "w") as archive:
        for path in sorted(folder.rglob("*")):
            within = path.relative_to(folder)
            if path.is_file() and not any(part.startswith(".") for part in within.parts):
                member = zipfile.ZipInfo(within.as_posix())  # without its date
                member.file_size = path.stat().st_size
                with path.open("rb") as source, archive.open(member, "w") as copy:
                    shutil.copyfileobj(source, copy)
        if not archive.filelist:
            raise ValueError(f"There are no files in {folder}.")
