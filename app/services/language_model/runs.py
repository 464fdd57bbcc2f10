"""Showing what would be sent to the language model, and starting, pausing and reading a session's runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np
from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from app.chat.client import Message
from app.chat.endpoint import Endpoint
from app.errors import Conflict, Forbidden, NotFound
from app.services.labelling.suggesting import MAX_SOURCES
from app.services.language_model.prompt import Prompt, estimated_tokens, obstacle, sendable_columns
from app.services.language_model.sending import Sender, agreed_to
from app.session.machines import Machine
from app.session.state import State
from app.session.suggested import NONE
from app.store.db.model_runs import ModelReply, ModelRun, RunStatus

TRIAL_ROWS, USUAL_ROWS, MOST_ROWS = 10, 300, 50_000
NOT_SET_UP = "No language model is set up. Start LAND with LAND_LLM_URL and LAND_LLM_MODEL."
NO_RUN = "No rows of this session have been sent to a language model."
NONE_LEFT = "No row is left to send: each has an answer, or has been sent to this model."
MOVED = "The language model’s address or name has changed since this run was agreed to. Start a new run."


@dataclass(frozen=True)
class Proposal:
    """What a run would send now."""

    prompt: Prompt
    first_rows: list[int]  # A trial sends these.
    messages: list[Message]  # for the first of them
    tokens_per_row: int


class ShownReply(NamedTuple):
    row: int
    label: str | None
    certainty: float | None
    problem: str | None


@dataclass(frozen=True)
class Progress:
    run: ModelRun
    status: str
    error: str | None
    unusable: int
    prompt_tokens: int
    completion_tokens: int
    replies: list[ShownReply]  # the latest, oldest first

    @property
    def tokens_expected(self) -> int:
        return self.run.size * self.run.tokens_per_row


@dataclass(frozen=True)
class Overview:
    state: State
    endpoint: Endpoint | None
    obstacle: str | None
    columns: list[str]  # that can be sent
    proposal: Proposal | None  # None if there is an obstacle
    progress: Progress | None  # of the last run


class ModelRuns:
    def __init__(self, sender: Sender) -> None:
        self.sender, self._database, self._sessions = sender, sender.database, sender.sessions

    def overview(
        self, session_id: str, columns: Sequence[str] | None = None, examples: bool | None = None
    ) -> Overview:
        """Nothing is sent. What is not given is as in the last run, so a column left out there stays out."""
        state = self._sessions.state(session_id)
        progress, sendable = self._progress(state), list(sendable_columns(state.blind_rows))
        if progress and columns is None:
            columns = [name for name in progress.run.columns if name in sendable] or None
        if progress and examples is None:
            examples = progress.run.examples
        try:
            prompt = Prompt.of(state, columns, examples)
            problem, proposal = None, self._propose(state, prompt, self._rows(state, prompt, TRIAL_ROWS))
        except Conflict as refusal:
            problem, proposal = str(refusal), None
        return Overview(state, self.sender.endpoint, problem, sendable, proposal, progress)

    def agreed(self, annotator: str, fingerprint: str) -> Endpoint:
        """The endpoint, if it is the one that a person has agreed to. Nothing is sent without this."""
        if isinstance(annotator, Machine):
            raise Forbidden("Only a person may agree to send rows to a language model.")
        if (endpoint := self.sender.endpoint) is None:
            raise Conflict(NOT_SET_UP)
        if fingerprint != endpoint.fingerprint:
            raise Conflict("The language model is not the one that you agreed to. Reload, and agree again.")
        return endpoint

    def start(
        self,
        session_id: str,
        annotator: str,
        fingerprint: str,
        columns: Sequence[str],
        examples: bool | None,
        count: int | None,
    ) -> None:
        """Agree to send so many rows, or with no `count` to try the prompt. A paused run ends."""
        state, endpoint = self._sessions.state(session_id), self.agreed(annotator, fingerprint)
        if len(state.suggested.sources.keys() - {endpoint.model}) >= MAX_SOURCES:
            raise Conflict(f"The session has {MAX_SOURCES} sources of suggestions. Remove one first.")
        prompt = Prompt.of(state, columns, examples)
        rows = self._rows(state, prompt, count or TRIAL_ROWS)
        proposal = self._propose(state, prompt, rows[:TRIAL_ROWS])
        with self._sessions.changing(session_id) as change:
            if last := change.db.scalar(_last(session_id).with_for_update()):
                if last.status == RunStatus.RUNNING and agreed_to(last, endpoint):
                    raise Conflict("A run is under way. Pause it, or wait until it ends.")
                last.status, last.error = RunStatus.ENDED, None
            run = ModelRun(session_id=session_id, number=last.number + 1 if last else 1, trial=count is None)
            run.address, run.model, run.agreed_by = endpoint.address, endpoint.model, annotator
            run.instructions, run.classes = prompt.instructions, prompt.classes
            run.columns, run.examples = prompt.columns, prompt.examples
            run.rows, run.size, run.tokens_per_row = rows, len(rows), proposal.tokens_per_row
            change.db.add(run)
        self.sender.wake()

    def pause(self, session_id: str, paused: bool) -> None:
        """Calls in flight still come back, and are kept."""
        with self._sessions.changing(session_id) as change:
            if (run := change.db.scalar(_last(session_id).with_for_update())) is None:
                raise NotFound(NO_RUN)
            if not paused:
                if run.status == RunStatus.ENDED:
                    raise Conflict("The run has ended. Start a new one.")
                if not agreed_to(run, self.sender.endpoint):
                    raise Conflict(MOVED if self.sender.endpoint else NOT_SET_UP)
                run.status, run.error = RunStatus.RUNNING, None
            elif run.status == RunStatus.RUNNING:
                run.status = RunStatus.PAUSED
        self.sender.wake()

    def progress(self, session_id: str) -> Progress:
        """Of the last run. Rows that an open audit waits for are left out of its replies."""
        if (found := self._progress(self._sessions.state(session_id))) is None:
            raise NotFound(NO_RUN)
        return found

    def _progress(self, state: State) -> Progress | None:
        with self._database.read() as db:
            if (run := db.scalar(_last(state.session.id))) is None or not run.size:  # an archive's has none
                return None
            own = select(ModelReply).filter_by(run_id=run.id)
            latest = db.scalars(own.where(ModelReply.number > run.replied - TRIAL_ROWS).order_by("number"))
            shown = [
                ShownReply(reply.row, reply.label, reply.certainty, reply.problem)
                for reply in latest
                if not state.awaits_audit(reply.row)
            ]
            totals = _totals(db, run)
        if run.status != RunStatus.ENDED and not agreed_to(run, self.sender.endpoint):
            return Progress(run, RunStatus.PAUSED, MOVED, *totals, shown)
        return Progress(run, run.status, run.error, *totals, shown)

    def is_offered(self, state: State) -> bool:
        """Whether the Label page points to it: one is set up, and the work has hardly begun."""
        fresh = not state.suggested and len(state.answers) < TRIAL_ROWS
        return bool(self.sender.endpoint) and fresh and obstacle(state, None) is None

    def reported(self, state: State) -> list[ModelRun]:
        """The runs that the session has suggestions from, oldest first."""
        query = select(ModelRun).filter_by(session_id=state.session.id).where(ModelRun.suggested > 0)
        with self._database.read() as db:
            runs = db.scalars(query.order_by(ModelRun.number))
            return [run for run in runs if run.model in state.suggested.sources]

    def _propose(self, state: State, prompt: Prompt, rows: list[int]) -> Proposal:
        """The estimate of tokens is the server's own count, once a run with this prompt has had one."""
        prompts = [prompt.messages(state, row) for row in rows]
        tokens = self._counted_tokens(state, prompt) or fmean(map(estimated_tokens, prompts))
        return Proposal(prompt, rows, prompts[0], round(tokens))

    def _counted_tokens(self, state: State, prompt: Prompt) -> float | None:
        with self._database.read() as db:
            run = db.scalar(_last(state.session.id))
            if not (run and agreed_to(run, self.sender.endpoint) and Prompt.stored(run) == prompt):
                return None
            mean = select(func.avg(ModelReply.prompt_tokens + ModelReply.completion_tokens))
            counted = db.scalar(mean.where(ModelReply.run_id == run.id, ModelReply.prompt_tokens > 0))
        return float(counted) if counted else None

    def _rows(self, state: State, prompt: Prompt, count: int) -> list[int]:
        """Those that teach most. A row is not sent twice, unless it failed and the prompt has changed."""
        state.prepared.require_all_rows("A language model")
        done: set[int] = set()
        if endpoint := self.sender.endpoint:
            if source := state.suggested.sources.get(endpoint.model):
                done.update(np.flatnonzero(source.class_ids != NONE).tolist())
            tried = select(ModelReply.row).join(ModelRun).filter_by(session_id=state.session.id, trial=False)
            alike = tried.filter_by(model=endpoint.model, instructions=prompt.instructions)
            pending = ModelReply.problem.is_not(None) | (ModelReply.number > ModelRun.delivered)
            with self._database.read() as db:
                done.update(db.scalars(alike.where(pending)))
        learner = self._sessions.open(state.session.id).learners.copy(state)
        if not (rows := learner.worth_suggesting(count, among_not=sorted(done))):
            raise Conflict(NONE_LEFT)
        return rows


def _last(session_id: str) -> Select[ModelRun]:
    return select(ModelRun).filter_by(session_id=session_id).order_by(ModelRun.number.desc()).limit(1)


def _totals(db: Session, run: ModelRun) -> tuple[int, int, int]:
    """Unusable replies, and the tokens sent and received."""
    sums = func.sum(ModelReply.prompt_tokens), func.sum(ModelReply.completion_tokens)
    query = select(func.count(ModelReply.problem), *sums).where(ModelReply.run_id == run.id)
    unusable, sent, received = db.execute(query).one()
    return unusable, int(sent or 0), int(received or 0)
