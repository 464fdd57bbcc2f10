"""Chunks of work on a Dask cluster, behind the standard Executor. Dask is imported by the first chunk."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

from app.jobs.messages import ClusterSettings, ClusterTrouble

if TYPE_CHECKING:
    from app.jobs.cluster import Cluster

log = logging.getLogger(__name__)
IN_FLIGHT = 16  # The most tasks that are on the cluster at once.


class ClusterExecutor(ThreadPoolExecutor):
    """An executor whose threads each wait for one task on the cluster.

    With `local_fallback`, they do the work themselves once the cluster has failed.
    """

    def __init__(self, settings: ClusterSettings, local_fallback: bool = False) -> None:
        super().__init__(IN_FLIGHT)
        self._settings, self._local_fallback = settings, local_fallback
        self._connecting = threading.Lock()
        self._cluster: Cluster | None = None
        self._trouble: ClusterTrouble | None = None

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        """Queue `work` for the cluster."""
        return super().submit(self._call, work, arguments, named)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Disconnect at once, abandoning whatever is still running."""
        super().shutdown(wait=False, cancel_futures=True)
        with self._connecting:
            self._trouble, self._local_fallback = ClusterTrouble("The work was abandoned."), False
        if self._cluster:
            self._cluster.close()

    def _call(self, work: Callable[..., Any], arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
        try:
            return self._connected().call(work, *arguments, **named)
        except ClusterTrouble as trouble:
            with self._connecting:
                self._give_up(trouble)
            if not self._local_fallback:
                raise
        return work(*arguments, **named)

    def _connected(self) -> "Cluster":
        from app.jobs.cluster import Cluster

        with self._connecting:
            if self._cluster is None and self._trouble is None:
                try:
                    self._cluster = Cluster(self._settings)
                except ClusterTrouble as trouble:
                    self._give_up(trouble)
            if self._trouble:
                raise self._trouble
            assert self._cluster
            return self._cluster

    def _give_up(self, trouble: ClusterTrouble) -> None:
        if self._local_fallback and self._trouble is None:
            log.warning("The server does this work itself. %s", trouble)
        self._trouble = self._trouble or trouble
