"""A labelling session, in the terms of the data that was sent."""

import sys
import webbrowser
from collections.abc import Callable, Mapping
from functools import cached_property
from html import escape
from itertools import islice
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from land_labelling.connection import Connection, LandError
from land_labelling.data import Data

if TYPE_CHECKING:
    import pandas as pd

ANSWERS_AT_ONCE = 1000
HEIGHT = 720
ROW = "land_row"  # an export's own columns come before it, and LAND's after
STAMP = "land_stamp"  # of use only to a file that is imported again


def class_name(label: object) -> str:
    """A column of whole numbers with gaps holds floats, and 1.0 is the class 1."""
    if not isinstance(label, str | int | float | np.generic):
        raise TypeError(f"A label is a text or a number, not {type(label).__name__}.")
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label)


def _is_missing(label: object) -> bool:
    if pandas := sys.modules.get("pandas"):
        return pandas.isna(label) is True
    return label is None or (isinstance(label, float | np.floating) and bool(np.isnan(label)))


class Session:
    """From `Client.send` or `Client.session`. As a cell's last value, it shows the labelling page."""

    def __init__(self, connection: Connection, id: str, data: Data) -> None:
        self._connection, self._data, self._path = connection, data, f"/sessions/{id}"
        self.id, self.url = id, connection.url + self._path

    def show(self, height: int = HEIGHT) -> None:
        """Open the labelling page: below the cell in a notebook, and otherwise in the browser."""
        ipython: Any = sys.modules.get("IPython")
        if ipython and hasattr(ipython.get_ipython(), "kernel"):
            ipython.display.display({"text/html": self._html(height), "text/plain": self.url}, raw=True)
        elif not webbrowser.open(self.url):
            print(f"Open {self.url}")

    def ask(self, oracle: Callable[[Any], object], count: int, *, machine: str | None = None) -> int:
        """Put the next `count` questions to a function, and return how many it answered.

        It gets a row and returns its label, or None to skip it. The answers are recorded as those of the
        `machine`, by default the function's name. Each is saved at once, so an exception loses none.
        """
        name, answered = machine or getattr(oracle, "__name__", type(oracle).__name__), 0
        for _ in range(count):
            if (question := self._call("POST", "/next", name)) is None:
                break
            row = question["row"]
            if _is_missing(label := oracle(self._item(row))):
                self._call("PUT", f"/skips/{row}", name)
            else:
                self._call("PUT", f"/answers/{row}", name, json={"label": class_name(label)})
                answered += 1
        return answered

    def answer(self, labels: "Mapping[Any, object] | pd.Series", *, machine: str | None = None) -> None:
        """Give labels by the data's index, as a person or as the `machine`. Missing ones are passed over."""
        given = [(key, label) for key, label in labels.items() if not _is_missing(label)]
        answers = iter([{"row": self._row(key), "label": class_name(label)} for key, label in given])
        while some := list(islice(answers, ANSWERS_AT_ONCE)):
            self._call("POST", "/answers", machine, json={"answers": some})

    def labels(self) -> "pd.DataFrame":
        """`land_label`, `land_source`, `land_confidence` and so on, under the index of the data."""
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("labels() needs pandas. Install it, or use labels_table().") from error
        table = self.labels_table()
        frame = table.drop_columns(ROW).to_pandas()
        if self._data.frame is not None:
            return frame.set_axis(self._data.frame.index)
        return frame.set_axis(pd.Index(self._files, name="file")) if self._files else frame

    def labels_table(self) -> pa.Table:
        """The same without pandas, in the order of the data, and with `land_row` for an index."""
        table = self._export(own=False)
        if (self._data.length or 0) > len(table):
            raise LandError(f"The data has {self._data.length:,} rows, but this session {len(table):,}.")
        return table.slice(0, self._data.length)

    def __repr__(self) -> str:
        return f"<Labelling session at {self.url}>"

    def _repr_html_(self) -> str:
        return self._html(HEIGHT)

    def _html(self, height: int) -> str:
        link = f'<a href="{escape(self.url)}" target="_blank" rel="noopener">Open in a tab of its own</a>'
        if not self._connection.allows_frames():
            return link
        style = f"display: block; width: 100%; height: {int(height)}px; border: 1px solid #8884"
        return f'<iframe src="{escape(self.url)}" title="LAND" style="{style}"></iframe>{link}'

    def _call(self, method: str, path: str, machine: str | None = None, **request: Any) -> Any:
        return self._connection.call(method, self._path + path, machine, **request)

    def _export(self, *, own: bool) -> pa.Table:
        """LAND's columns, or the data's own. Both have the row's number."""
        with TemporaryFile() as file:
            self._connection.download(f"{self._path}/export?format=parquet", file)
            export = pq.ParquetFile(file)
            names = export.schema_arrow.names
            wanted = names[: names.index(ROW) + 1] if own else names[names.index(ROW) :]
            return export.read([name for name in wanted if name != STAMP])

    @cached_property
    def _as_read(self) -> pa.Table:
        return self._export(own=True)

    @cached_property
    def _files(self) -> dict[str, int]:
        """The row of each picture in a folder."""
        if not self._data.folder or "file" not in self._as_read.column_names:
            return {}
        return {name: row for row, name in enumerate(self._as_read["file"].to_pylist())}

    def _item(self, row: int) -> Any:
        data = self._data
        if data.length is not None and row >= data.length:
            raise LandError(f"Row {row} was added later. Use Client.session with the data that has it.")
        if data.in_memory:
            return data.item(row, len(self._as_read) if data.length is None else data.length)
        if row >= len(self._as_read):
            del self._as_read  # the dataset has grown
        cells = self._as_read.slice(row, 1).to_pylist()[0]
        return data.folder / cells["file"] if data.folder and self._files else cells

    def _row(self, key: Any) -> int:
        if self._data.frame is None:
            return self._files[key] if self._files else int(key)
        found = self._data.frame.index.get_loc(key)
        if not isinstance(found, int | np.integer):
            raise ValueError(f"{key!r} does not name one row. Send data whose index is unique.")
        return int(found)
