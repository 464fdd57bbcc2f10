"""Taking suggestions in, from a column or from a program, and removing a source of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from sqlalchemy import update

from app.errors import Conflict, Invalid, NotFound, Refusal, TooLarge
from app.phrases import listing, quote
from app.services.labelling.aims import release_questions
from app.services.labelling.imports import check_holds_labels, column_numbers, natural_order, suggested_labels
from app.session.change import Change, Label
from app.session.class_names import MAX_NAME_LENGTH, class_name, looks, trimmed
from app.session.decisions import in_own_words
from app.session.open_session import OpenSessions
from app.session.state import State
from app.session.suggested import NONE, Source
from app.session.tags import split_names
from app.store.db.model_runs import ModelRun
from app.store.db.suggestion_columns import Batch, Columns, Unpacked, stored_certainty
from app.store.rows import Rows

MAX_SOURCES = 10
MAX_SUGGESTIONS = 50_000  # in one request
NOT_ALSO_SUGGESTIONS = "Labels that are suggestions cannot also be first answers or a hidden reference."
# While more are coming, the model is fitted again only once a source has grown by both of these.
FEWEST_NEW, LEAST_GROWTH = 20, 0.25


class Suggestion(NamedTuple):
    row: int
    label: Label
    certainty: float | None = None


@dataclass(frozen=True)
class Offer:
    """Suggestions whose classes may not exist yet."""

    source: str
    labels: Sequence[Label]
    given: Unpacked  # its codes are positions in `labels`
    columns: Columns | None = None  # it has a name for each of `labels`


class Suggesting:
    def __init__(self, sessions: OpenSessions) -> None:
        self._sessions = sessions

    def add(
        self, session_id: str, source: str, suggestions: Sequence[Suggestion], *, more: bool = False
    ) -> int:
        """Store all of them or none, and return how many changed. Repeating it changes nothing."""
        with self._sessions.changing(session_id) as change:
            return suggest(change, offer_of(change.state, source, suggestions), more=more)

    def add_column(self, session_id: str, labels_from: str, certainty_from: str | None = None) -> int:
        """The column's name becomes the source's."""
        state = self._sessions.state(session_id)
        if labels_from.strip() == state.session.reference_from:
            raise Invalid(NOT_ALSO_SUGGESTIONS)
        offer = read_offer(state.prepared.rows, labels_from, certainty_from, state.multilabel)
        with self._sessions.changing(session_id) as change:
            return suggest(change, _as_before(change.state, offer))

    def remove(self, session_id: str, name: str) -> None:
        """The classes that the source made go with it, unless they have found another use."""
        with self._sessions.changing(session_id) as change:
            state = change.state
            if (source := state.suggested.sources.get(name)) is None:
                known = listing([*map(quote, state.suggested.sources)]) or "none"
                raise NotFound(f"No source of suggestions is called {quote(name)}. This session has {known}.")
            if state.audit:
                raise Conflict("An audit is open, and scores the sources. Finish or end it first.")
            change.store_suggestions(name, None)
            # The report gives the prompts of those runs whose suggestions the session has.
            change.db.execute(
                update(ModelRun).filter_by(session_id=session_id, model=name).values(suggested=0)
            )
            for class_id in _left_unused(state, source):
                change.update_class(class_id, deleted=True)
            release_questions(change)


def offer_of(state: State, source: str, suggestions: Sequence[Suggestion]) -> Offer:
    """Of several suggestions for a row, the last counts."""
    latest = sorted({each.row: each for each in suggestions}.values())
    for each in latest[:1] + latest[-1:]:
        state.prepared.check_row(each.row)
    labels: dict[Label, int] = {}
    codes = np.array([labels.setdefault(each.label, len(labels)) for each in latest], np.intp)
    certainty = np.array([each.certainty for each in latest], float)
    given = Unpacked(np.array([each.row for each in latest], np.intp), codes, certainty)
    return Offer(_source_name(source), list(labels), given)


def read_offer(rows: Rows, labels_from: str, certainty_from: str | None, tags: bool) -> Offer:
    check_holds_labels(rows, labels_from)
    certainty_from = certainty_from and certainty_from.strip()
    return _read_on(rows, Columns(labels=labels_from.strip(), certainty=certainty_from, rows=0), tags)


def follow_growth(change: Change) -> list[str]:
    """Take the added rows' cells as suggestions too. It returns a warning for each column that it cannot."""
    state, warnings = change.state, []
    rows = state.prepared.rows
    for source in state.suggested.sources.values():
        if source.columns and source.columns.rows < rows.manifest.rows:
            try:
                suggest(change, _as_before(state, _read_on(rows, source.columns, state.multilabel)))
            except Refusal as error:
                warnings.append(f"The added rows got no suggestions from {quote(source.name)}. {error}")
    return warnings


def _read_on(rows: Rows, read: Columns, tags: bool) -> Offer:
    """The rows after those that have been `read`."""
    found = suggested_labels(rows, read.labels, tags)
    filled = read.rows + np.flatnonzero(found.codes[read.rows :] >= 0)
    certainty = np.full(len(filled), np.nan)
    if read.certainty is not None:
        certainty = column_numbers(rows, read.certainty, filled)
    columns = read.model_copy(update={"rows": rows.manifest.rows, "names": found.names})
    given = Unpacked(filled, found.codes[filled], certainty)
    return Offer(read.labels[:MAX_NAME_LENGTH], found.names, given, columns)


