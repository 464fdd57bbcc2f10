"""A table of accuracies as CSV: the confusion matrix, with each class's accuracies in its margins."""

from app.exports.csv_file import small_csv
from app.services.reference.accuracies import Accuracies


def accuracies_csv(table: Accuracies) -> bytes:
    names = [each.name for each in table.classes]
    precision = {each.name: each.precision for each in table.classes}
    lines: list[list[object]] = [["Label (down) and truth (across)", *names, "User's accuracy"]]
    for label in table.labels:
        counts = (table.cells[label, name] for name in names)
        lines.append([label or "No label", *counts, _rounded(precision.get(label))])
    lines += [
        ["Producer's accuracy", *(_rounded(each.recall) for each in table.classes)],
        ["Overall accuracy", _rounded(table.overall)],
        ["Average accuracy", _rounded(table.average)],
        ["Cohen's kappa", _rounded(table.kappa)],
        [table.covers],
    ]
    return small_csv(line + [""] * (len(lines[0]) - len(line)) for line in lines)


def _rounded(share: float | None) -> str:
    return "" if share is None else f"{share:.4f}"
