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
    """A connection to a LAND server, which it starts itself if it is given no URL.

    Use it in a `with` block, or call `close`. A local server also stops when Python ends.

    Parameters
    ----------
    url : str, optional
        The address of a running server, with any prefix, such as ``"https://example.org/land"``.
    token : str, optional
        An API token, for a server with login. It needs `url`, and defaults to the variable LAND_TOKEN.
    data_dir : str or Path, optional
        Where a local server keeps its data, and where the client notes what it has sent. It defaults to the
        variable LAND_DATA_DIR, and otherwise to ``land-data`` in the working folder.

    Attributes
    ----------
    url : str
        The server's address.

    Raises
    ------
    LandError
        If the server does not start, cannot be reached or refuses the token.
    ValueError
        If `url` is not an HTTP address, or if `token` is given without it.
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
        self._connection.call("GET", "/sessions")  # so that a wrong token is refused now, and not later

    def send(
        self,
        data: Any,
        *,
        name: str | None = None,
        classes: Iterable[object] | Mapping[Any, str] = (),
        options: Mapping[str, Any] | None = None,
        fresh: bool = False,
        multilabel: bool | None = None,
    ) -> Session:
        """Upload data, wait until it is prepared, and return a labelling session for it.

        The same data and options lead back to the same session with its answers, without a second upload.

        Parameters
        ----------
        data : DataFrame, Series, Arrow table, ndarray, list of str, path or list of Path
            The rows to label. An array has the shape (rows, features), (height, width, bands) for a scene,
            or (pictures, height, width, channels). A path names a file or a folder, and a list of `Path`
            objects names the files of one dataset.
        name : str, optional
            The dataset's name in the pages.
        classes : iterable or mapping, optional
            The names of classes to create, or a description for each name.
        options : mapping, optional
            How to read the data, with the keys of an upload's options, such as ``{"metric": "cosine"}``.
        fresh : bool, default False
            Whether to start a new session even if the data has one.
        multilabel : bool, optional
            Whether a row takes any number of the classes, as its tags. By default the data's session is
            used whatever its kind, and a new one takes one label a row.

        Returns
        -------
        Session

        Raises
        ------
        LandError
            If the server refuses the data, or if the options make it read another number of rows.
        TypeError
            If `data` is of another kind, or if `classes` is a single text.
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
        session = None if fresh else self._session_for(dataset["id"], receipt, multilabel)
        body = {"dataset_id": dataset["id"]} | ({"multilabel": True} if multilabel else {})
        session = session or connection.call("POST", "/sessions", json=body)
        receipt.keep(dataset=dataset["id"], session=session["id"])
        described = classes if isinstance(classes, Mapping) else dict.fromkeys(classes, "")
        if listed := [{"name": class_name(key), "description": text} for key, text in described.items()]:
            connection.call("POST", f"/sessions/{session['id']}/classes/batch", json={"classes": listed})
        return Session(connection, session["id"], held)

    def session(self, id: str, data: Any = None) -> Session:
        """Open a session that exists on the server.

        Parameters
        ----------
        id : str
            The session's ID, which is the last part of its page's address.
        data : optional
            What was given to `send`, in the same order. With it, rows and labels have the data's own index.

        Returns
        -------
        Session

        Raises
        ------
        LandError
            If there is no such session.
        """
        self._connection.call("GET", f"/sessions/{id}")
        return Session(self._connection, id, Data() if data is None else Data.of(data))

    def close(self) -> None:
        """Close the connection.

        A local server stops once all its clients are closed, and its answers stay on disk.
        """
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
        """What tells this server from others in a receipt.

        It is empty for a local one, whose port changes.
        """
        return "" if self._server else self.url

    def _session_for(self, dataset_id: str, receipt: Receipt, multilabel: bool | None) -> Any:
        """The session of that kind that was last sent to, or else the newest. An archive brings its own."""

        def suits(session: Any) -> bool:
            return session is not None and multilabel in (None, session.get("multilabel", False))

        if suits(last := receipt.look_up(self._connection, "session")):
            return last
        listed = self._connection.call("GET", "/sessions", params={"dataset_id": dataset_id})
        return next(filter(suits, listed), None)


class OwnClient(Client):
    """The client that `land serve FILE` uses on its own server. It takes the parameters of `Client`.

    It finds earlier uploads by `data_dir` and not by `url`, because the port may have changed since.
    """

    def _place(self) -> str:
        return ""
