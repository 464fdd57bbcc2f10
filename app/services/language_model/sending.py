"""Sending the runs' rows in the background. The table of runs is the queue, so any process can go on.

Each reply is on disk before its thread makes another call. The session gets the replies in batches, since
every change makes its pages compute all labels again.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import timedelta
from functools import partial

from filelock import FileLock, Timeout
from sqlalchemy import select, update
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import undefer

from app.chat.choice import Choice, choose
from app.chat.client import Chat, Interrupted
from app.chat.endpoint import Endpoint
from app.errors import NotFound, Refusal
from app.services.labelling.sessions import Sessions
from app.services.labelling.suggesting import Suggestion, offer_of, suggest
from app.services.language_model.prompt import Prompt
from app.store.db.database import Database
from app.store.db.model_runs import ModelReply, ModelRun, RunStatus
from app.store.db.models import now
from app.store.folders import Storage

log = logging.getLogger(__name__)

POLL_SECONDS = 2
WATCH_SECONDS = 0.2
# The least time between two calls. It is longer while people answer, since they share the process with it.
CALL_SECONDS, POLITE_SECONDS = 0.025, 0.25
ANSWERED_LATELY = timedelta(seconds=30)
FIRST_BATCH_SECONDS, LONGEST_BATCH_SECONDS = 5, 120  # Each takes twice as long as the one before.
MOST_UNUSABLE = 10  # in a row
OUTAGES = (SQLAlchemyError, TimeoutError)


def agreed_to(run: ModelRun, endpoint: Endpoint | None) -> bool:
    return endpoint is not None and (run.address, run.model) == (endpoint.address, endpoint.model)


class Sender:
    def __init__(self, database: Database, storage: Storage, sessions: Sessions, endpoint: Endpoint | None):
        self.database, self.sessions, self.endpoint = database, sessions, endpoint
        self._storage = storage
        self.closing, self._wake = threading.Event(), threading.Event()

    def start(self) -> None:
        # Daemons: a call in flight must not hold up the exit, and is simply made again.
        threading.Thread(target=self._poll, name="model-runs", daemon=True).start()

    def wake(self) -> None:
        self._wake.set()

    def stop(self) -> None:
        self.closing.set()
        self.wake()

    def _poll(self) -> None:
        threads: dict[str, threading.Thread] = {}
        while not self.closing.is_set():
            self._wake.clear()
            threads = {run_id: thread for run_id, thread in threads.items() if thread.is_alive()}
            with suppress(*OUTAGES):
                for run_id in self._due() - threads.keys():
                    threads[run_id] = threading.Thread(target=self._take, args=(run_id,), daemon=True)
                    threads[run_id].start()
            self._wake.wait(POLL_SECONDS if self.endpoint else None)

    def _due(self) -> set[str]:
        """The runs that have rows to send from here, or replies that a crash kept from their session."""
        undelivered = (ModelRun.replied > ModelRun.delivered) & ModelRun.error.is_(None)
        with self.database.read() as db:
            runs = db.scalars(select(ModelRun).where((ModelRun.status == RunStatus.RUNNING) | undelivered))
            return {run.id for run in runs if run.replied > run.delivered or agreed_to(run, self.endpoint)}

    def _take(self, run_id: str) -> None:
        # The system frees this lock when its holder dies.
        with suppress(Timeout, NotFound), FileLock(self._storage.locks / f"run-{run_id}", blocking=False):
            try:
                _Turn(self, run_id).play()
            except OUTAGES:
                log.warning("A language model's run waits for the database.")


class _Turn:
    """One stretch of a run, until it ends or is paused."""

    def __init__(self, sender: Sender, run_id: str) -> None:
        self._sender, self._database = sender, sender.database
        with self._database.read() as db:
            if (run := db.get(ModelRun, run_id, options=[undefer(ModelRun.rows)])) is None:
                raise NotFound
            done = set(db.scalars(select(ModelReply.row).filter_by(run_id=run_id)))
        self._run, self._waiting = run, deque(row for row in run.rows if row not in done)
        self._prompt = Prompt.stored(run)
        self._stop, self._pacing = threading.Event(), threading.Lock()
        self._unusable = 0
        self._error: str | None = None

    def play(self) -> None:
        if (endpoint := self._sender.endpoint) and agreed_to(self._run, endpoint):
            self._guarded(partial(self._send_all, endpoint))
        if self._sender.closing.is_set():
            return
        self._guarded(partial(self._deliver, more=False))
        own = update(ModelRun).filter_by(id=self._run.id)
        with self._database.write() as db:
            ended = (ModelRun.replied == ModelRun.size) & (ModelRun.delivered == ModelRun.size)
            db.execute(own.where(ended).values(status=RunStatus.ENDED))
            if self._error:
                db.execute(own.values(error=self._error))
                db.execute(own.filter_by(status=RunStatus.RUNNING).values(status=RunStatus.PAUSED))

    def _guarded(self, work: Callable[[], object]) -> None:
        """Any failure ends the turn. Unless it passes by itself, it also pauses the run."""
        try:
            work()
            return
        except (Interrupted, NotFound, *OUTAGES):
            pass
        except Refusal as refusal:
            self._error = self._error or str(refusal)
        except Exception:
            log.exception("A language model's run failed.")
            self._error = self._error or "Sending failed. The server’s log says where."
        self._stop.set()

    def _send_all(self, endpoint: Endpoint) -> None:
        with closing(Chat(endpoint, self._stop)) as chat:
            work = partial(self._guarded, partial(self._send_some, chat))
            threads = [threading.Thread(target=work, daemon=True) for _ in range(endpoint.parallel)]
            for thread in threads:
                thread.start()
            self._guarded(partial(self._watch, threads))
            for thread in threads:
                thread.join()

    def _watch(self, threads: list[threading.Thread]) -> None:
        last, interval = time.monotonic(), FIRST_BATCH_SECONDS
        while alive := [thread for thread in threads if thread.is_alive()]:
            alive[0].join(WATCH_SECONDS)
            self._require_running()  # This also ends the waits for a busy server.
            if time.monotonic() > last + interval and self._deliver(more=True):
                last, interval = time.monotonic(), min(2 * interval, LONGEST_BATCH_SECONDS)
                if self._people_at_work():  # Fit the model while they read, rather than when they wait.
                    self._sender.sessions.labels(self._run.session_id)

    def _people_at_work(self) -> bool:
        entries = self._sender.sessions.state(self._run.session_id).ledger.entries
        last = next(reversed(entries.values()), None)
        return last is not None and now() - last.created_at < ANSWERED_LATELY

    def _require_running(self) -> None:
        with self._database.read() as db:
            status = db.scalar(select(ModelRun.status).filter_by(id=self._run.id))
        if status != RunStatus.RUNNING or self._sender.closing.is_set():
            raise Interrupted

    def _send_some(self, chat: Chat) -> None:
        while (row := self._next_row()) is not None:
            messages = self._prompt.messages(self._sender.sessions.state(self._run.session_id), row)
            self._require_running()
            choice = choose(chat, messages, list(self._run.classes))
            self._keep(row, choice)
            self._unusable = self._unusable + 1 if choice.problem else 0
            if self._unusable >= MOST_UNUSABLE:
                raise Refusal(f"{MOST_UNUSABLE} replies in a row were unusable. {choice.problem}")

    def _next_row(self) -> int | None:
        with self._pacing:
            pause = POLITE_SECONDS if self._people_at_work() else CALL_SECONDS
            return None if not self._waiting or self._stop.wait(pause) else self._waiting.popleft()

    def _keep(self, row: int, choice: Choice) -> None:
        """It waits out a full disk or a lost database, since the call would otherwise be paid for again."""
        while True:
            with suppress(*OUTAGES):
                return self._save(row, choice)
            if self._sender.closing.wait(POLL_SECONDS):
                raise Interrupted

    def _save(self, row: int, choice: Choice) -> None:
        counted = update(ModelRun).filter_by(id=self._run.id).values(replied=ModelRun.replied + 1)
        with self._database.write(locks_rows=True) as db:
            if (number := db.scalar(counted.returning(ModelRun.replied))) is None:
                raise NotFound
            db.add(ModelReply(run_id=self._run.id, number=number, row=row, **choice._asdict()))

    def _deliver(self, *, more: bool) -> bool:
        """Turn the new replies into suggestions, and note that in the same transaction. False if none."""
        run = self._run
        with self._sender.sessions.changing(run.session_id) as change:
            db, state = change.db, change.state
            stored = db.get_one(ModelRun, run.id, with_for_update=True)
            query = select(ModelReply).filter_by(run_id=run.id).where(ModelReply.number > stored.delivered)
            replies = db.scalars(query).all()
            suggestions = [
                Suggestion(reply.row, run.classes[reply.label], reply.certainty)
                for reply in replies
                if reply.label and state.ledger.resolved(run.classes[reply.label]) in state.classes
            ]
            if not run.trial and (suggestions or (stored.suggested and not more)):
                suggest(change, offer_of(state, run.model, suggestions), more=more)
                stored.suggested += len(suggestions)
            stored.delivered += len(replies)
        return bool(replies)
