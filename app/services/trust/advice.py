"""What there is to say about the labels' quality, short of an audit."""

from dataclasses import dataclass, replace
from math import isnan
from typing import Literal, NamedTuple

from app.services.labelling.sessions import Sessions
from app.session.labels import support
from app.session.state import State
from app.store.db.models import Kind, LabelClass
from land_core.strategies.questions import first_unmet, new_groups
from land_core.trust.stability import Coverage, Stability, StabilityMeter


class Likely(NamedTuple):
    label: LabelClass
    probability: float


@dataclass(frozen=True)
class RowLabel:
    row: int
    label: LabelClass | None
    source: Literal["answered", "propagated"] | None
    confidence: float | None
    reach: int  # how many rows an answer here would speak for
    withheld: bool  # an open audit is waiting for a blind answer on this row
    likeliest: tuple[Likely, ...] = ()  # the label first


@dataclass(frozen=True)
class SuspectAnswer:
    row: int
    label: LabelClass
    suggested: LabelClass
    doubt: float
    annotator: str


class Trust:
    def __init__(self, sessions: Sessions) -> None:
        self._sessions = sessions

    def label_in(self, state: State, row: int, count: int = 0, annotator: str | None = None) -> RowLabel:
        """One row's label, without predicting the others.

        It has the `count` likeliest classes, unless they would sway the second answer that `annotator` owes.
        """
        state.prepared.check_row(row)
        opened = self._sessions.open(state.session.id)
        learner = opened.learners.copy(state)
        reach = learner.reach(row)
        if state.awaits_audit(row):
            return RowLabel(row, None, "propagated", None, reach, withheld=True)
        prediction = opened.predict(state, [row])
        class_id, confidence = prediction.labels()[0], float(prediction.confidence[0])
        if row in state.answers and row in state.ledger.disputed:
            confidence = support(state.ledger, row)
        if class_id is None:
            return RowLabel(row, None, None, None, reach, withheld=False)
        blind = annotator is not None and state.awaits_second(row, annotator)
        found = learner.likeliest(row, count) if count and not blind else []
        likeliest = [(state.classes.id_of(label), chance) for label, chance in found]
        # The label may be a proven one, which the model has left. Tags are listed singly instead.
        if likeliest and likeliest[0][0] != class_id and not state.multilabel:
            likeliest = [(class_id, confidence), *(each for each in likeliest if each[0] != class_id)][:count]
        return RowLabel(
            row,
            state.classes[class_id],
            "answered" if prediction.answered[0] else "propagated",
            None if isnan(confidence) else confidence,
            reach,
            withheld=False,
            likeliest=tuple(Likely(state.classes[key], share) for key, share in likeliest),
        )

    def suspects(self, session_id: str) -> list[SuspectAnswer]:
        """The answers that the other answers contradict, worst first."""
        state = self._sessions.state(session_id)
        classes, entries = state.classes, state.ledger.answers
        return [
            SuspectAnswer(
                s.row,
                classes[classes.id_of(s.label)],
                classes[classes.id_of(s.suggested)],
                s.doubt,
                entries[s.row].annotator,
            )
            for s in self._sessions.open(session_id).learners.copy(state).suspects()
            if not state.awaits_audit(s.row)
        ]

    def second_look(self, session_id: str, annotator: str) -> int | None:
        """The row of this person's most suspect answer, among those that have had no second look."""
        state = self._sessions.state(session_id)
        if state.audit or state.sought:
            return None
        suspects = self._sessions.open(session_id).learners.copy(state).suspects()
        return next((s.row for s in suspects if state.may_look_again(s.row, annotator)), None)

    def stability(self, session_id: str) -> Stability:
        opened = self._sessions.open(session_id)
        labels, (state, measured) = opened.labels(), opened.stability()
        coverage = Coverage.of(labels.state.answers, labels.counts)
        found = replace(
            measured, coverage=coverage, new_rows=group_awaits(state), on_sample=state.dataset.on_sample
        )
        if found.reason is None and _audit_just_met_a_class(state):
            # The labels looked stable only because the questions had missed that class.
            taught = replace(
                StabilityMeter(opened.learners.copy(state)).measure(state.training_labels), coverage=coverage
            )
            return taught if taught.reason else found
        return found


def group_awaits(state: State) -> bool:
    """Whether added rows form a group that no question has met."""
    geometry = state.prepared.geometry
    if not (groups := state.prepared.cache("new groups", 1).get(None, lambda: new_groups(geometry))):
        return False
    met = geometry.points.of_row[[entry.row for entry in state.ledger.live]]
    return first_unmet(groups, met) is not None


def _audit_just_met_a_class(state: State) -> bool:
    entries = state.ledger.answers.values()
    if not entries or next(reversed(entries)).kind != Kind.AUDIT:
        return False
    return bool({*state.answers.values()} - {entry.class_id for entry in entries if entry.kind != Kind.AUDIT})
