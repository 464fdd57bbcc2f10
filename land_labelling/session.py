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

ANSWERS_AT_ONCE, SUGGESTIONS_AT_ONCE = 1000, 20_000
HEIGHT = 720
ROW = "land_row"  # an export's own columns come before it, and LAND's after
STAMP = "land_stamp"  # of use only to a file that is imported again


def class_name(label: object) -> str:
    """The class that a text or number `label` names.

    pandas holds whole numbers with gaps as floats, so 1.0 names the class 1.
    """
    if not isinstance(label, str | int | float | np.generic):
        raise TypeError(f"A label is a text or a number, not {type(label).__name__}.")
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label)


def _chosen(label: object) -> dict[str, Any]:
    """A label as the API takes it. A list, tuple, set or array holds all of a row's tags."""
    if isinstance(label, list | tuple | set | frozenset | np.ndarray):
        names = list(map(class_name, label))
        return {"labels": sorted(names) if isinstance(label, set | frozenset) else names}
    return {"label": class_name(label)}


def _is_missing(label: object) -> bool:
    if pandas := sys.modules.get("pandas"):
        return pandas.isna(label) is True
    return label is None or (isinstance(label, float | np.floating) and bool(np.isnan(label)))


class Session:
    """A labelling session. Get one from `Client.send` or `Client.session`.

    As the last value of a notebook's cell, it shows the labelling page. Its methods raise `LandError` when
    the server refuses a request.

    Attributes
    ----------
    id : str
        The session's ID, for `Client.session`.
    url : str
        The address of the labelling page.
    """

    def __init__(self, connection: Connection, id: str, data: Data) -> None:
        self._connection, self._data, self._path = connection, data, f"/sessions/{id}"
        self.id, self.url = id, connection.url + self._path

    def show(self, height: int = HEIGHT) -> None:
        """Open the labelling page: below the cell in a notebook, and otherwise in the browser.

        Parameters
        ----------
        height : int, default 720
            The height of the page in a notebook, in pixels.
        """
        ipython: Any = sys.modules.get("IPython")
        if ipython and hasattr(ipython.get_ipython(), "kernel"):
            ipython.display.display({"text/html": self._html(height), "text/plain": self.url}, raw=True)
        elif not webbrowser.open(self.url):
            print(f"Open {self.url}")

    def ask(self, oracle: Callable[[Any], object], count: int, *, machine: str | None = None) -> int:
        """Put the next questions to a function. Each answer is saved at once, so an exception loses none.

        Parameters
        ----------
        oracle : callable
            Takes a row and returns its label, or None to skip it. A DataFrame's row is a Series, and that of
            an array, list or Series is its element. A row of a folder is the file's path, and any other row
            is a dict of its cells. With several labels a row, it returns the list of the row's tags.
        count : int
            The most questions to ask, skipped ones included.
        machine : str, optional
            The name under which the answers are recorded as a machine's. It defaults to the function's name.

        Returns
        -------
        int
            The number of questions that were answered and not skipped.
        """
        name, answered = machine or getattr(oracle, "__name__", type(oracle).__name__), 0
        for _ in range(count):
            if (question := self._call("POST", "/next", name)) is None:
                break
            row = question["row"]
            if _is_missing(label := oracle(self._item(row))):
                self._call("PUT", f"/skips/{row}", name)
            else:
                self._call("PUT", f"/answers/{row}", name, json=_chosen(label))
                answered += 1
        return answered

    def answer(self, labels: "Mapping[Any, object] | pd.Series", *, machine: str | None = None) -> None:
        """Give the labels of rows that you choose.

        Parameters
        ----------
        labels : mapping or Series
            A text or a number for each key. The keys are the index of a DataFrame or Series, the names of
            the files in a folder, or else row numbers from 0. Missing labels are passed over. With several
            labels a row, each label is a list of tags.
        machine : str, optional
            The name under which the answers are recorded as a machine's. Without it, they are a person's.

        Raises
        ------
        KeyError, ValueError
            If a key names no row of the index, or several.
        """
        given = [(key, label) for key, label in labels.items() if not _is_missing(label)]
        answers = iter([{"row": self._row(key), **_chosen(label)} for key, label in given])
        while some := list(islice(answers, ANSWERS_AT_ONCE)):
            self._call("POST", "/answers", machine, json={"answers": some})

    def suggest(
        self,
        labels: "Mapping[Any, object] | pd.Series",
        *,
        source: str = "suggestions",
        certainty: "Mapping[Any, float] | pd.Series | None" = None,
    ) -> None:
        """Give labels that may be wrong. LAND learns from people's answers how far to trust them.

        Parameters
        ----------
        labels : mapping or Series
            A text or a number for each key, as for `answer`. Missing labels are passed over.
        source : str, default "suggestions"
            A name for whatever made them. They replace what that source has suggested for the same rows.
        certainty : mapping or Series, optional
            A number for any of the keys, which is higher where the source is surer.

        Raises
        ------
        KeyError, ValueError
            If a key names no row of the index, or several.
        """
        numbers = () if certainty is None else certainty.items()
        sure = {key: float(number) for key, number in numbers if not _is_missing(number)}
        given = [
            {"row": self._row(key), **_chosen(label), "certainty": sure.get(key)}
            for key, label in labels.items()
            if not _is_missing(label)
        ]
        for start in range(0, len(given), SUGGESTIONS_AT_ONCE):
            stop = start + SUGGESTIONS_AT_ONCE
            body = {"source": source, "suggestions": given[start:stop], "more": stop < len(given)}
            self._call("POST", "/suggestions", json=body)

    def labels(self) -> "pd.DataFrame":
        """Every row's present label, answered or propagated. This needs pandas.

        Returns
        -------
        pandas.DataFrame of shape (rows, 4)
            The columns are `land_label`, `land_source`, `land_confidence` and `land_note`. A session with
            suggestions has `land_suggested` too, and one with tags a column of 0 and 1 for each. The index is
            that of the data, the names of the files for a folder, or else the row numbers.
        """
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
        """Every row's present label, without the need for pandas.

        Returns
        -------
        pyarrow.Table of shape (rows, 5)
            The row's number in `land_row`, and then the columns of `labels`, in the order of the data.
        """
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
        """The row as `ask` gives it to its function."""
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
        """The number of the row that has this key in the data's index."""
        if self._data.frame is None:
            return self._files[key] if self._files else int(key)
        found = self._data.frame.index.get_loc(key)
        if not isinstance(found, int | np.integer):
            raise ValueError(f"{key!r} does not name one row. Send data whose index is unique.")
        return int(found)
