"""The columns that describe a set of files, and which of them hold existing labels."""

import re
from collections.abc import Sequence
from itertools import takewhile

from app.options.reading import Role
from app.phrases import listing, quote
from app.readers.collection.entries import Entry
from app.readers.collection.lists import Columns, add_column, listed_columns
from app.readers.collection.names import path_parts
from app.readers.reading import Reading, Stage

LABEL_WORD = re.compile(r"(?i)label|class|categor|target|truth")
MOST_CLASSES = 200
FLAGS = {"1": True, "1.0": True, "true": True, "0": False, "0.0": False, "false": False, "": False}

Folders = tuple[str, ...]

SPLIT = re.compile(
    r"(?i)(.*[ _.-])?(?:(?P<train>train(ing)?)|(?P<test>test(ing)?|holdout)"
    r"|(?P<val>val|valid(ation)?|dev|eval)|(?P<pred>pred(ict(ions?)?)?))"
    r"([ _-]?(set|split|data|images?|imgs?|v?\d+))?(\.zip)?"
)
HELD_OUT = re.compile(r"(?i)(test|val|validation)([ _-]?(set|data|images))?")
UNLABELLED = re.compile(
    r"(?i)_?((un|not?)[ _-]?label(l?ed|s)?|to[ _-]?label|unannotated|unsorted|unsup)"
    r"([ _-]?(set|data|images?|texts?))?(\.zip)?"
)
CONTAINER = re.compile(r"(?i)images|imgs?|jpegimages")


def describe_files(
    names: list[str], lists: Sequence[Entry], noun: str, reading: Reading, own: Columns | None = None
) -> tuple[Columns, dict[str, Role]]:
    """Each file's name, the columns `own` that it came with, those of the lists, and its folder's class."""
    folders, given = folder_columns(names, reading), dict(own or {})
    for name, cells in listed_columns(lists, names, noun, reading).items():
        if cells != folders.get(name):
            add_column(given, name, cells)
    columns, labels = {"file": names}, [*folders]
    given |= _from_one_hot(given)
    likely = _label_columns(given)
    for name, cells in given.items():
        add_column(columns, f"listed_{name}" if name in (*folders, "file") else name, cells)
        if name in likely:
            labels.append(next(reversed(columns)))
    columns |= folders
    roles: dict[str, Role] = {name: "label" if name in labels else "ignored" for name in columns}
    return columns, roles | {"file": "id"}


def _from_one_hot(columns: Columns) -> Columns:
    """One column of labels, if the columns are a one-hot encoding of the classes."""
    if any(map(LABEL_WORD.search, columns)):
        return {}
    ticks = {
        name: [FLAGS[cell.strip().lower()] for cell in cells]
        for name, cells in columns.items()
        if all(cell.strip().lower() in FLAGS for cell in cells)
    }
    rows = list(zip(*ticks.values(), strict=True))
    if len(ticks) < 2 or any(sum(row) > 1 for row in rows):
        return {}
    classes = list(ticks)
    return {"label": [classes[row.index(True)] if True in row else "" for row in rows]}


def _label_columns(columns: Columns) -> list[str]:
    """The columns of labels: those named so, else the only one, else those with few distinct values."""
    values = {name: [cell for cell in cells if cell.strip()] for name, cells in columns.items()}
    values = {name: cells for name, cells in values.items() if not all(map(SPLIT.fullmatch, set(cells)))}
    if named := [name for name in values if LABEL_WORD.search(name)]:
        return named
    return [
        name
        for name, cells in values.items()
        if len(set(cells)) <= MOST_CLASSES and (len(values) == 1 or 1 < len(set(cells)) <= len(cells) / 2)
    ]


def folder_columns(names: list[str], stage: Stage) -> dict[str, list[str]]:
    """The classes that the files' folders stand for, in the column `folder`.

    If a folder such as `test` was taken to mean no class, the column `subfolder` has the folders as they are.
    """
    own = [tuple(path_parts(name)[:-1]) for name in names]
    distinct = list(dict.fromkeys(own))
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, zip(*distinct, strict=False))))
    paths = _without_splits([_tidied(path[shared:]) for path in distinct])
    classes = dict(zip(distinct, map("/".join, paths), strict=True))
    if not any(paths):
        return {}
    literal = [classes[path] for path in own]
    if not (doubtful := sorted(filter(HELD_OUT.fullmatch, set(classes.values())))):
        return {"folder": literal}
    stage.warn(
        f"Files in {listing([*map(quote, doubtful)])} were taken to have no class yet. If that is a class, "
        "start from the labels in “subfolder”, not “folder”."
    )
    return {"folder": ["" if name in doubtful else name for name in literal], "subfolder": literal}


def _tidied(path: Folders) -> Folders:
    """The path less the folders that are no class: `unlabelled`, a last `images`, or half of `test/test`."""
    if any(map(UNLABELLED.fullmatch, path)):
        return ()
    if len(path) == 2 and path[0] == path[1] and HELD_OUT.fullmatch(path[0]):
        return path[:1]
    return path[:-1] if len(path) > 1 and CONTAINER.fullmatch(path[-1]) else path


def _without_splits(paths: list[Folders]) -> list[Folders]:
    """The paths without folders such as `train` and `test`, which lie above the classes or within each."""
    while True:
        heads = {path[0] for path in paths if path}
        outer = _splits_among(heads, parents={path[0] for path in paths if len(path) > 1})
        if not outer and not (heads and all(map(CONTAINER.fullmatch, heads))):
            break
        paths = [path[1:] if path and path[0] in (outer or heads) else path for path in paths]
    inner = _splits_among({path[-1] for path in paths if len(path) > 1}, parents=set())
    return [path[:-1] if len(path) > 1 and path[-1] in inner else path for path in paths]


def _splits_among(siblings: set[str], parents: set[str]) -> set[str]:
    """Those of the sibling folders that are splits.

    `train` is one if it is beside `test`, alone, or the only one with subfolders. Beside `bus`, it is a
    class.
    """
    kinds = {
        name: next(kind for kind, word in found.groupdict().items() if word)
        for name in siblings
        if (found := SPLIT.fullmatch(name))
    }
    several = len(set(kinds.values())) > 1
    # One `test` of many, such as `blood_test` beside `driving_test` and `train`, is a class.
    if several and (len(kinds) == len(siblings) or len(set(kinds.values())) == len(kinds)):
        return set(kinds)
    if len(kinds) == 1 and (len(siblings) == 1 or parents == set(kinds)):
        return set(kinds)
    return set()
