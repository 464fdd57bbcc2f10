"""A server, local or remote, and sending data to it."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from land_labelling.connection import Connection, LandError
from land_labelling.data import Data
from land_labelling.local_server import LocalServer
from land_labelling.sending import Receipt, prepared, upload
from land_labelling.session import Session, class_name


class Client:
    """Without `url`, it runs a server on `data_dir` until it is closed or Python ends.

    `token` is for a server with login, and defaults to LAND_TOKEN.
    """

    def __init__(
        self, url: str | None = None, *, token: str | None = None, data_dir: str | Path | None = None
    ) -> None:
        if token and url is None:
            raise ValueError("A token is for a server that is running already. Give its URL too.")
        if data_dir is None:
            data_dir = os.environ.get("LAND_DATA_DIR") or "land-data"
        self._folder = Path(data_dir).expanduser().resolve()
        self._server = None
        if url is None:
            self._server = LocalServer.acquire(self._folder)
            url = self._server.url
        else:
            token = token or os.environ.get("LAND_TOKEN")
        self._connection = Connection(url, token)
        self.url = self._connection.url
        self._connection.call("GET", "/sessions")  # a wrong token shows now

    def send(
        self,
        data: Any,
        *,
        name: str | None = None,
        classes: Iterable[object] | Mapping[Any, str] = (),
        options: Mapping[str, Any] | None = None,
        fresh: bool = False,
    ) -> Session:
        """Upload a DataFrame, Series, array, list of texts, file or folder, and wait until it is ready.

        `classes` are names, or descriptions by name. `options` say how to read the data. The same data and
        options lead back to the same session with its answers, unless `fresh` asks for a new one.
        """
        if isinstance(classes, str):
            raise TypeError("`classes` is a list of names, not one text.")
        connection, held = self._connection, Data.of(data)
        with TemporaryDirectory(prefix="land-") as scratch:
            files = held.files(Path(scratch))
            receipt = Receipt(self._folder, files, self._place(), dict(options or {}))
            dataset = receipt.look_up(connection, "dataset")
            if is_new := dataset is None or dataset["status"] == "failed":
                dataset = upload(connection, files, options or {})
                receipt.keep(dataset=dataset["id"])
        if name is not None and name != dataset["name"]:
            connection.call("PATCH", f"/datasets/{dataset['id']}", json={"name": name})
        dataset = prepared(connection, dataset)
        if is_new and held.length not in (None, dataset["rows"]):
            receipt.keep()
            raise LandError(f"{held.length:,} rows were sent, but the options made {dataset['rows']:,}.")
        session = None if fresh else receipt.look_up(connection, "session") or self._newest(dataset["id"])
        session = session or connection.call("POST", "/sessions", json={"dataset_id": dataset["id"]})
        receipt.keep(dataset=dataset["id"], session=session["id"])
        described = classes if isinstance(classes, Mapping) else dict.fromkeys(classes, "")
        if listed := [{"name": class_name(key), "description": text} for key, text in described.items()]:
            connection.call("POST", f"/sessions/{session['id']}/classes/batch", json={"classes": listed})
        return Session(connection, session["id"], held)

    def session(self, id: str, data: Any = None) -> Session:
        """A session that exists. Its `data`, in the order in which it was sent, brings back the index."""
        self._connection.call("GET", f"/sessions/{id}")
        return Session(self._connection, id, Data() if data is None else Data.of(data))

    def close(self) -> None:
        """A local server stops once all its clients are closed. The answers stay on disk."""
        self._connection.close()
        server, self._server = self._server, None
        if server:
            server.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<LAND at {self.url}>"

    def _place(self) -> str:
        """What tells this server from others. A local one's port changes from run to run."""
        return "" if self._server else self.url

    def _newest(self, dataset_id: str) -> Any:
        """An archive brings its own sessions."""
        return next(iter(self._connection.call("GET", "/sessions", params={"dataset_id": dataset_id})), None)


class OwnClient(Client):
    """For the running server whose data folder is `data_dir`."""

    def _place(self) -> str:
        return ""
