"""A model's file, for labelling new data with no server and no data folder."""

import json
import os
import subprocess
import sys
import threading
import warnings
import weakref
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa
import pyarrow.parquet as pq

from land_labelling.connection import LandError
from land_labelling.data import Data

if TYPE_CHECKING:
    import pandas as pd

STOP_SECONDS = 2


def load(path: str | os.PathLike[str]) -> "Model":
    """Open a model that was downloaded from LAND.

    Parameters
    ----------
    path : str or path
        Its file, whose name ends in `.landmodel`.

    Returns
    -------
    Model

    Raises
    ------
    LandError
        If the file is damaged, too large or not a model.
    """
    return Model(path)


class Model:
    """Labels new data as the server does. `load` makes it, and threads can share it.

    It runs in a process of its own, so that it works beside a user's own `app.py`. That process ends with
    `close`, with this object or with the program.

    Attributes
    ----------
    card : dict
        What the model says of itself: its `name`, `number`, `classes`, the `claims` that held, and so on.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path, self._lock = Path(path).expanduser().resolve(strict=True), threading.Lock()
        self._process, self.card = self._start()

    def predict(self, data: Any, **options: Any) -> "pd.DataFrame":
        """Label new rows. This needs pandas.

        Parameters
        ----------
        data : DataFrame, Series, array, list of texts, or the path of a file or folder
            As for `Client.send`, with the columns or the shape of the model's own data.
        **options
            How to read a file, as for `Client.send`.

        Returns
        -------
        pandas.DataFrame
            The columns are `land_label`, `land_confidence`, `land_unlike`, `land_novelty`, and `land_score_`
            followed by each class's name. The index is that of the data, the names of the files for a folder,
            or else the row numbers.
        """
        try:
            import pandas  # noqa: F401
        except ImportError as error:
            raise ImportError("predict() needs pandas. Install it, or use predict_table().") from error
        given = Data.of(data)
        frame = self._label(given, options).drop_columns("land_row").to_pandas()
        if given.frame is not None:
            return frame.drop(columns="file", errors="ignore").set_axis(given.frame.index)
        return frame.set_index("file") if "file" in frame else frame

    def predict_table(self, data: Any, **options: Any) -> pa.Table:
        """Label new rows, without the need for pandas.

        Parameters
        ----------
        data : DataFrame, Series, array, list of texts, or the path of a file or folder
            As for `predict`.
        **options
            As for `predict`.

        Returns
        -------
        pyarrow.Table
            The row's number in `land_row`, the columns of `predict`, and for a folder each row's `file`.
        """
        return self._label(Data.of(data), options)

    def close(self) -> None:
        """End the model's process. A later call starts it again."""
        with self._lock:
            _stop(self._process)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _start(self) -> tuple["subprocess.Popen[bytes]", dict[str, Any]]:
        # With -P, the user's modules in the working folder cannot shadow any that the model needs.
        command = [sys.executable, "-P", "-m", "land_labelling", "serve-model", str(self._path)]
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # as in the server, so that it rounds alike
        )
        weakref.finalize(self, _stop, process)
        return process, _reply(process)

    def _label(self, data: Data, options: dict[str, Any]) -> pa.Table:
        with self._lock, TemporaryDirectory() as scratch:
            if self._process.poll() is not None:
                self._process, self.card = self._start()
            files = [data.folder] if data.folder else data.files(Path(scratch))
            output = Path(scratch, "labels")
            request = {"files": [*map(str, files)], "options": options, "output": str(output)}
            reply = _reply(self._process, json.dumps(request).encode() + b"\n")
            table = pq.ParquetFile(pa.BufferReader(output.read_bytes())).read().drop_columns("land_source")
        if data.length not in (None, len(table)):
            raise LandError(f"The data has {data.length:,} rows, but {len(table):,} were read.")
        for warning in reply["warnings"]:
            warnings.warn(warning, stacklevel=3)
        return table


def _reply(process: "subprocess.Popen[bytes]", request: bytes = b"") -> dict[str, Any]:
    assert process.stdin and process.stdout
    try:
        with suppress(OSError):  # if the process has ended, its silence says so
            process.stdin.write(request)
            process.stdin.flush()
        line = process.stdout.readline()
    except BaseException:  # After an interrupt, this reply would be taken for the next request's.
        _stop(process)
        raise
    reply: dict[str, Any] = json.loads(line or "{}")
    if not line or "error" in reply:
        raise LandError(reply.get("error") or f"The model's process ended, with the code {process.wait()}.")
    return reply


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """The end of its input lets it remove its temporary files."""
    if process.returncode is None:
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=STOP_SECONDS)
        process.kill()
        process.wait()
