"""The words that screening tools have for including and excluding a paper."""

import re
from collections.abc import Sequence

from app.readers.references.fields import fields_of
from app.session.state import State

INCLUDED = re.compile(r"(?i)relevant|included?|in|keep|yes|true|1(\.0)?")
EXCLUDED = re.compile(r"(?i)(ir|not[ _-])relevant|excluded?|out|drop|no|false|0(\.0)?")
UNDECIDED = re.compile(r"(?i)|maybe|unsure|-1(\.0)?")


def decision_of(name: str) -> bool | None:
    """Whether a class of that name includes a paper. None if the name does not say."""
    return True if INCLUDED.fullmatch(name) else False if EXCLUDED.fullmatch(name) else None


def in_own_words(names: Sequence[str], state: State) -> list[str]:
    """A file's decisions on references, as the session calls them. Any other labels stay as they are.

    Otherwise a search for “relevant” would count the papers that Rayyan calls “Included” as excluded.
    It would count “Maybe” so too, which therefore becomes empty.
    """
    decisions = {name: decision_of(name) for name in set(names) if not UNDECIDED.fullmatch(name)}
    if None in decisions.values() or state.multilabel or not fields_of(state.prepared.rows.manifest):
        return list(names)
    own = [known.name for known in state.classes.values()]
    words = {decision_of(name): name for name in reversed([*own, *dict.fromkeys(names)])}
    if state.sought and decision_of(state.sought.name) is not False:
        words[True] = state.sought.name
        if words.get(False) not in own and "other" in own and state.sought.name != "other":
            words[False] = "other"
    undecided = {name: "" if state.sought else name for name in set(names)}
    said = undecided | {name: words[decision] for name, decision in decisions.items()}
    return [name if name in own else said[name] for name in names]