def _as_before(state: State, offer: Offer) -> Offer:
    """A column's name for a class keeps its meaning, though the class is renamed, merged or deleted."""
    if (source := state.suggested.sources.get(offer.source)) is None:
        return offer
    batches = (each.batch for each in source.received)
    meant = {
        name: at for b in batches if b.columns for name, at in zip(b.columns.names, b.class_ids, strict=False)
    }
    names = [*map(str, offer.labels)]
    kept = np.array([name not in meant or source.classes[meant[name]] != NONE for name in names])
    given = Unpacked(*(part[kept[offer.given.codes]] for part in offer.given))
    labels = _with_known_tags(state, meant, names) if state.multilabel else names
    return replace(offer, labels=[*map(meant.get, names, labels)], given=given)


def _with_known_tags(state: State, meant: dict[str, int], names: list[str]) -> Sequence[Label]:
    """The tags in each of `names`. One that is in `meant` becomes its ID, or is left out if deleted."""
    used = {tag for class_id in meant.values() for tag in state.classes.stored.get(class_id, [class_id])}
    tags = [tag for tag in (*state.merged.values(), *state.classes.values()) if tag.id in used]
    ids = {looks(name): tag.id for tag in tags for name in (*tag.former_names, tag.name)}
    known = {name: ids.get(looks(name)) for joined in meant for name in split_names(joined)}
    return [tuple(filter(None, (known.get(name, name) for name in split_names(joined)))) for joined in names]


def suggest(change: Change, offer: Offer, *, more: bool = False) -> int:
    """With `more`, further batches are about to follow, and the model need not take this one in at once."""
    state = change.state
    source = state.suggested.sources.get(offer.source)
    if source is None and len(state.suggested.sources) >= MAX_SOURCES:
        raise TooLarge(f"A labelling session can have at most {MAX_SOURCES} sources of suggestions.")
    used, codes = np.unique(offer.given.codes, return_inverse=True)
    if offer.columns:
        pairs = zip(offer.labels, in_own_words(offer.columns.names, state), strict=True)
        offer = replace(offer, labels=[(isinstance(at, str) and own) or at for at, own in pairs])
    labels = [offer.labels[code] for code in used.tolist()]
    parts = dict.fromkeys(part for label in labels for part in change.parts_of(label))
    names = sorted((part for part in parts if isinstance(part, str)), key=natural_order)
    new = [class_name(name) for name in names if not change.known_class(name)]
    change.check_room(len(set(map(looks, new))))
    created = change.add_classes((name, "") for name in new)
    class_ids = [change.class_id(label) for label in labels]
    given = offer.given._replace(codes=codes)
    if source:
        given = _changed(state, source, class_ids, given)
    waiting, taught = _sizes(source)
    waiting += len(given.rows)
    teaches = not more or waiting >= max(FEWEST_NEW, LEAST_GROWTH * taught)
    if columns := offer.columns:
        columns = columns.model_copy(update={"names": [columns.names[code] for code in used.tolist()]})
    if len(given.rows) or columns or (waiting and teaches):
        batch = Batch(
            class_ids=class_ids,
            created_ids=[known.id for known in created],
            count=len(given.rows),
            packed=Batch.pack(given),
            teaches=teaches,
            columns=columns,
        )
        change.store_suggestions(offer.source, batch)
        if not (more or state.answers):  # the first question was chosen without them
            release_questions(change)
    return len(given.rows)


def _source_name(text: str) -> str:
    if not looks(name := trimmed(text)) or len(name) > MAX_NAME_LENGTH:
        raise Invalid(f"A source of suggestions needs a name of 1 to {MAX_NAME_LENGTH} characters.")
    return name


def _changed(state: State, source: Source, class_ids: list[int], given: Unpacked) -> Unpacked:
    """Less those that the source has made already."""
    live = np.array([*map(state.ledger.resolved, class_ids)], np.intp)[given.codes]
    new, old = stored_certainty(given.certainty), source.certainty[given.rows]
    same = (live == source.class_ids[given.rows]) & ((new == old) | (np.isnan(new) & np.isnan(old)))
    return Unpacked(*(part[~same] for part in given))


def _sizes(source: Source | None) -> tuple[int, int]:
    """How many of its suggestions wait for the model, and how many do not."""
    if source is None:
        return 0, 0
    until = source.taught_until
    taught = sum(each.batch.count for each in source.received if each.action_id <= until)
    return sum(each.batch.count for each in source.received) - taught, taught


def _left_unused(state: State, source: Source) -> list[int]:
    needed = {entry.class_id for entry in state.ledger.entries.values()}
    needed.update(state.ledger.successors.values(), state.last_audit.class_ids if state.last_audit else ())
    needed.update(at for attempt in state.attempts for at in attempt.frozen.class_ids)
    for other in state.suggested.sources.values():
        needed.update(() if other is source else other.classes.values())
    made = (state.classes.get(at) for each in source.received for at in each.batch.created_ids)
    tags = state.classes.tags_in(needed)
    return [c.id for c in made if c and c.id not in tags and not c.description and c.sought_since is None]
