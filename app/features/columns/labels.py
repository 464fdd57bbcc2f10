"""What the cells of a column of existing labels mean: a class, or no label."""

import ast
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pyarrow.compute as pc

from app.features.columns.names import EXPORTED_NAME
from app.features.columns.words import folded
from app.features.extraction import Extraction
from app.options.reading import ReadOptions
from app.phrases import counted, listing, quote
from app.readers.cells import stored_batches
from app.readers.references.ris import decision_in
from app.readers.spellings import BLANKS, is_missing
from app.readers.tables.label_studio import classes_in

# Spellings of "missing" that are also the names of real classes.
WORDS = {"none", "unknown", "nil", "missing"}
ABBREVIATIONS = {"na", "n/a", "n.a.", "n.a", "null", "nd"}
WHOLE_NUMBER = re.compile(r"(-?\d+)(?:[.,]0{1,2}|\.0+(?<!\.000))?")  # 1.000 may be a thousand.
NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?")
MARKER = re.compile(r"-1|-100|-99+")
# Punctuation that seldom means anything in a name. That of "C++", "A-" and "1.5" does.
OUTER_MARKS = " .,;:!?。、\"'“”‘’«»"
INNER_MARKS = re.compile(r"(?<=[^\W\d_])[-_.,'’ ]+(?=[^\W\d_])")
NUMPY_LIST = re.compile(r"\[('[^']*'\s+)+'[^']*'\]|\[(\d+\s+)+\d+\]")
LONGEST_LIST = 2000
LETTERS_IN_AN_ALPHABET = 10

MOST_COLUMNS, MOST_VALUES = 20, 10_000


@dataclass
class LabelMapping:
    """The class that each distinct cell of a column of labels stands for, and warnings about any guesses."""

    names: dict[str, str]  # For each cell its class, or "".
    guesses: list[str] = field(default_factory=list)  # Each completes a sentence that begins "The column X".


def read_labels(counts: Mapping[str, int], options: ReadOptions) -> LabelMapping:
    """Interpret a column of existing labels. `counts` says how often each cell occurs in it."""
    if any(map(decision_in, counts)):  # These are a screening tool's notes, which also hold other remarks.
        return LabelMapping({cell: decision_in(cell) or "" for cell in counts})
    listed = {cell: _classes(cell) for cell in counts}
    alone = {names[0] for names in listed.values() if names and len(names) == 1}
    for cell, names in listed.items():
        # doccano's CSV joins a row's labels with #.
        parts = names[0].split("#") if names and len(names) == 1 else []
        if len(parts) > 1 and all(parts) and sum(part in alone for part in parts) > 1:
            listed[cell] = None
    found = LabelMapping(
        {cell: names[0] if names and len(names) == 1 else "" for cell, names in listed.items()}
    )
    if several := [cell for cell, names in listed.items() if names is None or len(names) > 1]:
        found.guesses.append(
            f"has several labels or marked parts in {counted(sum(map(counts.__getitem__, several)), 'row')}, "
            f"such as {quote(several[0])}. Those start without any, unless a row takes several tags."
        )
    has_blanks = any(names == [] for names in listed.values())
    _drop_missing(found, counts, has_blanks, options.no_label)
    _merge(found, counts, options.label_case)
    if twins := near_duplicates(filter(None, found.names.values())):
        found.guesses.append(
            f"has names that differ only in punctuation, such as {listing([*map(quote, twins[0])])}, read as "
            "separate classes. If they are one, merge them under Classes in Settings."
        )
    return found


def read_tags(counts: Mapping[str, int], options: ReadOptions) -> dict[str, list[str]]:
    """The same for cells that are lists or joined names. A blank cell is left out, and `[]` has no tags."""
    parts = split_tags(counts)
    singly: Counter[str] = Counter()
    for cell, own in parts.items():
        singly.update(dict.fromkeys(own, counts[cell]))
    names, found = read_labels(singly, options).names, {}
    for cell, own in parts.items():
        # A semicolon joins the names of tags, so none can hold one.
        if (kept := sorted({names[part].replace(";", ",") for part in own} - {""})) or not own:
            found[cell] = kept
    return found


