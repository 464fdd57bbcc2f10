"""The columns that LAND adds to the user's own."""

from collections.abc import Sequence

import numpy as np

from app.services.labels import Labels

LAND_COLUMNS = ("land_row", "land_label", "land_source", "land_confidence")


def own_column_names(columns: Sequence[str]) -> list[str]:
    """The user's names, except that those left by an earlier export make way for the new ones."""
    taken, names = {*columns, *LAND_COLUMNS}, []
    for name in columns:
        if name in LAND_COLUMNS:
            name = next(f"{name}_{n}" for n in range(1, len(taken) + 1) if f"{name}_{n}" not in taken)
            taken.add(name)
        names.append(name)
    return names


def land_columns(labels: Labels, names: Sequence[str], start: int, stop: int) -> list[list[str]]:
    """The four columns as text, for some rows. `names` are the classes as they should be written."""
    prediction, rows = labels.prediction, slice(start, stop)
    codes = prediction.codes[rows]
    source = np.where(prediction.answered[rows], "answered", np.where(codes >= 0, "propagated", ""))
    return [
        list(map(str, range(start, stop))),
        np.array([*names, ""], object)[codes].tolist(),
        source.tolist(),
        ["" if value != value else f"{value:g}" for value in prediction.confidence[rows].round(4).tolist()],
    ]
