"""New rows with a frozen model's labels."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from app.errors import Invalid
from app.exports.csv_file import csv_header, csv_lines
from app.exports.formats import FORMATS, Format
from app.exports.npy_file import write_names
from app.exports.pieces import LAND_COLUMNS, NOVELTY, UNLIKE, Piece, column_names, slices
from app.exports.rasters import ClassMap
from app.features.columns.names import TAG_COLUMN
from app.jobs.applying import Applied

SCORE = "land_score_"


def prediction_table(applied: Applied, own: slice = slice(0, None)) -> tuple[Piece, pa.Table]:
    """Some consecutive rows, and LAND's columns for them."""
    codes, classes = applied.codes[own], [known.name for known in applied.card.classes]
    answered = np.zeros(len(codes), bool)
    piece = Piece(applied.rows.folder, own.start, applied.names, codes, answered, applied.confidence[own])

    def rounded(values: np.ndarray, places: int) -> pa.Array:
        return pa.array(values.astype(np.float64).round(places), mask=codes < 0)

    columns = dict(zip(LAND_COLUMNS, piece.land_columns(), strict=True))
    columns[UNLIKE] = pa.array(applied.unlike[own], mask=codes < 0)
    columns[NOVELTY] = rounded(applied.novelty[own], 6)  # Ordinary rows differ only in the later places.
    if applied.membership is not None:
        tags = replace(piece, membership=applied.membership).land_columns()[len(LAND_COLUMNS) :]
        columns |= {TAG_COLUMN + name: column for name, column in zip(classes, tags, strict=True)}
    for name, scores in zip(classes, applied.scores[own].T, strict=False):  # There may be no scores.
        columns[SCORE + name] = rounded(scores, 4)
    return piece, pa.table(columns)


def _write_csv(applied: Applied, raw: bool) -> Iterator[bytes]:
    tags = len(applied.card.classes) if applied.card.multilabel else 0
    for own in slices(applied.rows, tags + applied.scores.shape[1]):
        piece, table = prediction_table(applied, own)
        if not own.start:
            added = table.column_names[len(LAND_COLUMNS) :]
            yield csv_header(column_names(applied.rows.manifest.columns, added), raw)
        yield csv_lines([*piece.own_columns(), *(column.combine_chunks() for column in table.columns)], raw)


def prediction_formats(applied: Applied) -> list[Format]:
    """Those of the first scene's exports that hold its classes, and CSV for any data."""
    is_scene = applied.rows.manifest.scene_shape and not applied.card.multilabel
    return [each for each in FORMATS if each.name == "csv" or (is_scene and each.holds in ("classes", "map"))]


def write_predictions(applied: Applied, name: str, raw: bool) -> tuple[Format, Iterator[bytes]]:
    offered = {each.name: each for each in prediction_formats(applied)}
    if (chosen := offered.get(name)) is None:
        labels = "Rows with several tags" if applied.card.multilabel else "These labels"
        raise Invalid(f"{labels} cannot be written in that format. Choose from: {', '.join(offered)}.")
    names = [known.name for known in applied.card.classes]
    if chosen.holds == "table":
        return chosen, _write_csv(applied, raw)
    if chosen.holds == "classes":
        return chosen, write_names(applied.rows.manifest, names, applied.codes)
    colours = [known.colour for known in applied.card.classes]
    return chosen, chosen.writer(
        ClassMap(applied.rows, applied.codes, names, colours, applied.card.truth_names)
    )