def split_tags(cells: Iterable[str]) -> dict[str, list[str]]:
    """The names in each of a column's cells that is not blank."""
    lists = {cell: _listed(cell) for cell in cells if _trimmed(cell)}
    joiner = _joiner([cell for cell, names in lists.items() if names is None])
    return {cell: cell.split(joiner) if names is None else names for cell, names in lists.items()}


def _listed(cell: str) -> list[str] | None:
    """The names in a list, as JSON, Python or NumPy writes it. None for any other cell."""
    if NUMPY_LIST.fullmatch(cell := _trimmed(cell)):
        return [quoted or number for quoted, number in re.findall(r"'([^']*)'|(\d+)", cell)]
    names = _classes(cell)
    return None if names == [cell] else names or ([] if names is not None else [""])


def _joiner(cells: list[str]) -> str:
    """A comma or the like may be part of a name. It joins names if the parts turn up in other cells too."""
    if not any(";" in cell for cell in cells):
        for joiner in "|#,":
            split = [{*map(_trimmed, cell.split(joiner))} - {""} for cell in cells]
            seen = Counter(part for parts in split for part in parts)
            recur = [seen[part] > 1 for parts in split if len(parts) > 1 for part in parts]
            if recur and (joiner == "|" or 2 * sum(recur) >= len(recur)):
                return joiner
    return ";"


