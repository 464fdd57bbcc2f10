"""Decides the role of every column of a table: from the option, from a stored dataset, or by a guess."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from app.errors import Invalid
from app.features.columns.names import (
    CERTAINTY_NAME,
    EXPORTED_NAME,
    ID_NAME,
    INDEX_NAME,
    LABEL_NAME,
    SUGGESTED_NAME,
)
from app.features.columns.numbers import parse
from app.features.columns.roles import decide_role, is_open_question, looks_partly_labelled, mostly_blank
from app.features.columns.tool_exports import roles_in_export
from app.features.columns.words import (
    WORDS_IN_A_PHRASE,
    WORDS_IN_A_SENTENCE,
    are_addresses,
    are_links_to_pages,
    mean_words,
)
from app.features.extraction import Extraction, another_kind
from app.options.reading import COMPARED_ROLES, Role
from app.phrases import listing, quote
from app.readers.cells import numbered_names
from app.readers.source import TableSource
from app.store.rows import Rows, column_label

LEFT_OUT = {
    "id": "as IDs, addresses or row counters",
    "label": "as existing labels",
    "ignored": "as of no use for that",
}
TEXT_COLUMN = "text"  # as readers call it
AS_CERTAINTY = "as the certainty of existing labels"


@dataclass
class ColumnPlan:
    names: list[str]
    roles: list[Role]
    order: list[int]  # The columns' positions, in the order of the features.

    def of(self, role: Role) -> list[int]:
        return [position for position in self.order if self.roles[position] == role]


def make_plan(
    table: TableSource, sample: pa.RecordBatch, decimals: list[str], rows: np.ndarray, extraction: Extraction
) -> ColumnPlan:
    names = _names(table.columns)
    if extraction.like:
        return _plan_like(extraction.like, names, extraction)
    given = {name.strip(): role for name, role in (extraction.options.roles or {}).items()}
    if unknown := [name for name in given if name not in names]:
        raise Invalid(
            f"The option “roles” names {_quoted(unknown)}, but the columns are {_quoted(names)}. "
            "Correct the name, or leave it out."
        )
    if table.is_texts:
        given.setdefault(names[0], "text")
    roles = [
        given.get(names[at]) or decide_role(table.columns[at], at, cells, parse(cells, decimals[at]), rows)
        for at, cells in enumerate(sample.columns)
    ]
    for at, name in enumerate(names):
        if table.columns[at] in table.categories and _suits_a_category(roles[at], sample.column(at)):
            roles[at] = given.setdefault(name, "category")
    plan = ColumnPlan(names, roles, list(range(len(names))))
    guessed = [at for at, name in enumerate(names) if name not in given]
    exported = roles_in_export(names, roles, sample)
    for at in set(guessed).intersection(exported):
        roles[at] = exported[at]
    _leave_out_sparse(plan, [at for at in guessed if at not in exported], sample)
    certainties = _leave_out_certainties(plan, guessed)
    if extraction.own_embeddings:
        return plan
    compared = [at for at, role in enumerate(roles) if role in COMPARED_ROLES]
    if not compared or len(names) == 1:
        _choose_fallback_columns(plan, guessed, sample, decimals, extraction)
    if len(compared) == 1 and (only := compared[0]) in guessed:
        # With nothing to weigh them against, sentences say more as texts, and lists keep their own scale.
        if roles[only] == "category" and mean_words(sample.column(only)) >= WORDS_IN_A_SENTENCE:
            roles[only] = "text"
        elif roles[only] == "list":
            roles[only] = "embedding"
    elif compared:
        _warn_of_close_calls(plan, guessed, sample, decimals, extraction)
    if not set(roles) & set(COMPARED_ROLES):
        raise Invalid(
            f"{extraction.title} has no column of measurements, categories or texts among {_quoted(names)}. "
            "Set the option “roles”, or “separator” if they were split wrongly."
        )
    reasons = {at: LEFT_OUT.get(roles[at]) for at in guessed} | dict.fromkeys(certainties, AS_CERTAINTY)
    for reason in (*LEFT_OUT.values(), AS_CERTAINTY):
        if left_out := [names[at] for at in guessed if reasons[at] == reason]:
            extraction.warn(
                f"Left out when rows are compared, {reason}, but kept in the export: {_quoted(left_out)}. "
                "The option “roles” changes that."
            )
    return plan


def _suits_a_category(guess: Role, cells: pa.Array) -> bool:
    """Whether a column that the file declares as categorical is no label and no name for each row."""
    return guess not in ("label", "ignored") and not (guess == "id" and len(cells.unique()) == len(cells))


def _leave_out_sparse(plan: ColumnPlan, guessed: list[int], sample: pa.RecordBatch) -> None:
    """Leave mostly blank columns out of the comparison.

    Beside other data, such a column holds the first few labels, or remarks on a few rows.
    """
    roles = plan.roles
    sparse = [at for at in guessed if mostly_blank(sample.column(at))]
    if not any(roles[at] in COMPARED_ROLES for at in set(plan.order).difference(sparse)):
        return
    begun = [at for at in sparse if looks_partly_labelled(sample.column(at), roles[at])]
    if len(begun) == 1 and "label" not in roles:  # Several such columns are sparse data.
        roles[begun[0]] = "label"
    for at in sparse:
        if roles[at] == "text" and not is_open_question(plan.names[at], sample.column(at)):
            roles[at] = "ignored"


def _leave_out_certainties(plan: ColumnPlan, guessed: list[int]) -> list[int]:
    """Beside suggested labels, a column such as `confidence` describes those labels and not the row."""
    if not any(SUGGESTED_NAME.fullmatch(plan.names[at]) for at in plan.of("label")):
        return []
    found = [at for at in plan.of("number") if at in guessed and CERTAINTY_NAME.fullmatch(plan.names[at])]
    for at in found:
        plan.roles[at] = "ignored"
    return found


def _warn_of_close_calls(
    plan: ColumnPlan, guessed: list[int], sample: pa.RecordBatch, decimals: list[str], extraction: Extraction
) -> None:
    calls = defaultdict(list)
    for at in guessed:
        role, cells = plan.roles[at], sample.column(at)
        if role in ("category", "date") and not len(parse(cells, decimals[at]).unreadable):
            calls[f"{'categories' if role == 'category' else 'dates'}, not as numbers"].append(at)
        elif role == "category" and mean_words(cells) >= WORDS_IN_A_SENTENCE:
            calls["choices from a list, not as texts"].append(at)
        elif role == "list":
            calls["a few numbers each, not as embeddings"].append(at)
        elif role == "text" and mostly_blank(cells):
            calls["texts, although most rows are blank there"].append(at)
        elif role == "text" and mean_words(cells) < WORDS_IN_A_PHRASE:
            calls["texts, not left out as names"].append(at)
    for call, positions in calls.items():
        found = _quoted([plan.names[at] for at in positions])
        extraction.warn(f"Compared as {call}: {found}. The option “roles” changes that.")


def _choose_fallback_columns(
    plan: ColumnPlan, guessed: list[int], sample: pa.RecordBatch, decimals: list[str], extraction: Extraction
) -> None:
    """Choose columns to compare where the guesses left none.

    A lone column of numbers or of words is the data, however much it looks like an ID.
    """
    spare = [at for at in guessed if plan.roles[at] in ("id", "category")]
    spare = [at for at in spare if not EXPORTED_NAME.fullmatch(plan.names[at])]
    spare = [at for at in spare if not INDEX_NAME.fullmatch(plan.names[at])]
    numeric = [at for at in spare if not len(parse(sample.column(at), decimals[at]).unreadable)]
    worded = [at for at in spare if at not in numeric and not ID_NAME.fullmatch(plan.names[at])]
    addresses = [at for at in worded if are_addresses(sample.column(at))]
    worded = [at for at in worded if at not in addresses] or [
        at for at in addresses if are_links_to_pages(plan.names[at], sample.column(at))
    ]
    if addresses and not worded:
        raise Invalid(
            f"{extraction.title} has nothing to compare but the addresses in "
            f"{_quoted([plan.names[at] for at in addresses])}, which LAND does not open. Upload the "
            "pictures or documents themselves, or give the column the role “text” in the option “roles”."
        )
    if worded and worded[0] in addresses:
        extraction.warn("The links are compared by their own words. LAND does not open the pages.")
    if worded:
        plan.roles[max(worded, key=lambda at: mean_words(sample.column(at)))] = "text"
    elif len(numeric) == len(spare):
        for at in numeric:
            plan.roles[at] = "number"


def _plan_like(like: Rows, names: list[str], extraction: Extraction) -> ColumnPlan:
    """The plan for rows that join a stored dataset, whose columns keep their roles."""
    if not like.manifest.roles:
        raise another_kind(extraction)
    stored = dict(zip(column_keys(like.manifest.columns), like.manifest.roles, strict=True))
    here = {key: position for position, key in enumerate(numbered_names(names))}
    compared = [role for role in stored.values() if role in COMPARED_ROLES]
    if like.is_model and names == [TEXT_COLUMN] and compared == ["text"]:  # Bare texts have no column name.
        return ColumnPlan(names, ["text"], [0])
    if lacking := [key[0] for key, role in stored.items() if role in COMPARED_ROLES and key not in here]:
        raise Invalid(f"{extraction.title} lacks the dataset's {_quoted(lacking)}. Give it the same columns.")
    new = [key[0] for key in here if key not in stored and not like.is_model]  # A model passes them by.
    if other := [name for name in new if not (LABEL_NAME.fullmatch(name) or EXPORTED_NAME.fullmatch(name))]:
        raise Invalid(
            f"{extraction.title} has {_quoted(other)}, unlike the dataset. Give it the same columns."
        )
    roles: list[Role] = [
        stored.get(key) or ("label" if LABEL_NAME.fullmatch(key[0]) else "ignored") for key in here
    ]
    return ColumnPlan(names, roles, [here[key] for key in stored if key in here])


def column_keys(columns: list[str]) -> list[tuple[str, int]]:
    """What makes a column of one file the same as a column of another."""
    return numbered_names(_names(columns))


def _names(columns: list[str]) -> list[str]:
    return [column_label(columns, position) for position in range(len(columns))]


def _quoted(names: list[str]) -> str:
    return listing([quote(name) for name in names], 8)
