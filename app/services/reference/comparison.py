"""Every strategy played against the reference from no answers, in a worker. The session does not change."""

import threading
import time
from contextlib import closing

import numpy as np

from app.errors import Conflict, TooMany
from app.jobs.comparison import ComparisonJob, Played
from app.jobs.process import run_in_process
from app.services.data.datasets import Datasets
from app.services.labelling.sessions import Sessions
from app.services.reference.truth import Truth
from app.store.folders import Storage
from land_core.strategies import STRATEGIES

MOST_SECONDS = 45  # The worker keeps time between questions. This ends one that a single step holds up.


class Comparisons:
    def __init__(self, storage: Storage, datasets: Datasets, sessions: Sessions) -> None:
        self._storage, self._datasets, self._sessions = storage, datasets, sessions
        self._running = threading.Lock()

    def compare(self, session_id: str) -> list[Played]:
        truth = Truth.of(self._sessions.state(session_id))
        truth.state.prepared.require_all_rows("A comparison")
        if not len(truth.rows):
            raise Conflict("Every row that has a reference is junk, so there is nothing to compare.")
        if not self._running.acquire(blocking=False):
            raise TooMany(f"Another comparison is running. Try again in {MOST_SECONDS} seconds at most.")
        try:
            return self._play(truth)
        finally:
            self._running.release()

    def _play(self, truth: Truth) -> list[Played]:
        state, until = truth.state, time.monotonic() + MOST_SECONDS
        names = truth.listed_names(self._sessions.open(state.session.id))
        with self._datasets.receiving() as draft:
            job = ComparisonJob(
                rows=state.prepared.rows.folder,
                geometry=self._storage.dataset(state.dataset.id).geometry(state.dataset.geometry_key or ""),
                names={truth.code_of[at]: vectors.tolist() for at, vectors in names.items()},
                folder=draft.path,
            )
            np.save(job.truth, truth.codes)
            with closing(run_in_process(job, "app.jobs.comparison_worker")) as reports:
                last = next(report for report in reports if report or time.monotonic() > until)
            if last and last.error:
                raise Conflict(last.error)
            return [job.result(strategy) for strategy in STRATEGIES]
