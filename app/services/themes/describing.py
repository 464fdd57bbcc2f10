"""What sets each theme apart: a text's keywords, or a table's columns. Other data has only its examples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.phrases import shortened
from app.services.explore.markers import NamedFeatures, table_features
from app.services.search.columns import Column, column_names
from app.session.class_names import looks
from app.session.prepared import Prepared
from app.store.rows import Rows
from land_core.exploring.keywords import find_keywords
from land_core.exploring.markers import Profile, find_markers, profile_of, rests_of
from land_core.numerics.arrays import Floats, Ints

KEYWORDS, MARKERS, IN_NAME = 8, 4, 3
SAMPLE, LEAST_SAMPLE = 5000, 20  # rows that are read of all themes together, and of each
BACKGROUND, BACKGROUND_ROWS = 20, 50  # groups of rows that are in no theme
MOST_CATEGORIES, MOST_CATEGORY_COLUMNS = 30, 50
LEAST_EFFECT = 0.5  # Cohen's d of any marker but the first
LONGEST_PART = 28  # characters of a column's name or value


class Marker(NamedTuple):
    column: str
    value: str | None  # For a category, `mean` and `others` are the shares of the rows that have this.
    mean: float
    others: float


class Description(NamedTuple):
    keywords: list[str]
    markers: list[Marker]


def describe(prepared: Prepared, blind: Rows, theme_of: Ints, sizes: Sequence[int]) -> list[Description]:
    """`blind` says which columns are hidden."""
    from app.features.texts.queries import texts_of

    members, nothing = _sampled(theme_of, sizes), [Description([], []) for _ in sizes]
    if len(members) < 2:
        return nothing
    if features := table_features(prepared):
        found = _markers(features, blind, members, sizes)
        return [Description([_keyword(each, features.are_genes) for each in own], own) for own in found]
    # Within one class, a function word can be peculiar to a theme. The other rows show that it is common.
    outside = np.flatnonzero((theme_of < 0) & prepared.geometry.usable)
    outside = np.random.default_rng(0).permutation(outside)[: BACKGROUND * BACKGROUND_ROWS]
    members += np.array_split(outside, -(-len(outside) // BACKGROUND_ROWS)) if len(outside) else []
    if (texts := texts_of(blind, np.concatenate(members))) is None:
        return nothing
    ends = np.cumsum([len(rows) for rows in members])
    groups = [texts[end - len(rows) : end] for rows, end in zip(members, ends, strict=True)]
    return [Description(keywords, []) for keywords in find_keywords(groups, KEYWORDS)[: len(sizes)]]


def names_of(descriptions: Sequence[Description]) -> list[str]:
    """No two are alike, since themes of one name become one class."""
    names: dict[str, str] = {}
    for number, (keywords, markers) in enumerate(descriptions, 1):
        name = ", ".join(keywords[: IN_NAME - any(each.value for each in markers)]) or f"Theme {number}"
        while looks(name) in names or not looks(name):
            name = f"{name} ({number})"
        names[looks(name)] = name
    return list(names.values())


def _sampled(theme_of: Ints, sizes: Sequence[int]) -> list[Ints]:
    rows = np.argsort(theme_of, kind="stable")[len(theme_of) - sum(sizes) :]
    most, random = max(SAMPLE // len(sizes), LEAST_SAMPLE), np.random.default_rng(0)
    members = np.split(rows, np.cumsum(sizes)[:-1])
    return [np.sort(random.choice(own, most, replace=False)) if len(own) > most else own for own in members]


def _markers(
    features: NamedFeatures, blind: Rows, members: list[Ints], sizes: Sequence[int]
) -> list[list[Marker]]:
    """Each category counts as a column of ones and zeros, so that it is ranked with the numbers."""
    categories, flags = _categories(blind, members)
    named: list[tuple[str, str | None]] = [*((name, None) for name in features.names), *categories]
    profiles = [
        _joined(features.profile(rows, len(members)), profile_of(own))
        for rows, own in zip(members, flags, strict=True)
    ]
    hidden, found = features.hidden(blind), []
    for own, rest in zip(profiles, rests_of(profiles, sizes), strict=True):
        best: dict[str, Marker] = {}
        for column in find_markers(own, rest, len(named), only_higher=features.are_genes).tolist():
            name, value = named[column]
            marker = Marker(name, value, float(own.mean[column]), float(rest.mean[column]))
            spread = (own.variance[column] + rest.variance[column]) / 2
            if len(best) == MARKERS or (
                best and (marker.mean - marker.others) ** 2 < LEAST_EFFECT**2 * spread
            ):
                break
            if column not in hidden and (value is None or marker.mean > marker.others):
                best.setdefault(name, marker)
        found.append(list(best.values()))
    return found


def _categories(blind: Rows, members: list[Ints]) -> tuple[list[tuple[str, str]], list[Floats]]:
    """Columns with their commonest values, and for each theme whether each of its rows has each."""
    rows, names = np.concatenate(members), column_names(blind)
    listed, flags = [], [np.empty((len(rows), 0), bool)]
    for at in [at for at in names if Column(blind, at).role == "category"][:MOST_CATEGORY_COLUMNS]:
        values, codes = Column(blind, at).categories(rows, MOST_CATEGORIES)
        listed += [(names[at], value) for value in values]
        flags.append(codes[:, None] == np.arange(len(values)))
    ends = np.cumsum([len(own) for own in members])[:-1]
    return listed, np.split(np.hstack(flags, dtype=np.float32), ends)


def _joined(*parts: Profile) -> Profile:
    return Profile(*(np.concatenate(field) for field in zip(*(vars(p).values() for p in parts), strict=True)))


def _keyword(marker: Marker, is_gene: bool) -> str:
    column = shortened(marker.column, LONGEST_PART)
    if marker.value is not None:
        return f"{column} = {shortened(marker.value, LONGEST_PART)}"
    return column if is_gene else f"{'high' if marker.mean > marker.others else 'low'} {column}"
