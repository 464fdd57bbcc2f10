"""From a sheet to the labels that it asks for, and the report of what was left out."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache

from app.errors import Invalid, TooLarge
from app.features.columns.names import EXPORTED_NAME, TAG_COLUMN
from app.phrases import SEPARATOR, listing, quote
from app.services.corrections.edits import answered_since_export, stamped_edits, unstamped_edits
from app.services.corrections.matching import FOREIGN, MIXED, Matcher
from app.services.corrections.sheet import Sheet, name_key
from app.services.corrections.vocabulary import TagVocabulary, Vocabulary
from app.services.data.stamps import ANSWERED, UNLABELLED, label_digest
from app.services.labelling.sessions import Sessions
from app.session.class_names import MAX_CLASSES
from app.session.decisions import in_own_words
from app.session.labels import Labels
from app.session.tags import split_names

MOST_LISTED = 200
TICKED = {"1", "1.0", "true", "x", "yes"}  # in a tag's column
TAKE_ALL = "To take a file's every label, rename “land_label” to “label”."
CONTRADICTED = "The file gives this row different labels."


@dataclass
class Correction:
    row: int
    id: str
    before: str | None
    was_answered: bool
    after: str


@dataclass
class Stray:
    line: int  # among the file's rows of data, from 1
    id: str
    reason: str


@dataclass
class ImportReport:
    rows: int
    id_column: str
    label_column: str
    columns: list[str]
    warnings: list[str]
    changed: int = 0
    unmatched: int = 0
    changes: list[Correction] = field(default_factory=list)
    unmatched_rows: list[Stray] = field(default_factory=list)
    new_classes: list[str] = field(default_factory=list)
    action_id: int | None = None
    inside: int | None = None  # for a study area, its pixels

    def leave_out(self, line: int, id: str, reason: str) -> None:
        self.unmatched += 1
        if len(self.unmatched_rows) < MOST_LISTED:
            self.unmatched_rows.append(Stray(line + 1, id[:200], reason))

    def note(self, count: int, what: str, advice: str) -> None:
        if count:
            self.warnings.append(f"{what}: {count:,}. {advice}")


@dataclass(frozen=True)
class ProposedLabel:
    id: str
    label: int | str  # a class's ID, or a new class's name


class Proposal:
    def __init__(
        self, sheet: Sheet, now: Labels, sessions: Sessions, id_column: str | None, label_column: str | None
    ) -> None:
        rows = now.state.prepared.rows
        self._sheet, self._now, self._sessions = sheet, now, sessions
        self._matcher = Matcher(sheet, rows, id_column, label_column, now.state.prepared.duplicates)
        self._own = {name_key(name) for name in rows.manifest.columns}
        key = self._matcher.key
        labels = sheet.label_column(label_column, key, self._own)
        self._texts = sheet.labels(labels)
        self.report = ImportReport(
            sheet.height, sheet.names[key], sheet.names[labels], sheet.names, sheet.warnings
        )
        lines = self._match()
        ours = sheet.keys[labels] == "land label"
        self.is_export = ours and not {"land source", "land stamp"}.isdisjoint(sheet.keys)
        if now.state.multilabel and self.is_export:
            self._follow_tag_columns()
        self._names = TagVocabulary(now.state, self._texts) if now.state.multilabel else Vocabulary(now.state)
        if not self.is_export:
            self._texts = in_own_words(self._texts, now.state)
        typed = self._edited_lines(lines) if self.is_export else self._labelled_lines(lines)
        if ours and not self.is_export and 2 * len(typed) > rows.manifest.rows:
            typed = self._without_guesses(typed)
        self.wanted = self._resolve(typed)

    def _follow_tag_columns(self) -> None:
        """Where the joined names are as they were exported, an edit of a tag's 0 or 1 counts instead."""
        sheet, texts = self._sheet, list(self._texts)
        # If the dataset was itself an export, its own columns of tags come back with a number.
        columns = {
            name.removeprefix(TAG_COLUMN): sheet.cells(at)
            for at, name in enumerate(sheet.names)
            if name.startswith(TAG_COLUMN) and not self._is_own_column(name)
        }
        for line, stamp in enumerate(self._matcher.stamps if columns else ()):
            if stamp and stamp.label == label_digest(texts[line]):
                own = split_names(texts[line])
                marks = {tag: cells[line].lower() for tag, cells in columns.items()}
                added = [tag for tag, mark in marks.items() if mark in TICKED and tag not in own]
                kept = [tag for tag in own if tag not in marks or marks[tag] in TICKED]
                if added or kept != own:
                    texts[line] = SEPARATOR.join(kept + added)
        self._texts = texts

    def _is_own_column(self, name: str) -> bool:
        numbered = re.fullmatch(r"(.*)_\d+", name)
        if numbered and name_key(numbered[1]) in self._own:
            return True
        tags = self._now.state.classes.values()
        return name_key(name) in self._own and all(TAG_COLUMN + tag.name != name for tag in tags)

    def _match(self) -> dict[int, int]:
        lines, foreign = {}, 0
        for line, row in enumerate(self._matcher.rows()):
            if isinstance(row, str):
                self._leave_out(line, row)
                foreign += row == FOREIGN
            else:
                lines[line] = row
        matcher = self._matcher
        self.report.note(
            matcher.by_cells, "Rows matched by their other cells", "The file's IDs are not the dataset's."
        )
        self.report.note(
            sum(not matcher.stamps[line] and matcher.was_rounded(line, row) for line, row in lines.items()),
            "IDs that a spreadsheet seems to have rounded",
            "Each fits only one row, and was matched to it.",
        )
        if foreign and not lines:
            self.report.warnings.append("This is an export of another dataset.")
        if self._sheet.keys[self._matcher.key] == "row" and "row" not in self._own:
            self.report.warnings.append(
                "The column “row” was read as LAND's row numbers, which count from 0."
            )
        return lines

    def _leave_out(self, line: int, reason: str) -> None:
        self.report.leave_out(line, self._matcher.ids[line], reason)

    def _labelled_lines(self, lines: dict[int, int]) -> dict[int, int]:
        """The lines that have a label. In a table that is not an export, every label counts as an answer."""
        filled = {line: row for line, row in lines.items() if not self._names.is_blank(self._texts[line])}
        if lines and not filled:
            self.report.warnings.append(f"The column {quote(self.report.label_column)} has no labels.")
        unlike = sum(not self._matcher.resembles(line, row) for line, row in filled.items())
        self.report.note(
            unlike, "Rows whose other cells differ from the dataset's", "Check that it is the same data."
        )
        return filled

    def _without_guesses(self, lines: dict[int, int]) -> dict[int, int]:
        """Drop labels that equal the present ones, for an export that has lost its stamps and sources."""
        prediction, meant = self._now.prediction, cache(self._names.candidates)
        class_ids = [*prediction.classes, None]
        self.report.warnings.append(
            "Without “land_stamp”, every label that differs from the present one counts, old guesses too. "
            + TAKE_ALL
        )
        return {
            n: row
            for n, row in lines.items()
            if class_ids[prediction.codes[row]] not in meant(self._texts[n])
        }

    def _edited_lines(self, lines: dict[int, int]) -> dict[int, int]:
        sheet, texts, names, report = self._sheet, self._texts, self._names, self.report
        stamps = {line: stamp for line in lines if (stamp := self._matcher.stamps[line])}
        sources = [cell.lower() for cell in sheet.named("land_source")]
        is_blank, has_tags = cache(names.is_blank), self._now.state.multilabel

        def blank(text: str) -> bool:
            return is_blank(text) and not (has_tags and not text)  # an empty label is then one without tags

        stamped = {line: lines[line] for line in stamps}
        edited = stamped_edits(stamped, texts, stamps, sources, names, self._now).typed
        emptied = sum(blank(texts[line]) and stamps[line].source != UNLABELLED for line in edited)
        rest = {line: row for line, row in lines.items() if line not in stamps}
        emptied += sum(blank(texts[line]) and bool(sources[line]) for line in rest)
        rest = {
            line: row
            for line, row in rest.items()
            if not blank(texts[line]) and (texts[line] or sources[line])
        }
        others = unstamped_edits(rest, texts, sheet, names, self._now, self._sessions)
        report.note(emptied, "Labels that were emptied", "Those rows stay as they are.")
        report.note(
            others.doubtful,
            "Labels left out because, without the column “land_stamp”, they may be old guesses",
            "Empty “land_source” on the rows that you corrected, and import the file again.",
        )
        ours, changed = self._now.state.answers, set(edited)
        meant = cache(names.candidates)
        alike = sum(len(meant(texts[line])) > 1 for line in stamps if line not in changed)
        report.note(
            alike,
            "Labels that were saved so that several classes look alike",
            "An edit among those cannot be seen. Correct the Excel export instead, and save it as xlsx.",
        )
        absent = sum(
            s.source == ANSWERED and lines[n] not in ours for n, s in stamps.items() if n not in changed
        )
        report.note(
            absent, "Unedited answers that this session does not have", f"They were left out. {TAKE_ALL}"
        )
        added = self._matcher.relabelled(lines)
        added += [n for n, key in zip(sheet.names, sheet.keys, strict=True) if key not in self._own]
        if added := [
            quote(n) for n in added if not EXPORTED_NAME.fullmatch(n) and not n.startswith("column_")
        ]:
            report.warnings.append(f"Labels were read from “land_label”, and not from {listing(added)}.")
        return {line: lines[line] for line in sorted(edited + others.typed) if not blank(texts[line])}

    def _resolve(self, typed: dict[int, int]) -> dict[int, ProposedLabel]:
        texts = dict.fromkeys(self._texts[line] for line in typed)
        if len(texts) > 2 * MAX_CLASSES and not self._now.state.multilabel:
            raise TooLarge(
                f"{quote(self.report.label_column)} has {len(texts):,} different values, and a labelling "
                f"session can have at most {MAX_CLASSES:,} classes. Choose a column of class names."
            )
        meanings = {text: self._meaning(text) for text in texts}
        by_row: defaultdict[int, dict[int, int | str]] = defaultdict(dict)
        for line, row in typed.items():
            if isinstance(meaning := meanings[self._texts[line]], Invalid):
                self._leave_out(line, str(meaning))
            elif not self._matcher.confirms_row(line, row):
                self._leave_out(line, MIXED)
            else:
                by_row[row][line] = meaning
        wanted, answers, replaced = {}, self._now.state.answers, 0
        for row, said in sorted(by_row.items()):
            if len(set(said.values())) > 1:
                for line in said:
                    self._leave_out(line, CONTRADICTED)
                continue
            line, label = said.popitem()
            wanted[row] = ProposedLabel(self._matcher.ids[line][:200], label)
            if answers.get(row, label) != label:
                name = self._now.state.classes[answers[row]].name
                replaced += answered_since_export(self._matcher.stamps[line], name, self._names, answers[row])
        self.report.note(replaced, "Edited rows that have been answered since the export", "The file wins.")
        for text, class_id in self._names.renamed.items():
            name = self._now.state.classes[class_id].name
            self.report.warnings.append(f"{quote(text)} was read as {quote(name)}, its present name.")
        return wanted

    def _meaning(self, text: str) -> int | str | Invalid:
        meaning = self._names.meaning(text)
        if meaning is None:
            return Invalid(f"{quote(text)} could be one of several classes.")
        try:
            return self._names.checked(meaning) if isinstance(meaning, str) else meaning
        except Invalid as error:
            return error
