"""A connection to a Dask cluster, on which nothing waits for ever for a scheduler or worker that is gone."""

import pickle
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from distributed import Client, Future, KilledWorker

from app.jobs.cluster_tasks import Place, guarded
from app.jobs.messages import ClusterSettings, ClusterTrouble

POLL_SECONDS = 1.0
LARGE_BYTES = 2**20


class Cluster:
    def __init__(self, settings: ClusterSettings) -> None:
        self._settings = settings
        self._place = Place(settings.folder, version("land-labelling"))
        self._name = f"the Dask scheduler at {settings.address}"
        self._lock, self._closed = threading.Lock(), False
        self._packed: tuple[object, bytes | Future] = (None, b"")
        try:
            self.client = Client(settings.address, timeout=settings.wait_seconds, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise ClusterTrouble(
                f"LAND cannot reach {self._name}. Start it or correct LAND_SCHEDULER_ADDRESS, then try again."
            ) from error

    def close(self) -> None:
        """The scheduler then cancels what is left of our tasks."""
        self._closed = True
        with suppress(OSError):
            self.client.close(timeout=POLL_SECONDS)

    def call(self, work: Callable[..., Any], /, *arguments: Any, **named: Any) -> Any:
        """Run `work` on a worker. If that worker dies, Dask runs it again on another."""
        name = getattr(work, "func", work).__name__.strip("_")
        try:
            # As bytes, so that Dask does not search users' texts for its own keys.
            parts = (self._place, self._pack(work), pickle.dumps((arguments, named)))
            key = f"{name}-{secrets.token_hex(16)}"
            result, error = self._wait(self.client.submit(guarded, *parts, key=key))
        except KilledWorker:
            raise ClusterTrouble(
                "Several Dask workers in turn died on this work, most likely for lack of memory."
            ) from None
        except (CancelledError, OSError, RuntimeError, ImportError) as fault:
            raise self._trouble(fault) from fault
        if error is not None:
            raise error
        return result

    def _pack(self, work: Callable[..., Any]) -> bytes | Future:
        """Chunks share their function, which may hold an index of all landmarks: that is sent only once."""
        with self._lock:
            if self._packed[0] is not work:
                packed = pickle.dumps(work)
                # A task rather than scattered data, which would be lost with the worker that holds it.
                large = len(packed) > LARGE_BYTES
                self._packed = (work, self.client.submit(bytes, packed, pure=False) if large else packed)
            return self._packed[1]

    def _wait(self, future: Future) -> tuple[Any, Exception | None]:
        patience, last_seen = self._settings.wait_seconds, time.monotonic()
        while not self._closed:
            with suppress(TimeoutError):
                return future.result(POLL_SECONDS)
            if self.client.status != "running":
                break
            if self.client.nthreads(callback_timeout=patience):
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > patience:
                raise ClusterTrouble(f"No worker has joined {self._name}. Start one, then try again.")
        raise CancelledError

    def _trouble(self, fault: BaseException) -> ClusterTrouble:
        if isinstance(fault, ImportError) or "deserializ" in str(fault):
            return ClusterTrouble(
                f"LAND {self._place.version} must be installed for {self._name} and for all its workers."
            )
        return ClusterTrouble(f"LAND lost its connection to {self._name}. Check that it runs, and try again.")
