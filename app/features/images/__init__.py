"""Features of pictures: a pretrained model's where one can be had, and plain ones otherwise."""

import io
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
from PIL import Image

from app.errors import Invalid
from app.features.extraction import Extraction
from app.features.images import choice
from app.features.images.choice import MODEL_FILE, NO_MODEL, PictureModel, Record
from app.features.matrix import write_matrix
from app.features.models import picture
from app.features.models.files import Unavailable, scaled_report
from app.phrases import quote
from app.readers.images.store import find_pictures, stored_picture
from app.readers.source import ImagesSource
from app.store.rows import VALUES_FILE, Manifest, Rows, draw_sample, save_sample, stored_sample
from land_core.numerics.chunks import executor_or_threads, in_order

BATCH = 8
PLAIN = "Pictures are compared by their colours, edges and rough layout"
BETTER = "A pretrained model tells subjects apart far better"
NO_MODEL_WARNING = "No pretrained model could be had, so the pictures are compared by colours and edges only."

PLAIN_SIDE = 64
DIRECTIONS = 8
GRID = 4
STRENGTHS = 2.0 ** np.arange(-8, -1)  # The bounds between faint and sharp edges.


def extract_images(source: ImagesSource, extraction: Extraction) -> Manifest:
    manifest = Manifest(kind="images", rows=source.rows, features=0, columns=source.columns)
    manifest.roles = source.roles
    manifest.label_columns = [at for at, role in enumerate(source.roles) if role == "label"]
    if extraction.own_embeddings:
        if extraction.options.picture_order is None and not source.names_sorted:
            extraction.warn(
                "The embeddings were matched to the pictures in natural order (2.jpg before 10.jpg, in any "
                "letter case). If they follow Python's sorted(), set the option “picture_order” to “sorted”."
            )
        return manifest
    if extraction.options.scale:
        extraction.warn("The features of pictures share a unit, so the option “scale” was not used.")
    extraction.options.scale = False
    model, note = (
        _model_of(extraction.like.folder, extraction) if extraction.like else _choose_model(extraction)
    )
    used = model.record() if model else Record()
    (extraction.folder / MODEL_FILE).write_text(used.model_dump_json(), encoding="utf-8")
    if model and extraction.workspace.may_sample and (drawn := draw_sample(source.rows)) is not None:
        save_sample(extraction.folder, drawn)
    parts = _embeddings(source.rows, model, extraction)
    first = next(parts)
    shape = (source.rows, first.shape[1])
    extraction.check_size(*shape, 4)
    write_matrix(extraction.folder / VALUES_FILE, shape, np.dtype(np.float32), chain([first], parts))
    manifest.features, manifest.notes = shape[1], [note]
    return manifest


def _choose_model(extraction: Extraction) -> tuple[PictureModel | None, str]:
    """The model, and a note for the user. If the default model cannot be had, plain features are used."""
    name = extraction.options.model
    if name and name.lower() == NO_MODEL:
        return None, f"{PLAIN}. {BETTER}: leave out the option “model”."
    extraction.report("Loading the picture model", 0.3)
    try:
        return _noted(choice.load(name, scaled_report(extraction.report, 0.3, 0.4)))
    except Unavailable as reason:
        if not choice.is_default(name):
            raise Invalid(f"{reason} Leave out the option “model” for the default.") from None
        extraction.warn(NO_MODEL_WARNING)
        return None, f"{PLAIN}. {BETTER}. {reason} Then prepare the dataset again."


def _model_of(dataset: Path, extraction: Extraction) -> tuple[PictureModel | None, str]:
    if (used := choice.stored_record(dataset)) is None:
        raise Invalid("These are pictures, but the dataset's features were not computed from pictures.")
    if used.name == NO_MODEL:
        return None, f"{PLAIN}."
    try:
        return _noted(choice.restore(used, scaled_report(extraction.report, 0.3, 0.4)))
    except Unavailable as reason:
        raise Invalid(
            f"New pictures need the dataset's model, {quote(used.name, 200)}, but {reason}"
        ) from None


def _noted(model: PictureModel) -> tuple[PictureModel, str]:
    return model, f"Pictures are compared with the pretrained model {model.model.name}."


