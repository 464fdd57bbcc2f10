"""Importing a file of labels, as one step of undo."""

from dataclasses import dataclass

from app.errors import Invalid, TooLarge
from app.features.columns.labels import near_duplicates
from app.limits import Limits
from app.options.reading import ReadOptions
from app.phrases import quote
from app.readers.source import Upload
from app.services.corrections.proposal import MOST_LISTED, Correction, ImportReport, Proposal, ProposedLabel
from app.services.corrections.sheet import read_sheet
from app.services.data.datasets import display_name
from app.services.labelling.imports import MAX_IMPORTED
from app.services.labelling.sessions import Sessions
from app.session.class_names import MAX_CLASSES
from app.session.labels import Labels
from app.session.state import State
from app.store.db.models import Kind, Via
from app.store.folders import DatasetFolder


@dataclass(frozen=True)
class Import:
    draft: DatasetFolder
    files: list[str]
    options: ReadOptions
    id_column: str | None
    label_column: str | None
    dry_run: bool


def import_file(
    sessions: Sessions, limits: Limits, session_id: str, annotator: str, job: Import
) -> ImportReport:
    if len(job.files) != 1:
        raise Invalid("Send one file of labels, as a multipart part named 'file'.")
    upload = Upload(display_name(job.files[0]), job.draft.upload(0))
    sheet = read_sheet(upload, job.options, limits, job.draft.rows("labels"))
    now = sessions.labels(session_id)
    proposal = Proposal(sheet, now, sessions, job.id_column, job.label_column)
    if job.dry_run:
        _changes(proposal, now.state, now)
        return proposal.report
    # Others may have answered while the file was read, so what differs is settled under the lock.
    with sessions.changing(session_id, annotator) as change:
        changes = _changes(proposal, change.state, now)
        created = {name: change.class_named(name).id for name in proposal.report.new_classes}
        for row, label in changes.items():
            change.log(Kind.IMPORTED, row, created[label] if isinstance(label, str) else label, Via.FILE)
    proposal.report.action_id = change.action_id
    return proposal.report


def _changes(proposal: Proposal, state: State, before: Labels) -> dict[int, int | str]:
    """The labels to record, which are also entered in the report."""
    ledger, usable, report = state.ledger, state.prepared.rows.usable, proposal.report
    changes: dict[int, int | str] = {}
    settled = junk = 0
    for row, wanted in proposal.wanted.items():
        label = wanted.label if isinstance(wanted.label, str) else state.class_now(wanted.label).id
        answer = ledger.answers.get(row)
        if (row in ledger.aside and not proposal.is_export) or (usable is not None and not usable[row]):
            junk += 1
        elif answer and answer.class_id == label and not answer.by_machine:
            continue
        elif row in ledger.rulings:
            settled += 1
        else:
            changes[row] = label
            if len(report.changes) < MOST_LISTED:
                report.changes.append(_correction(row, ProposedLabel(wanted.id, label), state, before))
    report.note(junk, "Labels left out because their rows are junk or have no data", "Bring junk back first.")
    report.note(settled, "Labels left out because of a ruling", "Reopen those rows on the Team page.")
    report.note(len(changes.keys() & ledger.aside.keys()), "Edited rows that are junk", "They come back.")
    report.changed = len(changes)
    report.new_classes = sorted({label for label in changes.values() if isinstance(label, str)})
    if len(changes) > MAX_IMPORTED:
        raise TooLarge(
            f"The file changes {len(changes):,} rows, and the limit is {MAX_IMPORTED:,}. Split it."
        )
    if len(state.classes) + len(report.new_classes) > MAX_CLASSES:
        raise TooLarge(f"With this file the labelling session would have over {MAX_CLASSES:,} classes.")
    for known, new in near_duplicates([*(each.name for each in state.classes.values()), *report.new_classes]):
        if new in report.new_classes:
            report.warnings.append(
                f"The new class {quote(new)} differs from {quote(known)} only in punctuation."
            )
    return changes


def _correction(row: int, wanted: ProposedLabel, state: State, before: Labels) -> Correction:
    code = -1 if state.awaits_audit(row) else before.prediction.codes[row]  # an open audit stays blind
    after = wanted.label if isinstance(wanted.label, str) else state.classes[wanted.label].name
    return Correction(
        row, wanted.id, before.classes[code].name if code >= 0 else None, row in state.answers, after
    )
