"""What a scene's field data asks for: labels for its pixels, or a study area."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from app.errors import Invalid, TooLarge
from app.features.columns.names import ID_NAME, LABEL_NAME
from app.phrases import listing, quote
from app.readers.source import is_class_map
from app.services.corrections.field_files import Features, Raster
from app.services.corrections.proposal import ImportReport, ProposedLabel
from app.services.corrections.sheet import name_key
from app.services.corrections.vocabulary import Vocabulary
from app.services.data.retyping import tidy
from app.services.labelling.imports import MAX_IMPORTED
from app.session.class_names import class_name
from app.session.labels import Labels

NO_PIXEL = "It lies outside the scene, or covers no pixel's centre."
NO_OVERLAP = "The file covers no pixel of the scene. Check its place and its coordinate system."
NONE, CONTRADICTED = -1, -2
NEARLY_ALL = 0.95


class FieldLabels:
    """It stands in for a table's `Proposal`."""

    is_export = False

    def __init__(self, found: Raster | Features, now: Labels, label_column: str | None) -> None:
        state = now.state
        self.report, self._names = _report(found), Vocabulary(state)
        self._named: Mapping[Any, str] = state.prepared.rows.manifest.class_names
        self._codes: dict[int | str, int] = {}  # for each class's ID, or new class's name
        if isinstance(found, Raster):
            codes = self._without_guesses(self._of_raster(found), found, now)
        else:
            codes = self._of_features(found, label_column)
        if len(rows := np.flatnonzero(codes >= 0)) > MAX_IMPORTED:
            raise TooLarge(
                f"The file labels {len(rows):,} pixels, and the limit is {MAX_IMPORTED:,}. Thin it out."
            )
        labels, width = list(self._codes), (state.prepared.rows.manifest.scene_shape or (1, 1))[1]
        self.wanted = {
            row: ProposedLabel(f"{row % width}, {row // width}", labels[code])
            for row, code in zip(rows.tolist(), codes[rows].tolist(), strict=True)
        }

    def _code(self, text: str) -> int:
        if (meaning := self._names.meaning(tidy(text))) is None:
            raise Invalid(f"{quote(text)} could be one of several classes.")
        label = class_name(meaning) if isinstance(meaning, str) else meaning
        return self._codes.setdefault(label, len(self._codes))

    def _of_raster(self, raster: Raster) -> np.ndarray:
        if not raster.values.any():
            raise Invalid(f"{NO_OVERLAP} Class numbers count from 1.")
        if not is_class_map(raster.values):
            raise Invalid("The raster needs whole class numbers from 1, with 0 for unlabelled pixels.")
        values, positions = np.unique(raster.values, return_inverse=True)
        texts = [raster.names.get(value, str(value)) if value else None for value in map(int, values)]
        return np.array([NONE if text is None else self._code(text) for text in texts], np.int32)[positions]

    def _without_guesses(self, codes: np.ndarray, raster: Raster, now: Labels) -> np.ndarray:
        """A raster that covers all of LAND's labels may be its own export, which also names the class 0."""
        labelled = now.class_ids >= 0
        if not labelled.any() or np.mean(codes[labelled] >= 0) < NEARLY_ALL:
            return codes
        if 0 not in raster.names:
            self.report.warnings.append(
                "The raster labels nearly every pixel. If it is a classifier’s map, its guesses will become "
                "answers."
            )
            return codes
        self.report.warnings.append(
            "The raster seems to be an exported map, so only labels that differ from the present ones count. "
            "Those may include old guesses."
        )
        class_ids = np.array([*(label if isinstance(label, int) else -2 for label in self._codes), -2])
        return np.where(class_ids[codes] == now.class_ids, NONE, codes)

    def _of_features(self, found: Features, wanted: str | None) -> np.ndarray:
        report, codes = self.report, np.full(found.shape[0] * found.shape[1], NONE, np.int32)
        report.columns = list(dict.fromkeys(key for feature in found.features for key in feature.properties))
        report.label_column = _label_property(report.columns, wanted)
        for line, feature in enumerate(found.features):
            value, rows = feature.properties.get(report.label_column), feature.pixels(found.shape)
            try:
                if not len(rows):
                    raise Invalid(NO_PIXEL if feature.paths else "It is neither a point nor a polygon.")
                if not isinstance(value, str | int | float) or self._names.is_blank(tidy(str(value))):
                    raise Invalid("It has no label.")
                code = self._code(value if isinstance(value, str) else self._named.get(value, str(value)))
            except Invalid as error:
                report.leave_out(line, feature.id, str(error))
            else:
                codes[rows] = np.where(np.isin(codes[rows], (NONE, code)), code, CONTRADICTED)
        overlap = int(np.count_nonzero(codes == CONTRADICTED))
        report.note(overlap, "Pixels that features of different classes share", "They were left out.")
        return codes


def study_area(found: Raster | Features) -> tuple[np.ndarray, ImportReport]:
    """A flag for each pixel, which is true where the raster is above 0, or inside a polygon."""
    report = _report(found)
    if isinstance(found, Raster):
        inside = found.values > 0
    else:
        inside = np.zeros(found.shape[0] * found.shape[1], bool)
        for line, feature in enumerate(found.features):
            if feature.polygons and len(rows := feature.pixels(found.shape)):
                inside[rows] = True
            else:
                report.leave_out(line, feature.id, NO_PIXEL if feature.polygons else "It is no polygon.")
    if not inside.any():
        raise Invalid(f"{NO_OVERLAP} A study area needs polygons, or a raster that is above 0 inside it.")
    return inside, report


def _report(found: Raster | Features) -> ImportReport:
    count = int(np.count_nonzero(found.values)) if isinstance(found, Raster) else len(found.features)
    return ImportReport(count, "", "", [], found.warnings)


def _label_property(names: list[str], wanted: str | None) -> str:
    if wanted:
        likely = [name for name in names if name_key(name) == name_key(wanted)]
    else:
        likely = [name for name in names if LABEL_NAME.fullmatch(name)]
        likely = likely or [name for name in names if not ID_NAME.fullmatch(name)]
    if len(likely) == 1:
        return likely[0]
    if not names:
        raise Invalid(
            "The features have no properties. Give each a “label”, or import them as the study area."
        )
    raise Invalid(
        f"It is not clear which of {listing([*map(quote, names)], 10)} holds the labels. "
        "Name it as the label column (label_column)."
    )
