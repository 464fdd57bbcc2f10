"""Label Studio's tasks as plain rows: the data that was shown, and the annotators' choices."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from app.phrases import counted
from app.readers.reading import Reading

ANSWERS = ("annotations", "completions")  # The second in exports before version 1.0.
BOOKKEEPING = {
    *ANSWERS,
    *("predictions", "drafts", "reviews", "meta", "project", "inner_id", "file_upload", "agreement", "state"),
    *("created_at", "updated_at", "updated_by", "is_labeled", "overlap", "allow_skip", "comment_authors"),
    *("total_annotations", "cancelled_annotations", "total_predictions", "comment_count", "comments"),
    *("unresolved_comment_count", "last_comment_updated_at", "precomputed_agreement"),
}
CHOICES = ("choices", "taxonomy", "rating")
PATH_MARK = " > "


def are_tasks(head: list[Any], reading: Reading) -> bool:
    # A dataset that was stored with the tasks' own keys as its columns keeps them.
    known = [*(reading.like.manifest.columns if reading.like else ()), *(reading.options.roles or ())]
    return not any(name.startswith("data.") for name in known) and all(map(_is_task, head))


def _is_task(row: Any) -> bool:
    if not isinstance(row, dict) or not isinstance(row.get("data"), dict):
        return False
    lists = {key: row[key] for key in (*ANSWERS, "predictions") if isinstance(row.get(key), list)}
    # An export may list predictions by their numbers alone.
    judged = [entries for key, entries in lists.items() if key in ANSWERS] or lists.values()
    return bool(lists) and all(_is_annotation(entry) for entries in judged for entry in entries)


def _is_annotation(entry: Any) -> bool:
    return isinstance(entry, dict) and isinstance(entry.get("result", ""), list | None)


def as_rows(tasks: Iterable[dict[str, Any]], reading: Reading) -> Iterator[dict[str, Any]]:
    """One row for each task. A question called `topic` becomes the column `topic_label`."""
    tied = marked = 0
    for task in tasks:
        if not isinstance(task.get("data"), dict):
            yield task
            continue
        row = {key: value for key, value in task.items() if key not in BOOKKEEPING and key != "data"}
        if "id" in row and "id" in task["data"]:
            row["task_id"] = row.pop("id")
        row |= task["data"]
        votes, has_marks = _votes(task)
        marked += has_marks
        for question, given in votes.items():
            (best, most), *others = given.most_common(2)
            is_tied = bool(others) and others[0][1] == most
            tied += is_tied
            name = question if question in ("label", "labels") else f"{question}_label"
            while name in row:
                name = f"annotated_{name}"
            row[name] = None if is_tied else best[0] if len(best) == 1 else list(best)
        yield row
    reading.warn(
        "This is an export of Label Studio. Each task's data is a row, and its annotators' choices are "
        "existing labels. Predictions, drafts and cancelled annotations were left out."
    )
    if tied:
        reading.warn(f"The annotators were evenly split in {counted(tied, 'case')}. Those have no label.")
    if marked:
        reading.warn(f"The spans, regions or typed answers of {counted(marked, 'task')} were left out.")


def _votes(task: dict[str, Any]) -> tuple[dict[str, Counter[tuple[str, ...]]], bool]:
    """For each question, how often each answer was given; and whether there were other kinds of result."""
    entries: list[Any] = next((task[key] for key in ANSWERS if isinstance(task.get(key), list)), [])
    entries = list(filter(_is_annotation, entries))
    entries = [entry for entry in entries if not (entry.get("was_cancelled") or entry.get("skipped"))]
    entries = [entry for entry in entries if entry.get("ground_truth")] or entries
    votes: dict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
    has_marks = False
    for entry in entries:
        for result in entry["result"] or ():
            value = result.get("value") if isinstance(result, dict) else None
            names = classes_in(value) if isinstance(value, dict) else None
            if names:
                votes[str(result.get("from_name") or "label")][tuple(sorted(set(names)))] += 1
            has_marks |= names is None
    return votes, has_marks


def classes_in(value: Any) -> list[str] | None:
    """The names in a list of labels or in a result's value. None if it holds more, such as a span's place."""
    if isinstance(value, list):
        parts = [None if isinstance(item, list) else classes_in(item) for item in value]
        return None if None in parts else [name for part in parts for name in part or ()]
    if not isinstance(value, dict):
        return [] if value is None else [str(value)] if isinstance(value, str | int | float) else None
    if not value:
        return []
    if len(value) > 1 or (kind := next(iter(value))) not in CHOICES:
        return None
    if kind == "taxonomy" and isinstance(paths := value[kind], list):
        return classes_in(
            [PATH_MARK.join(map(str, path)) if isinstance(path, list) else path for path in paths]
        )
    return classes_in(value[kind])
