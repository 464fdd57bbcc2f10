"""A labelling session's aim: to label every row, or to find the members of one class, and how to screen."""

import unicodedata
from collections.abc import Sequence

from sqlalchemy import update

from app.errors import Conflict, Invalid
from app.session.change import Change
from app.session.leases import held_in, release
from app.store.db.models import LabelClass

MOST_REASONS, LONGEST_REASON = 30, 100
MOST_WIDENING = 0.1  # the share of new members that a merge may bring, as when it mends a typing error


def set_aim(change: Change, name: str | None) -> None:
    """Seek the class of that name, which is created if it is new; or with None, label every row.

    A class that was sought before keeps its evidence.
    """
    state, before = change.state, change.state.sought
    if name is not None:
        state.require_one_label("Finding the members of one class")
    sought = None if name is None else change.class_named(name)
    if sought and sought.id in state.merged:
        sought = state.class_now(sought.id)
    if sought is before:
        return
    state.require_not_blind("Changing the aim")
    if sought and sought.sought_since is None:
        _count_from(change, sought.id, state.session.version)
    change.touch(find_id=sought.id if sought else None)
    release_questions(change)


def set_screening(change: Change, blind: bool | None, reasons: Sequence[str] | None) -> None:
    """None leaves a setting as it is. The aim must be set first."""
    state, session = change.state, change.state.session
    if blind or reasons:
        if state.sought is None:
            raise Conflict("Blind screening and reasons need a class to find. Set that aim first.")
        # Left to the first exclusion, the new class would give that decision away.
        if len(state.classes) == 1:
            change.add_classes([("not other" if state.sought.name == "other" else "other", "")])
    if reasons is not None:
        tidy = list(dict.fromkeys(filter(None, (" ".join(reason.split()) for reason in reasons))))
        if len(tidy) > MOST_REASONS or not all(len(r) <= LONGEST_REASON and _is_plain(r) for r in tidy):
            raise Invalid(
                f"List at most {MOST_REASONS} reasons, each of up to {LONGEST_REASON} printable characters."
            )
        change.touch(reasons=tidy)
    if blind is not None and blind != session.blind:
        if state.audit:
            raise Conflict("An audit is open. Finish or end it before you make the session blind.")
        change.touch(blind_switches=[*session.blind_switches, session.version + 1])
    if blind:
        change.touch(overlap=1.0)


def _is_plain(text: str) -> bool:
    return all(unicodedata.category(each) != "Cc" for each in text)


def follow_merge(change: Change, merged: LabelClass, into: LabelClass) -> None:
    """Screening for one class says nothing of another's members, so a widened class starts its test anew."""
    labels = [label for label in change.state.answers.values() if label in (merged.id, into.id)]
    searched = {known.id: known.sought_since for known in (merged, into) if known.sought_since is not None}
    if searched:
        larger = max(searched, key=labels.count)
        slight = len(labels) - labels.count(larger) <= MOST_WIDENING * len(labels)
        _count_from(change, into.id, searched[larger] if slight else change.state.session.version)


def follow_unmerge(change: Change, merged: LabelClass) -> None:
    """If the class that was sought comes back, so does the aim."""
    if change.state.session.find_id == merged.id and merged.sought_since is None:  # earlier releases moved it
        _count_from(change, merged.id, change.state.class_now(merged.id).sought_since)


def release_questions(change: Change) -> None:
    """So that everyone's next question follows a change. An audit's and second questions stay."""
    state = change.state
    for lease in held_in(change.db, state.session.id):
        if not state.awaits_audit(lease.row) and not state.ledger.handled(lease.row):
            release(change.db, state.session.id, lease.annotator)


def _count_from(change: Change, class_id: int, version: int | None) -> None:
    change.db.execute(update(LabelClass).filter_by(id=class_id).values(sought_since=version))
