import csv
import io
from pathlib import Path

import numpy as np

from app.services.labelling.imports import existing_labels


def to_csv(columns, rows=slice(None)):
    writer = csv.writer(text := io.StringIO())
    writer.writerow(columns)
    writer.writerows(list(zip(*columns.values(), strict=True))[rows])
    return text.getvalue()


def mixed_columns():
    rng = np.random.default_rng(0)
    words = ["card", "lost", "my", "the", "transfer", "failed", "again", "refund", "please", "fee"]
    return {
        "id": list(range(60)),
        "age": ["", *rng.integers(18, 90, 59).tolist()],
        "income": rng.normal(4e4, 1e4, 60).round(2).tolist(),
        "town": ["Rome", "Oslo", "New York"] * 20,
        "joined": [f"{1 + i % 28}/{1 + i % 12}/20{i % 20:02}" for i in range(60)],
        "note": [" ".join(rng.choice(words, 6)) for _ in range(60)],
        "label": ["good", "", "bad"] * 20,
    }


def column(rows, name):
    return [row[rows.manifest.columns.index(name)] for row in cells(rows)]


def role(rows, name):
    return rows.manifest.roles[rows.manifest.columns.index(name)]


def warned(rows, words):
    return any(words in warning for warning in rows.manifest.warnings)


def labels(rows, source):
    """Each row's existing label, as a session that starts from `source` gets it."""
    found = existing_labels(rows, source)
    return [found.names[code] if code >= 0 else "" for code in found.codes]


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def other_tool(name):
    return (Path(__file__).parents[1] / "fixtures" / "other_tools" / name).read_bytes()


def cells(rows):
    return rows.cells(0, rows.manifest.rows)
