"""A table of accuracies as CSV: the confusion matrix, with each class's accuracies in its margins."""

import csv
import io

from app.exports.strings import guarded
from app.services.reference.accuracies import Accuracies


def accuracies_csv(table: Accuracies) -> bytes:
    """It is for a spreadsheet, so it begins with a byte-order mark."""
    names = [each.name for each in table.classes]
    precision = {each.name: each.precision for each in table.classes}
    lines: list[list[object]] = [["Label (down) and truth (across)", *map(guarded, names), "User's accuracy"]]
    for label in table.labels:
        counts = (table.cells[label, name] for name in names)
        lines.append([guarded(label or "No label"), *counts, _rounded(precision.get(label))])
    lines += [
        ["Producer's accuracy", *(_rounded(each.recall) for each in table.classes)],
        ["Overall accuracy", _rounded(table.overall)],
        ["Average accuracy", _rounded(table.average)],
        ["Cohen's kappa", _rounded(table.kappa)],
        [table.covers],
    ]
    text = io.StringIO()
    csv.writer(text).writerows(line + [""] * (len(lines[0]) - len(line)) for line in lines)
    return text.getvalue().encode("utf-8-sig")


def _rounded(share: float | None) -> str:
    return "" if share is None else f"{share:.4f}"
