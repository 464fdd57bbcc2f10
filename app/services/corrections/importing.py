"""Importing a file of labels, or a scene's study area, as one step of undo."""

from dataclasses import dataclass

import numpy as np

from app.errors import Invalid, TooLarge
from app.features.columns.labels import near_duplicates
from app.limits import Limits
from app.options.reading import ReadOptions
from app.phrases import quote
from app.readers.source import Upload
from app.services.corrections.field_data import FieldLabels, study_area
from app.services.corrections.field_files import is_field_data, read_field_data
from app.services.corrections.proposal import MOST_LISTED, Correction, ImportReport, Proposal, ProposedLabel
from app.services.corrections.sheet import read_sheet
from app.services.data.datasets import display_name
from app.services.labelling.aside import set_study_area, study_area_changes
from app.services.labelling.imports import MAX_IMPORTED
from app.services.labelling.sessions import Sessions
from app.session.labels import Labels
from app.session.state import State
from app.session.tags import split_names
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

    @property
    def uploads(self) -> list[Upload]:
        return [Upload(display_name(name), self.draft.upload(at)) for at, name in enumerate(self.files)]


def import_file(
    sessions: Sessions, limits: Limits, session_id: str, annotator: str, job: Import
) -> ImportReport:
    uploads, folder, now = job.uploads, job.draft.rows("labels"), sessions.labels(session_id)
    proposal: Proposal | FieldLabels
    if now.state.dataset.kind == "scene" and is_field_data(uploads):
        found = read_field_data(uploads, now.state.prepared.rows, job.options, limits, folder)
        proposal = FieldLabels(found, now, job.label_column)
    elif len(uploads) == 1:
        sheet = read_sheet(uploads[0], job.options, limits, folder)
        proposal = Proposal(sheet, now, sessions, job.id_column, job.label_column)
    else:
        raise Invalid("Send one file of labels, as a multipart part named 'file'.")
    if job.dry_run:
        _changes(proposal, now.state, now)
        return proposal.report
    # Others may have answered while the file was read, so what differs is settled under the lock.
    with sessions.changing(session_id, annotator) as change:
        changes = _changes(proposal, change.state, now)
        named = sorted({label for label in changes.values() if isinstance(label, str)})
        created = {name: change.class_id(name) for name in named}
        for row, label in changes.items():
            change.log(Kind.IMPORTED, row, created[label] if isinstance(label, str) else label, Via.FILE)
    proposal.report.action_id = change.action_id
    return proposal.report


def import_study_area(
    sessions: Sessions, limits: Limits, session_id: str, annotator: str, job: Import
) -> ImportReport:
    """The report's `changed` counts the pixels that enter or leave the study area."""
    state = sessions.state(session_id)
    rows = state.prepared.rows
    if state.dataset.kind != "scene":
        raise Invalid("Only a scene can have a study area, and this dataset is none.")
    if not is_field_data(job.uploads):
        raise Invalid("A study area is a raster that is 0 outside it, or a GeoJSON file of polygons.")
    inside, report = study_area(
        read_field_data(job.uploads, rows, job.options, limits, job.draft.rows("area"))
    )
    outside = np.flatnonzero(~inside).tolist()
    report.changed, report.inside = len(study_area_changes(state, outside)), int(inside.sum())
    lost = sum(not inside[row] for row in state.answers)
    report.note(
        lost, "Answers outside the study area", "They are kept, but count for nothing while it stands."
    )
    if state.last_audit and not state.ledger.outside.keys() >= set(outside):
        report.warnings.append("Earlier audits drew from pixels outside it, so they are withdrawn.")
    if not job.dry_run:
        with sessions.changing(session_id, annotator) as change:
            set_study_area(change, outside)
        report.action_id = change.action_id
    return report


def _changes(proposal: Proposal | FieldLabels, state: State, before: Labels) -> dict[int, int | str]:
    """The labels to record, which are also entered in the report."""
    ledger, usable, report = state.ledger, state.prepared.rows.usable, proposal.report
    changes: dict[int, int | str] = {}
    settled = junk = outside = 0
    for row, wanted in proposal.wanted.items():
        label = wanted.label if isinstance(wanted.label, str) else state.class_now(wanted.label).id
        answer = ledger.answers.get(row)
        if row in ledger.outside:
            outside += 1
        elif (row in ledger.aside and not proposal.is_export) or (usable is not None and not usable[row]):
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
    report.note(outside, "Labels left out because they are outside the study area", "Widen it first.")
    report.note(settled, "Labels left out because of a ruling", "Reopen those rows on the Team page.")
    report.note(len(changes.keys() & ledger.aside.keys()), "Edited rows that are junk", "They come back.")
    report.changed = len(changes)
    named = {label for label in changes.values() if isinstance(label, str)}
    if state.multilabel:
        named = {tag for each in named for tag in split_names(each)}
        named -= {tag.name for tag in state.classes.values()}
    report.new_classes = sorted(named)
    if len(changes) > MAX_IMPORTED:
        raise TooLarge(
            f"The file changes {len(changes):,} rows, and the limit is {MAX_IMPORTED:,}. Split it."
        )
    most, kind = state.class_limit
    if len(state.classes) + len(report.new_classes) > most:
        raise TooLarge(f"With this file the labelling session would have over {most:,} {kind}.")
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
