"""What each kind of answer counts for. Other modules look it up here, through `Entry.way`."""

from typing import Literal, NamedTuple

from app.store.db.models import Kind, Via


class Way(NamedTuple):
    """One way in which a line gets into the log."""

    title: str
    # A person or a file outranks a machine. Only a person's answer is taken as true by a claim.
    source: Literal["person", "file", "machine"] = "person"
    budget: bool = False  # it spends the session's budget
    opinion: bool = False  # it counts in agreement and in conflicts
    second: bool = False  # its row may go to a second person
    # It shows whether the labels still change. Glances and random rows seldom change a label, so they would
    # make the labels look stable.
    stability: bool = False
    bulk: bool = False  # it goes to many rows at once, as one line of history, and brings no junk back
    glance: bool = False  # it confirms a row of a screenful


_WAYS: dict[tuple[str, str | None], Way] = {
    (Kind.ANSWER, None): Way("Answered singly", budget=True, opinion=True, second=True, stability=True),
    (Kind.ANSWER, Via.FIND): Way(
        "Answered while seeking a class", budget=True, opinion=True, second=True, stability=True
    ),
    (Kind.ANSWER, Via.GRID): Way(
        "Confirmed by the screenful", budget=True, opinion=True, second=True, bulk=True, glance=True
    ),
    (Kind.ANSWER, Via.PAINT): Way("Painted", bulk=True),
    # A filter is a rule, and may be wrong about any row. So its labels count as a file's do.
    (Kind.ANSWER, Via.SELECTION): Way("Labelled by a filter", "file", bulk=True),
    (Kind.AUDIT, None): Way("Answered in audits", opinion=True),
    # The user chose the reference as the truth, so it stands in for a person. It has no opinion of its own.
    (Kind.ANSWER, Via.REFERENCE): Way("Answered by the reference", budget=True, stability=True),
    (Kind.ANSWER, Via.REFERENCE_GRID): Way("Confirmed by the reference", budget=True, bulk=True, glance=True),
    (Kind.AUDIT, Via.REFERENCE): Way("Answered by the reference in audits"),
    (Kind.RULING, None): Way("Settled by an administrator", stability=True),
    (Kind.IMPORTED, None): Way("Imported", "file", stability=True),
    (Kind.IMPORTED, Via.FILE): Way("Imported as corrections", "file", stability=True),
    (Kind.IMPORTED, Via.MACHINE): Way("Answered by a machine", "machine", stability=True),
    (Kind.ANSWER, Via.MACHINE): Way("Answered by a machine", "machine", budget=True, stability=True),
    # Lines that give no class.
    (Kind.ASIDE, None): Way("Marked as junk", bulk=True),
    (Kind.ASIDE, Via.MASK): Way("Outside the study area", "file", bulk=True),
    (Kind.SKIP, Via.MACHINE): Way("Skipped by a machine", "machine"),
    (Kind.RETRACTION, Via.MACHINE): Way("Taken back by a machine", "machine"),
}
_OTHER = Way("Other")
# These can cover very many rows, so only a few lines of an action train the model. Both are called paint.
PAINT = frozenset({Via.PAINT, Via.SELECTION})
BY_REFERENCE = frozenset({Via.REFERENCE, Via.REFERENCE_GRID})


def way_of(kind: str, via: str | None) -> Way:
    return _WAYS.get((kind, via), _OTHER)
