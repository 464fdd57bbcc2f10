import csv
import io

import numpy as np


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
