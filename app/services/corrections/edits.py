"""Which of an export's labels somebody has typed."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

from app.services.corrections.sheet import Sheet
from app.services.corrections.vocabulary import Vocabulary, classes_given
from app.services.data.retyping import number_in
from app.services.data.stamps import ANSWERED, PROPAGATED, Stamp, label_digest, untouched
from app.services.labelling.sessions import Sessions
from app.session.labels import Labels
from app.session.ledger import Ledger

MOST_REPLAYS = 4
CONFIDENCE_ROUNDING = 1.5e-4
Lines = Mapping[int, int]  # from a line of the sheet to its row


@dataclass
class Edits:
    typed: list[int]  # lines
    doubtful: int = 0  # guesses that may have been edited, or may have moved since


def stamped_edits(
    lines: Lines,
    texts: list[str],
    stamps: Mapping[int, Stamp],
    sources: list[str],
    names: Vocabulary,
    now: Labels,
) -> Edits:
    same = untouched(Counter((stamps[line].label, texts[line]) for line in lines), names.known)
    kept = {line for line in lines if (stamps[line].label, texts[line]) in same}
    answers = [(lines[line], texts[line]) for line in kept if stamps[line].source == ANSWERED]
    names.learn_renames(answers, classes_given(now.state))
    confirmed = {line for line in kept if stamps[line].source == PROPAGATED and sources[line] == "answered"}
    return Edits([line for line in lines if line not in kept or line in confirmed])


def answered_since_export(stamp: Stamp | None, name: str, names: Vocabulary, class_id: int) -> bool:
    """Whether the row's present answer, `class_id` called `name`, differs from the exported one."""
    if stamp is None:
        return False
    earlier = [name, *(old for old, now in (names.known | names.renamed).items() if now == class_id)]
    return stamp.source != ANSWERED or stamp.label not in map(label_digest, earlier)


def unstamped_edits(
    lines: Lines, texts: list[str], sheet: Sheet, names: Vocabulary, now: Labels, sessions: Sessions
) -> Edits:
    """Find the edited lines of an export without stamps, by replaying the log to see what was exported."""
    sources, given = [cell.lower() for cell in sheet.named("land_source")], classes_given(now.state)
    answered = {line: row for line, row in lines.items() if sources[line] == "answered"}
    guessed = {line: row for line, row in lines.items() if sources[line] == "propagated"}
    confidence = [number_in(cell) for cell in sheet.named("land_confidence")] if guessed else []

    def fits(labels: Labels) -> bool:
        then = labels.prediction
        return all(then.answered[row] for row in answered.values()) and all(
            not then.answered[row]
            and (sure := confidence[line]) is not None
            and abs(float(sure) - then.confidence[row]) <= CONFIDENCE_ROUNDING
            for line, row in guessed.items()
        )

    then = next(filter(fits, _versions(now, set(answered.values()), sessions)), None) if guessed else None
    class_ids = [*(then or now).prediction.classes, None]
    codes = (then or now).prediction.codes
    if then:
        _learn_renames(names, [(class_ids[codes[row]], texts[line]) for line, row in guessed.items()])
    meant = cache(names.candidates)
    moved = [line for line, row in guessed.items() if class_ids[codes[row]] not in meant(texts[line])]
    typed = [line for line, row in answered.items() if meant(texts[line]).isdisjoint(given.get(row, ()))]
    typed += [line for line in lines if line not in answered and line not in guessed]
    # An unknown name may be a class's old name rather than an edit. It is surely an edit if the file also
    # has the row's class under its present name.
    named = set().union(*map(names.presently_called, {texts[line] for line in lines}))
    sure = [n for n in typed if n not in answered or meant(texts[n]) or named & given.get(lines[n], set())]
    doubtful = len(typed) - len(sure)
    return Edits(sure + moved, doubtful) if then else Edits(sure, doubtful + len(moved))


def _learn_renames(names: Vocabulary, exported: list[tuple[int | None, str]]) -> None:
    """Detect renames: if no exported guess of a class has its present name, the commonest is its old one."""
    seen = {class_id for class_id, text in set(exported) if class_id in names.presently_called(text)}
    for (class_id, text), _ in Counter(exported).most_common():
        if class_id is not None and class_id not in seen and text and not names.candidates(text):
            names.renamed[text] = class_id
            seen.add(class_id)


def _versions(now: Labels, answered: set[int], sessions: Sessions) -> Iterator[Labels]:
    """The present labels, then those from when the last of these rows had just been answered."""
    yield now
    state = now.state
    entries = state.ledger.entries.values()
    first = {e.row: e.action_id for e in reversed(entries) if e.class_id is not None}
    if not answered <= first.keys():
        return
    since = max((first[row] for row in answered), default=0)
    for action in sorted({e.action_id for e in entries if e.action_id >= since})[:MOST_REPLAYS]:
        ledger = Ledger(
            {e.id: e for e in entries if e.action_id <= action},
            state.ledger.successors,
            state.ledger.favoured,
        )
        then = replace(state, ledger=ledger)
        yield Labels(then, sessions.open(state.session.id).learners.predict(then))
