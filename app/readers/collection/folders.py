"""The classes that files' folders stand for. Some only split a dataset, or hold what is not sorted."""

import re
from itertools import takewhile

from app.phrases import listing, quote
from app.readers.collection.names import parts
from app.readers.stage import Stage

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


def folder_columns(names: list[str], stage: Stage) -> dict[str, list[str]]:
    """`folder` has each file's class, if any has one. Where that took a guess, `subfolder` is without it."""
    own = [tuple(parts(name)[:-1]) for name in names]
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
    """Unpacking often doubles a split's folder, as in `test/test`, unless that is the class of trains."""
    if any(map(UNLABELLED.fullmatch, path)):
        return ()
    if len(path) == 2 and path[0] == path[1] and HELD_OUT.fullmatch(path[0]):
        return path[:1]
    return path[:-1] if len(path) > 1 and CONTAINER.fullmatch(path[-1]) else path


def _without_splits(paths: list[Folders]) -> list[Folders]:
    """Splits may stand above the classes, or within each."""
    while True:
        heads = {path[0] for path in paths if path}
        outer = _splits_among(heads, parents={path[0] for path in paths if len(path) > 1})
        if not outer and not (heads and all(map(CONTAINER.fullmatch, heads))):
            break
        paths = [path[1:] if path and path[0] in (outer or heads) else path for path in paths]
    inner = _splits_among({path[-1] for path in paths if len(path) > 1}, parents=set())
    return [path[:-1] if len(path) > 1 and path[-1] in inner else path for path in paths]


def _splits_among(siblings: set[str], parents: set[str]) -> set[str]:
    """`train` is a split beside `test`, alone, or as the only one with subfolders; beside `bus`, a class."""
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
