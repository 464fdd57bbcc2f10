"""The account of a search for one class, as a systematic review reports it. It needs no audit."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from app.services.data.sources import Source, sources_of
from app.session import finding
from app.session.ledger import Entry
from app.session.state import State
from land_core import Recall
from land_core.labelling.labels import copy_keys
from land_core.metrics import cohen_kappa


@dataclass(frozen=True)
class Flow:
    """PRISMA 2020's counts. Each record is in exactly one of the parts that `identified` is the sum of."""

    identified: int
    duplicates: int
    removed: int  # blank, or marked as junk
    not_screened: int
    skipped: int  # of those not screened
    excluded: int
    reasons: list[tuple[str | None, int]]  # of those excluded, the commonest first and None last
    included: int
    disputed: int  # of those included

    @property
    def screened(self) -> int:
        return self.excluded + self.included

    @property
    def distinct(self) -> int:
        return self.screened + self.not_screened


@dataclass(frozen=True)
class Pair:
    """How far two people agree on including, before any ruling."""

    screeners: tuple[str, str]
    shared: int
    agreed: int
    blind: int  # the shared rows that both decided while the session was blind
    kappa: float | None  # None if both always said the same thing, so that chance agreement is total


@dataclass(frozen=True)
class Screening:
    sources: list[Source]
    flow: Flow
    pairs: list[Pair]
    recall: Recall
    # The screened records, by who decided them.
    read_twice: int
    read_once: int
    decided_otherwise: int  # by a file, a filter, a machine, the reference or a ruling alone
    rulings: int
    awaiting_second: int

    @property
    def settled(self) -> bool:
        return self.recall.can_stop and not (self.flow.disputed or self.awaiting_second)


def screening(state: State) -> Screening:
    recall, geometry = finding.recall(state), state.prepared.geometry
    keys, verdicts = copy_keys(geometry), finding.verdicts(state)
    records = defaultdict(list)  # the answered rows of each distinct record
    for row in verdicts:
        if geometry.usable[row]:
            records[int(keys[row])].append(row)
    reasons: Counter[str | None] = Counter()
    disputed = 0
    for rows in records.values():
        if (said := {verdicts[row] for row in rows}) == {False}:
            reasons[next(filter(None, map(state.reasons.get, rows)), None)] += 1
        else:
            disputed += True not in said
    readers = Counter(min(2, len(set().union(*map(state.readers, rows)))) for rows in records.values())
    total, usable = len(keys), keys[geometry.usable]
    duplicates, not_screened = len(usable) - len(np.unique(usable)), recall.unread + recall.skipped
    flow = Flow(
        identified=total,
        duplicates=duplicates,
        removed=total - duplicates - recall.read - not_screened,
        not_screened=not_screened,
        skipped=recall.skipped,
        excluded=reasons.total(),
        reasons=sorted(reasons.items(), key=lambda each: (each[0] is None, -each[1], each[0])),
        included=recall.found,
        disputed=disputed,
    )
    return Screening(
        sources_of(state.prepared),
        flow,
        list(_pairs(state)),
        recall,
        read_twice=readers[2],
        read_once=readers[1],
        decided_otherwise=readers[0],
        rulings=len(state.settled),
        awaiting_second=len({keys[row] for row in state.second_questions()}),
    )


def _pairs(state: State) -> Iterator[Pair]:
    """A decision that was changed after the blind was lifted counts as it stood before."""
    sought, was_blind = state.sought, state.session.was_blind
    decisions: dict[str, dict[int, Entry]] = defaultdict(dict)
    for entry in state.ledger.unpainted:
        if entry.way.opinion and entry.class_id is not None and entry.row not in state.ledger.aside:
            earlier = decisions[entry.annotator].get(paper := state.prepared.copies(entry.row)[0])
            if earlier is None or was_blind(entry.action_id) or not was_blind(earlier.action_id):
                decisions[entry.annotator][paper] = entry
    assert sought
    for one, other in combinations(sorted(decisions), 2):
        shared = [
            (own, decisions[other][row]) for row, own in decisions[one].items() if row in decisions[other]
        ]
        if shared:
            first, second = ([pair[at].class_id == sought.id for pair in shared] for at in (0, 1))
            yield Pair(
                (one, other),
                len(shared),
                agreed=sum(a == b for a, b in zip(first, second, strict=True)),
                blind=sum(was_blind(a.action_id) and was_blind(b.action_id) for a, b in shared),
                kappa=cohen_kappa(first, second) if len({*first, *second}) > 1 else None,
            )
