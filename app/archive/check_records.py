"""Whether a labelling session from elsewhere names only rows, classes and lines that it has."""

from itertools import pairwise

from app.archive.container import Damaged, require
from app.archive.records import ArchivedAudit, ArchivedClass, SessionRecords
from app.store.db.audit_columns import FrozenLabels
from app.store.db.models import Kind


def check_session(found: SessionRecords, rows: int) -> None:
    for numbered in (found.classes, found.log):
        require(all(a < b for a, b in pairwise(each.id for each in numbered)), "its IDs are out of order")
    classes = {each.id: each for each in found.classes}
    _check_merges(classes)
    require(found.session.find_id in (None, *classes), "it seeks a class that is not there")
    _check_log(found, classes, rows)
    for number, audit in enumerate(found.audits, 1):
        require(audit.number == number, "its audits are out of order")
        require(audit.ended_by is not None or number == len(found.audits), "an earlier audit is still open")
        _check_audit(audit, classes, rows)
    require(all(lease.row < rows for lease in found.leases), "a question is about a row that is not there")
    require(
        len({lease.annotator for lease in found.leases}) == len(found.leases), "someone has two questions"
    )


def _check_merges(classes: dict[int, ArchivedClass]) -> None:
    ending = {class_id for class_id, each in classes.items() if each.merged_into is None}
    for class_id in classes:
        way: set[int] = set()
        at: int | None = class_id
        while at not in ending:
            if at is None or at not in classes or at in way:
                raise Damaged("a class is merged into itself, or into one that is not there")
            way.add(at)
            at = classes[at].merged_into
        ending |= way


def _check_log(found: SessionRecords, classes: dict[int, ArchivedClass], rows: int) -> None:
    row_of: dict[int | None, int] = {}
    action = 1
    for line in found.log:
        require(line.row < rows, "the log names a row that is not there")
        require(action <= line.action_id <= found.session.version, "the log's actions are out of order")
        labels = line.kind not in (Kind.SKIP, Kind.ODD, Kind.ASIDE, Kind.RETRACTION)
        require(line.class_id in classes if labels else line.class_id is None, "an answer has no known class")
        retracts = line.kind == Kind.RETRACTION
        takes_back = row_of.get(line.retracts_id) == line.row if retracts else line.retracts_id is None
        require(takes_back, "the log takes back a line that is not there")
        row_of[line.id], action = line.row, line.action_id


def _check_audit(audit: ArchivedAudit, classes: dict[int, ArchivedClass], rows: int) -> None:
    size = len(audit.rows)
    sound = len(set(audit.rows)) == len(audit.class_ids) == size <= audit.population <= rows
    known = max(audit.rows) < rows and classes.keys() >= set(audit.class_ids)
    require(sound and known, "an audit's sample names rows or classes that are not there")
    counts = audit.counts
    require((counts is None) == (audit.ended_by is None), "an audit is both open and ended")
    extra = audit.design.extra if audit.design else 0
    require(extra < size and (not extra or audit.frozen is not None), "an audit's design does not fit it")
    if counts is not None:
        _check_counts(dict(counts.items()), size, extra)
    if audit.frozen:
        _check_frozen(audit, audit.frozen, classes, rows)


def _check_counts(counts: dict[str, int], size: int, extra: int) -> None:
    problem = "an audit's counts do not add up"
    require("not_blind" in counts, problem)
    for prefix, most in [("", size), ("random_", size - extra)] if extra else [("", size)]:
        answered, correct, skipped = (counts.get(prefix + n, -1) for n in ("answered", "correct", "skipped"))
        require(skipped >= 0 and 0 <= correct <= answered <= most - skipped, problem)
    require(len(counts) == (7 if extra else 4), problem)


def _check_frozen(
    audit: ArchivedAudit, frozen: FrozenLabels, classes: dict[int, ArchivedClass], rows: int
) -> None:
    problem = "an audit's labels do not fit its sample"
    named = classes.keys() >= {*frozen.class_ids, *frozen.merged_ids, *frozen.merged_into}
    require(named and max(audit.rows) < frozen.rows <= rows, problem)
    try:
        codes = frozen.unpack()[0]
    except ValueError as error:
        raise Damaged(problem) from error
    require(codes.min() >= -1 and codes.max() < len(frozen.class_ids), problem)
    sampled = [frozen.class_ids[code] if code >= 0 else None for code in codes[audit.rows]]
    require(sampled == audit.class_ids and (codes >= 0).sum() == audit.population, problem)
