"""Take up the preparations that the database lists as unfinished, and record how they go."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import timedelta
from typing import Any

from filelock import FileLock, Timeout
from sqlalchemy import select, update
from sqlalchemy.orm import Session

from app.jobs.messages import ClusterSettings, Job, Outcome, Recipe, Report
from app.jobs.process import SpareWorker, run_in_process
from app.settings import ServerSettings
from app.store.db.database import Database
from app.store.db.models import SAMPLE_PREFIX, Dataset, LabelClass, LabellingSession, Status, now
from app.store.folders import RETIRED_FILE, Storage, is_old
from app.store.trouble import trouble_behind

log = logging.getLogger(__name__)
POLL_SECONDS = 1.0
SWEEP_SECONDS = 600
# This key in `Dataset.wanted` marks that rows were refused as probably sent by mistake.
QUESTIONED = "questioned"


def addition_ids(recipe: dict[str, Any] | None) -> list[str]:
    """The IDs of the later uploads in a stored recipe."""
    return [addition["id"] for addition in (recipe or {}).get("additions", [])]


def failure(dataset: Dataset, error: str, kind: str = "failed") -> dict[str, Any]:
    """The changes that end a job without a result. An earlier result, or a sample, stays in use."""
    # The error may quote characters that a database cannot store.
    error = error.encode(errors="replace").decode().replace("\0", "?")
    if dataset.has_been_ready:
        adding = addition_ids(dataset.wanted) != addition_ids(dataset.recipe)
        error = f"{'No rows were added.' if adding else 'Nothing was changed.'} {error}"
        wanted = (dataset.recipe or {}) | ({QUESTIONED: True} if kind == "questioned" else {})
        restored = {"status": Status.READY, "progress": 1.0, "wanted": wanted}
        return {"job": None, "error": error, "stage": "", **restored}
    dropped: dict[str, Any] = {"files": []} if kind == "unreadable" and not dataset.geometry_key else {}
    return {"job": None, "error": error, "stage": "", "status": Status.FAILED, **dropped}


class Runner:
    """Threads that run the waiting preparations, each in a worker process.

    The table of datasets is the queue, and a file lock for each dataset keeps other servers from its job.
    """

    def __init__(self, database: Database, storage: Storage, settings: ServerSettings) -> None:
        self._database, self._storage, self._limits = database, storage, settings.limits
        self._address, self._patience = settings.scheduler_address, settings.cluster_wait_seconds
        self._next_sweep = 0.0
        self.on_sweep: list[Callable[[], None]] = []
        # By job, the failures that could not be written to the database, as on a full disk.
        self._unrecorded: dict[str | None, dict[str, Any]] = {}
        # Each is called in the transaction that adds rows to a dataset, and returns warnings for its page.
        self.on_growth: list[Callable[[Session, Dataset], list[str]]] = []
        self._spare = SpareWorker()
        self._work = threading.Semaphore(0)
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(target=self._loop, daemon=True) for _ in range(settings.preparations)
        ]

    def start(self) -> None:
        """Start the threads."""
        for thread in self._threads:
            thread.start()

    def expect_work(self) -> None:
        """Start a spare worker, since an upload is likely to come."""
        if not self._address:
            self._spare.warm()

    def wake(self) -> None:
        """Look for work now, rather than at the next poll."""
        self._work.release()

    def with_unrecorded_failure(self, dataset: Dataset) -> Dataset:
        """Show on `dataset` a failure that could not be written, if any. It must be in no transaction."""
        for name, value in self._unrecorded.get(dataset.job, {}).items():
            setattr(dataset, name, value)
        return dataset

    def stop(self) -> None:
        """Kill the workers and end the threads. Their jobs stay queued for the next start."""
        self._stopping.set()
        self._work.release(len(self._threads))
        for thread in self._threads:
            thread.join()
        self._spare.end()

    def _loop(self) -> None:
        while not self._stopping.is_set():
            try:
                self._spare.end_if_old()
                self._storage.keep_reserve()
                self._sweep()
                worked = self._run_next()
            except Exception:
                log.exception("Could not run a preparation; trying again.")
                worked = False
            if not worked:
                self._work.acquire(timeout=POLL_SECONDS)

    def _sweep(self) -> None:
        """Remove the rows that grown datasets had before, once nothing can be reading them."""
        if time.monotonic() < self._next_sweep:
            return
        self._next_sweep = time.monotonic() + SWEEP_SECONDS
        for note in filter(is_old, list(self._storage.datasets.glob(f"*/{RETIRED_FILE}"))):
            with suppress(Timeout), FileLock(self._storage.locks / note.parent.name, blocking=False):
                self._remove_unused_files(note.parent.name, [])
        for sweep in self.on_sweep:
            sweep()

    def _run_next(self) -> bool:
        """Run the oldest job that no other thread or server has, and say whether there was one."""
        with self._database.read() as db:
            waiting = db.scalars(
                select(Dataset).where(Dataset.job.is_not(None)).order_by(Dataset.created_at)
            ).all()
        for dataset in waiting:
            # The system frees this lock when its holder dies, so a crashed server's job is simply free again.
            try:
                with FileLock(self._storage.locks / dataset.id, blocking=False):
                    if changes := self._unrecorded.get(dataset.job):
                        self._fail(dataset, changes)
                    else:
                        self._run(dataset)
                    self._remove_unused_files(dataset.id, addition_ids(dataset.wanted))
            except Timeout:
                continue
            except Exception as error:
                self._fail_on_storage_error(dataset, error)
            if dataset.job not in self._unrecorded:
                return True
        return False

    def _fail_on_storage_error(self, dataset: Dataset, error: Exception) -> None:
        """End the job if the disk is at fault. Other errors, such as an outage, are raised for a retry."""
        if not (trouble := trouble_behind(error)):
            raise error
        if dataset.job not in self._unrecorded:
            log.error("Could not prepare dataset %s.", dataset.id, exc_info=error)
        self._fail(
            dataset, failure(dataset, f"{trouble.cause}. {self._job(dataset).retry} {trouble.remedy}.")
        )
        with suppress(OSError), FileLock(self._storage.locks / dataset.id, blocking=False):
            self._remove_unused_files(dataset.id, addition_ids(dataset.wanted))

    def _job(self, dataset: Dataset) -> Job:
        folder = self._storage.dataset(dataset.id)
        job = Job(
            folder=folder.path,
            files=dataset.files,
            recipe=Recipe(**dataset.wanted),
            limits=self._limits,
            previous=Recipe(**dataset.recipe) if dataset.recipe and dataset.has_been_ready else None,
            sample_key=_sample_key(dataset),
        )
        if self._address:
            job.cluster = ClusterSettings(
                address=self._address, wait_seconds=self._patience, folder=folder.path
            )
        return job

    def _run(self, dataset: Dataset) -> None:
        if not self._record(dataset, status=Status.PREPARING, stage="Starting", progress=0.0, due_at=None):
            return
        job = self._job(dataset)
        module = "app.jobs.cluster_relay" if job.cluster else "app.jobs.worker"
        log.info("Preparing dataset %s.", dataset.id)
        with closing(run_in_process(job, module, self._spare.take())) as reports:
            for report in reports:
                if self._stopping.is_set() or not self._apply_report(dataset, report):
                    break

    def _apply_report(self, dataset: Dataset, report: Report | None) -> bool:
        """Record a report, and say whether the job goes on."""
        if report is None:
            with self._database.read() as db:
                return db.scalar(select(Dataset.job).where(Dataset.id == dataset.id)) == dataset.job
        if report.sample and dataset.on_sample:
            return True
        if report.sample:
            log.info("Labelling can start on a sample of dataset %s.", dataset.id)
            return self._record(dataset, **_columns(report.sample), recipe=dataset.wanted)
        if report.outcome and dataset.rows not in (None, report.outcome.rows - report.outcome.added):
            error = (
                f"Read this way, the file has {report.outcome.rows:,} rows instead of {dataset.rows:,}, so "
                "answers would land on other rows. Upload it as a new dataset."
            )
            report = Report(error=error)
        if report.outcome:
            recipe = dataset.wanted | {"readings": report.outcome.readings}
            done = {"job": None, "status": Status.READY, "stage": "", "progress": 1.0}
            folder = self._storage.dataset(dataset.id)
            if report.outcome.added:
                folder.retire(
                    folder.rows(dataset.rows_key or ""), folder.geometry(dataset.geometry_key or "")
                )
            elif (key := _sample_key(dataset)) and folder.rows(key).exists():
                folder.retire(folder.rows(key), folder.geometry(key))
            self._record(dataset, **done, **_columns(report.outcome), recipe=recipe, wanted=recipe)
            log.info("Dataset %s is ready.", dataset.id)
            return False
        if report.error:
            # A service manager stops all processes at once. Wait to see if that is why the worker died.
            if not self._stopping.wait(0.2):
                self._fail(dataset, failure(dataset, report.error, report.kind))
                log.info("Dataset %s could not be prepared; its page says why.", dataset.id)
            return False
        left = report.seconds_left
        due_at = None if left is None else now() + timedelta(seconds=left)
        return self._record(dataset, stage=report.stage, progress=report.progress, due_at=due_at)

    def _fail(self, dataset: Dataset, changes: dict[str, Any]) -> None:
        """Record a failure. If it cannot be written, it is kept in memory until it can be."""
        try:
            self._record(dataset, **changes)
        except Exception as error:
            if not trouble_behind(error):
                raise
            self._unrecorded[dataset.job] = changes
        else:
            self._unrecorded.pop(dataset.job, None)

    def _record(self, dataset: Dataset, **changes: Any) -> bool:
        """Change the dataset, unless its job has been cancelled, replaced or deleted."""
        with self._database.write() as db:
            current = db.get(Dataset, dataset.id, with_for_update=True)
            if current is None or current.job != dataset.job:
                return False
            completed = current.on_sample and changes.get("status") == Status.READY
            grown = current.rows and changes.get("rows", 0) > current.rows
            if completed or grown:
                _tell_sessions_of_growth(db, dataset.id)
            for name, value in changes.items():
                setattr(current, name, value)
            for listener in self.on_growth if grown else ():
                db.flush()
                if warnings := listener(db, current):
                    db.add(current)
                    current.warnings = [*dict.fromkeys([*current.warnings, *warnings])]
            return True

    def _remove_unused_files(self, dataset_id: str, ended: list[str]) -> None:
        folder = self._storage.dataset(dataset_id)
        with self._database.read() as db:
            dataset = db.get(Dataset, dataset_id)
        if dataset is None or not dataset.files:
            folder.delete()
        elif dataset.job is None or dataset.job in self._unrecorded:
            folder.keep_only(folder.rows(dataset.rows_key or ""), folder.geometry(dataset.geometry_key or ""))
            folder.keep_additions(addition_ids(dataset.wanted), ended)


def _sample_key(dataset: Dataset) -> str | None:
    """The name for a sample's folders, or None if the dataset already has something to label.

    A job that is taken up again gets the same name, and so finds its sample.
    """
    if dataset.has_been_ready or addition_ids(dataset.wanted):
        return None
    return dataset.rows_key or f"{SAMPLE_PREFIX}{dataset.job}"


def _columns(outcome: Outcome) -> dict[str, Any]:
    return outcome.model_dump(exclude={"readings", "added"})


def _tell_sessions_of_growth(db: Session, dataset_id: str) -> None:
    """Raise the sessions' versions, so that open pages refresh, and restart their stopping tests.

    Earlier questions could not have drawn the new rows, so they are no evidence that a search is complete.
    """
    for session in db.scalars(
        select(LabellingSession).filter_by(dataset_id=dataset_id).with_for_update()
    ).all():
        sought = (
            update(LabelClass).filter_by(session_id=session.id).where(LabelClass.sought_since.is_not(None))
        )
        db.execute(sought.values(sought_since=session.version))
        session.version += 1