def _embeddings(rows: int, model: PictureModel | None, extraction: Extraction) -> Iterator[np.ndarray]:
    """The pictures' features, a block of rows at a time. If only a sample is embedded, the rest get zeros."""
    known, stored = _embedded_before(rows, extraction)
    sample = stored_sample(extraction.folder)
    wanted = np.arange(rows) if sample is None else sample
    batches = [wanted[start : start + BATCH] for start in range(0, len(wanted), BATCH)]
    unknown = [batch[stored[batch] < 0].tolist() for batch in batches]
    work, done, written = partial(embed_rows, extraction.folder, model), 0, 0
    with executor_or_threads(extraction.executor) as executor:
        embedded = in_order(executor, work, filter(None, unknown))
        for batch, new in zip(batches, unknown, strict=True):
            if known and len(new) < len(batch):
                part = np.array(known.values[stored[batch]])
                if new:
                    part[stored[batch] < 0] = next(embedded)
            else:
                part = next(embedded)
            done += len(batch)
            stage = f"Describing the pictures: {done:,} of {len(wanted):,}"
            extraction.report(stage, 0.4 + 0.55 * done / len(wanted))
            end = rows if done == len(wanted) else batch[-1] + 1
            placed = np.zeros((end - written, part.shape[1]), np.float32)
            placed[batch - written], written = part, end
            yield placed


def _embedded_before(rows: int, extraction: Extraction) -> tuple[Rows | None, np.ndarray]:
    """Stored rows with the same model, and for each picture its place among them, or -1."""
    folder, like, sampled = extraction.folder, extraction.like, extraction.workspace.sampled
    if like and not like.is_model:
        return like, find_pictures(folder, like.folder)
    if sampled and choice.stored_record(sampled) == choice.stored_record(folder):
        found, drawn = find_pictures(folder, sampled), stored_sample(sampled)
        return Rows(sampled), found if drawn is None else np.where(np.isin(found, drawn), found, -1)
    return None, np.full(rows, -1)


def embed_rows(dataset: Path, model: PictureModel | None, rows: Sequence[int]) -> np.ndarray:
    if model is None:
        return np.stack([_plain_features(_open(dataset, row, picture.SIDE, thumbnail=True)) for row in rows])
    pictures = [_open(dataset, row, model.settings.side, thumbnail=False) for row in rows]
    return picture.embed(model.model, model.settings, pictures)


def _open(dataset: Path, row: int, side: int, thumbnail: bool) -> Image.Image:
    content = stored_picture(dataset, row, thumbnail)
    if not content:  # The row is unusable, and needs only to be finite.
        return Image.new("RGB", (1, 1))
    opened = Image.open(io.BytesIO(content), formats=["JPEG", "PNG"])
    opened.draft(None, (2 * side, 2 * side))
    return opened


def _plain_features(picture: Image.Image) -> np.ndarray:
    """Features that need no model: a tiny copy of the picture, and histograms of its colours and edges.

    Each part has a length of about 1. Nothing is fitted, so later pictures get the same features.
    """
    picture = picture.resize((PLAIN_SIDE, PLAIN_SIDE), Image.Resampling.BILINEAR)
    tiny = np.asarray(picture.reduce(PLAIN_SIDE // 8)).ravel() / 255
    hue, saturation, value = np.moveaxis(np.asarray(picture.convert("HSV"), int), 2, 0)
    hue = np.where(saturation < 32, 0, 1 + (hue + 16) % 256 // 32)  # A grey's hue is noise.
    colours = _histogram((hue * 2 + saturation // 128) * 4 + value // 64, 9 * 2 * 4)

    down, across = np.gradient(np.asarray(picture.convert("L")) / 255)
    strength = np.hypot(down, across)
    direction = np.rint(np.arctan2(down, across) * DIRECTIONS / np.pi).astype(int) % DIRECTIONS
    band = np.arange(PLAIN_SIDE) * GRID // PLAIN_SIDE
    cell = band[:, None] * GRID + band
    outline = _histogram(cell * DIRECTIONS + direction, GRID**2 * DIRECTIONS, strength)
    texture = _histogram(np.digitize(strength, STRENGTHS) * DIRECTIONS + direction, 8 * DIRECTIONS)
    return np.concatenate([2 * (tiny - 0.5) / np.sqrt(tiny.size), colours, outline, texture])


def _histogram(bins: np.ndarray, count: int, weights: np.ndarray | None = None) -> np.ndarray:
    """Square roots of shares, between which Euclidean distance is Hellinger's."""
    totals = np.bincount(bins.ravel(), None if weights is None else weights.ravel(), count)
    return np.sqrt(totals / (totals.sum() or 1))