def near_duplicates(names: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs of names that differ only in punctuation, such as `card` and `card.`, the earlier one first."""
    first: dict[str, str] = {}
    twins = []
    for name in names:
        bare = folded(name).rstrip(OUTER_MARKS)
        bare = INNER_MARKS.sub("", bare if re.match(r"[.,]\d", bare) else bare.lstrip(OUTER_MARKS))
        if bare and folded(earlier := first.setdefault(bare, name)) != folded(name):
            twins.append((earlier, name))
    return twins


def _classes(cell: str) -> list[str] | None:
    """The names in a cell, which may be a list. None for a structure that holds something else."""
    cell = _trimmed(cell)
    if cell[:1] + cell[-1:] not in ("[]", "{}"):
        return [cell] if cell else []
    if len(cell) > LONGEST_LIST or NUMPY_LIST.fullmatch(cell):
        return None
    try:
        value = _parsed(cell)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return [cell]
    names = classes_in(value)
    return names and list(dict.fromkeys(filter(None, map(_trimmed, names))))


def _parsed(cell: str) -> Any:
    try:
        return json.loads(cell)
    except ValueError:
        return ast.literal_eval(cell)  # pandas writes lists as Python does.


def _trimmed(text: str) -> str:
    return text.strip().strip(BLANKS).strip()


def _plain(name: str) -> str:
    """The name with a whole number spelt plainly, so that 1.0 and 1 are one class."""
    whole = WHOLE_NUMBER.fullmatch(folded(name).replace("−", "-"))
    return whole[1] if whole else name


def _totals(found: LabelMapping, counts: Mapping[str, int]) -> Counter[str]:
    totals: Counter[str] = Counter()
    for cell, name in found.names.items():
        if name:
            totals[name] += counts[cell]
    return totals


def _drop_missing(
    found: LabelMapping, counts: Mapping[str, int], has_blanks: bool, given: str | None
) -> None:
    """Remove the names that mean no label: those `given` in the option, or else those that look like it."""
    spellings = _totals(found, counts)
    keys = {name: folded(_plain(name)) for name in spellings}
    if given is not None:
        dropped = {folded(_plain(part.strip())) for part in given.split(",")} - {"blank"}
    else:
        totals: Counter[str] = Counter()
        for name, key in keys.items():
            totals[key] += spellings[name]
        doubtful = {key for key in totals if is_missing(key) or MARKER.fullmatch(key)}
        dropped = {key for key in doubtful if not _is_class(key, totals, list(spellings), has_blanks)}
        if kept := [quote(name) for name in spellings if keys[name] in doubtful - dropped]:
            found.guesses.append(
                f"has {listing(kept)}, read as a class. "
                "If it means no label, name it in the option “no_label”."
            )
        worded = WORDS | ABBREVIATIONS | set(filter(MARKER.fullmatch, dropped))
        if gone := [quote(name) for name in spellings if keys[name] in dropped & worded]:
            found.guesses.append(
                f"has {listing(gone)}, read as no label. "
                "If it is a class, set the option “no_label” to “blank”."
            )
    found.names = {cell: "" if keys.get(name) in dropped else name for cell, name in found.names.items()}


def _is_class(key: str, totals: Counter[str], spellings: list[str], has_blanks: bool) -> bool:
    """Whether a name such as "none" or -1 is a real class, chiefly because another marks unlabelled rows."""
    others = {other for other in totals if other != key and not is_missing(other)}
    if MARKER.fullmatch(key):
        if key != "-1":
            return any(re.match(r"-\d", other) and not MARKER.fullmatch(other) for other in others)
        if others == {"0", "1"}:  # Sentiment, unless it looks as if labelling had only begun.
            return has_blanks or 2 * totals[key] <= totals.total()
        return others in ({"1"}, {"+1"}, {"0", "+1"}) or "-2" in others
    gaps = {other for other in totals if other != key and is_missing(other) and other not in WORDS}
    if key in ABBREVIATIONS:
        numbered = all(map(NUMBER.fullmatch, others))
        return has_blanks and totals[key] > 1 and not numbered and not gaps & ABBREVIATIONS
    if key not in WORDS or not others:
        return False
    if has_blanks or gaps:
        return True
    # Python's None stands out among numbers or small letters. "None" beside "Mild" does not.
    capitals = {name[0].isupper() for name in spellings if folded(name) in others and name[0].isalpha()}
    own = {name[0].isupper() for name in spellings if folded(name) == key}
    return key == "none" and bool(own & capitals) and not others <= {"true", "false"}


def _merge(found: LabelMapping, counts: Mapping[str, int], match_case: bool | None) -> None:
    """Merge the spellings of each class, such as "Cat" and "cat", into the commonest."""
    totals = _totals(found, counts)
    letters = [name for name in totals if len(name) == 1 and name.islower() and name.upper() in totals]
    keep_case = len(letters) >= LETTERS_IN_AN_ALPHABET if match_case is None else match_case
    groups = defaultdict(list)
    for name, _ in totals.most_common():
        groups[_plain(name) if keep_case else folded(_plain(name))].append(name)
    # Beside 1.5, the class 1.0 keeps its decimals.
    fractions = any(NUMBER.fullmatch(name) and not WHOLE_NUMBER.fullmatch(name) for name in totals)
    chosen = {
        name: group[0] if fractions else _plain(group[0]) for group in groups.values() for name in group
    }
    found.names = {cell: chosen.get(name, "") for cell, name in found.names.items()}
    cased = [(a, b) for a, *rest in groups.values() for b in rest if _capitals(a) != _capitals(b)]
    if cased and match_case is None:
        found.guesses.append(
            f"has names that differ only in letter case, such as {listing([*map(quote, cased[0])])}, read as "
            "one class. If they are two, set the option “label_case”."
        )


def _capitals(name: str) -> int:
    return sum(map(str.isupper, name))


def warn_of_labels(columns: dict[int, str], extraction: Extraction) -> None:
    """`columns` has the name of each column of labels, by its position."""
    own = [at for at, name in columns.items() if not EXPORTED_NAME.fullmatch(name)][:MOST_COLUMNS]
    counts: dict[int, Counter[str]] = {at: Counter() for at in own}
    for _, batch in stored_batches(extraction.folder) if own else ():
        for at, seen in counts.items():
            if len(seen) <= MOST_VALUES:
                found = pc.value_counts(batch.column(at))
                seen.update(dict(zip(*(part.to_pylist() for part in found.flatten()), strict=True)))
    for at, seen in counts.items():
        for guess in read_labels(seen, extraction.options).guesses if len(seen) <= MOST_VALUES else ():
            extraction.warn(f"The column {quote(columns[at])} {guess}")
