"""Features of a scene, without its bad bands and its pixels that hold no data; and its ground truth."""

from collections.abc import Callable, Iterator

import numpy as np

from app.errors import Invalid
from app.features.brightness import Lighting, fit_lighting, unlike_share
from app.features.extraction import Extraction, fit_path, stored_fit
from app.features.matrix import BLOCK_VALUES, blocks, write_matrix
from app.phrases import counted, dimensions
from app.readers.source import MAX_CLASSES, ArraySource, SceneSource, is_class_map
from app.store.rows import (
    FEATURES_FILE,
    GROUND_TRUTH_FILE,
    USABLE_FILE,
    VALUES_FILE,
    Manifest,
    Rows,
    SceneFacts,
)
from land_core.numerics.chunks import release_pages

Store = Callable[[np.ndarray], Manifest]

# Values that no sensor measures in every band at once.
SENTINELS = (-9999, -99999, -999, -32768, -32767, -(2**31), 65535, 2**32 - 1)
FEW_BANDS = 4  # With so few bands, a pixel that is 0 in all of them may just be black.
EDGE_SHARE = 0.05
SAMPLED_PIXELS, FEWEST_SAMPLED = 1000, 50  # by which a later scene is compared with the first
MOST_UNLIKE = 0.15  # The halves of one scene differ in up to a tenth of their pixels.
WAVELENGTH_TOLERANCE = 0.02


def extract_scene(source: ArraySource, cube: np.ndarray, extraction: Extraction, store: Store) -> Manifest:
    """`store` writes a cube's values and features.

    It is given only the usable pixels and the good bands, so that no others affect the scaling.
    """
    scene = source if isinstance(source, SceneSource) else SceneSource(cube)
    height, width, bands = cube.shape
    if extraction.like and extraction.like.manifest.scene and extraction.like.manifest.features == bands:
        scene.facts.bad_bands = extraction.like.manifest.scene.bad_bands
    good = np.ones(bands, bool)
    good[scene.facts.bad_bands] = False
    sentinel = _no_data_value(cube, good, scene.no_data, extraction)
    usable, marked = _usable(cube, good, sentinel)
    if scene.visible is not None:
        usable &= scene.visible.ravel()
    if usable.sum() < extraction.fewest_rows:
        advice = (
            "" if sentinel is None else " If its values are measurements, set the option “no_data” to “none”."
        )
        raise Invalid(f"{extraction.title} has fewer than two pixels with data.{advice}")
    spectra, lighting = _sample(cube, usable, good, sentinel), None
    if extraction.like:
        lighting = _compare_with_first(spectra, scene.facts, extraction.like, extraction)
    else:
        np.savez(fit_path(extraction.folder, "scene"), spectra=spectra)
    if usable.all() and good.all() and not marked and not lighting:
        manifest = store(cube)
    else:
        manifest = _store_part(cube, usable, good, sentinel, lighting, extraction, store)
    _warn_of_unusable(usable, extraction)
    manifest.rows, manifest.scene_shape, manifest.scene = height * width, (height, width), scene.facts
    if not good.all():
        manifest.notes.append(
            f"Pixels are compared without the {counted(int((~good).sum()), 'band')} marked as bad."
        )
    if scene.truth is not None:
        _store_truth(scene.truth, scene.class_names, manifest, extraction)
    return manifest


def _sample(cube: np.ndarray, usable: np.ndarray, good: np.ndarray, sentinel: float | None) -> np.ndarray:
    """Some distinct spectra without gaps, in the good bands."""
    among = np.flatnonzero(usable)
    picked = np.sort(np.random.default_rng(0).choice(among, min(len(among), SAMPLED_PIXELS), replace=False))
    parts = []
    for part in np.array_split(picked, 50):  # A few at a time, so that little of the file stays in memory.
        parts.append(np.asarray(cube[np.divmod(part, cube.shape[1])])[:, good])
        release_pages(cube)
    spectra = np.concatenate(parts)
    gaps = ~np.isfinite(spectra) | _is_no_data(spectra, None if _could_be_measured(sentinel) else sentinel)
    return np.unique(spectra[~gaps.any(axis=1)].astype(np.result_type(spectra.dtype, np.float32)), axis=0)


def sampled_spectra(scene: Rows) -> np.ndarray:
    """What later scenes are compared with. A dataset of an earlier release has it only in its values."""
    if stored := stored_fit(scene.folder, "scene"):
        return stored["spectra"]
    manifest = scene.manifest
    if not (manifest.scene_shape and (scene.folder / VALUES_FILE).exists()):
        return np.empty((0, 0))
    good = ~np.isin(np.arange(manifest.features), (manifest.scene or SceneFacts()).bad_bands)
    usable = np.ones(manifest.rows, bool) if scene.usable is None else scene.usable
    return _sample(scene.values.reshape(*manifest.scene_shape, -1), usable, good, None)


def _compare_with_first(
    spectra: np.ndarray, facts: SceneFacts, like: Rows, extraction: Extraction
) -> Lighting | None:
    """Warn of how a later scene differs from the dataset's, and return the lighting to remove from it."""
    first, later = sampled_spectra(like).astype(np.float64), spectra.astype(np.float64)
    if first.shape[1] != later.shape[1] or min(len(first), len(later)) < FEWEST_SAMPLED:
        return None
    _warn_of_wavelengths(like.manifest.scene or SceneFacts(), facts, extraction)
    with np.errstate(all="ignore"):  # Values too large to square give no fit.
        lighting = fit_lighting(first, later)
        corrected = lighting.removed_from(later) if lighting else later
        unlike, change = unlike_share(first, corrected), np.abs(later).mean() / np.abs(corrected).mean() - 1
    if lighting:
        how = f"{abs(change):.0%} {'brighter' if change > 0 else 'darker'} than"
        extraction.warn(
            f"This scene is {how if abs(change) >= 0.01 else 'lit differently from'} the first, and was "
            "corrected for that before its pixels were compared."
        )
    if unlike > MOST_UNLIKE:
        extraction.warn(
            f"This scene is unlike the first: about {unlike:.0%} of its pixels resemble none there. It may "
            "show other cover, another season or other units, so check its labels, or label it as a dataset "
            "of its own."
        )
    return lighting


def _warn_of_wavelengths(first: SceneFacts, later: SceneFacts, extraction: Extraction) -> None:
    if first.wavelength_unit != later.wavelength_unit or len(first.wavelengths) != len(later.wavelengths):
        return
    if not np.allclose(first.wavelengths, later.wavelengths, WAVELENGTH_TOLERANCE):
        extraction.warn(
            "This scene’s bands have other wavelengths than the first’s. They were compared in their order, "
            "so its labels may be wrong."
        )


def _usable(cube: np.ndarray, good: np.ndarray, sentinel: float | None) -> tuple[np.ndarray, bool]:
    """A flag for each pixel, and whether the sentinel stands for a missing value anywhere."""
    if sentinel is None and cube.dtype.kind != "f":
        return np.ones(cube.shape[0] * cube.shape[1], bool), False
    flags, marked = [], False
    for block in blocks(cube, len(good)):
        block = block if good.all() else block[:, good]
        at_sentinel = _is_no_data(block, sentinel)
        marked = marked or bool(at_sentinel.any())
        flags.append((np.isfinite(block) & ~at_sentinel).any(axis=1))
    return np.concatenate(flags), marked and not _could_be_measured(sentinel)


def _store_part(
    cube: np.ndarray,
    usable: np.ndarray,
    good: np.ndarray,
    sentinel: float | None,
    lighting: Lighting | None,
    extraction: Extraction,
    store: Store,
) -> Manifest:
    """Store a scene that has pixels without data, bad bands or a lighting to remove.

    Every pixel and band keeps its number, and only the features lose the lighting.
    """
    bands, dtype = len(good), np.result_type(cube.dtype.newbyteorder("="), np.float32)

    def shown() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for block, flags in _flagged(blocks(cube, bands), usable):
            values = block.astype(dtype)
            if not _could_be_measured(sentinel):
                values[_is_no_data(block, sentinel)] = np.nan
            values[~flags] = values[:, ~good] = np.nan
            yield values, flags

    def comparable(values: np.ndarray) -> np.ndarray:
        if lighting:
            values[:, good] = lighting.removed_from(values[:, good])
        return np.where(good, values, 0)  # A column of zeros adds nothing to either metric.

    compared = extraction.scratch / "compared.npy"
    parts = (comparable(values[flags]) for values, flags in shown() if flags.any())
    write_matrix(compared, (int(usable.sum()), bands), dtype, parts)
    manifest = store(np.load(compared, mmap_mode="r")[:, None])

    features_path, values_path = extraction.folder / FEATURES_FILE, extraction.folder / VALUES_FILE
    stored = (features_path if features_path.exists() else values_path).rename(
        extraction.scratch / "stored.npy"
    )
    features = np.load(stored, mmap_mode="r")
    write_matrix(features_path, (len(usable), features.shape[1]), features.dtype, _spread(features, usable))
    write_matrix(values_path, (len(usable), bands), dtype, (values for values, _ in shown()))
    if not usable.all():
        np.save(extraction.folder / USABLE_FILE, usable)
    return manifest


def _flagged(parts: Iterator[np.ndarray], flags: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    start = 0
    for part in parts:
        yield part, flags[start : start + len(part)]
        start += len(part)


def _spread(features: np.ndarray, usable: np.ndarray) -> Iterator[np.ndarray]:
    """The usable rows' features in their places, with zeros between."""
    step, taken = max(1, BLOCK_VALUES // features.shape[1]), 0
    for start in range(0, len(usable), step):
        flags = usable[start : start + step]
        block, count = np.zeros((len(flags), features.shape[1]), features.dtype), int(flags.sum())
        block[flags] = features[taken : taken + count]
        taken += count
        release_pages(features)
        yield block


def attach_ground_truth(source: ArraySource, manifest: Manifest, extraction: Extraction) -> None:
    """Store the classes of a second file, which `extraction` names, beside the scene."""
    shape, truth = manifest.scene_shape or (), source.array
    sides = tuple(side for side in truth.shape if side != 1)
    if sides not in (tuple(side for side in shape if side != 1), (manifest.rows,)):
        hint = " Its axes seem to be swapped: transpose it." if sides == shape[::-1] else ""
        raise Invalid(
            f"{extraction.title} holds {dimensions(truth.shape)} values, so it is not the ground truth of "
            f"this scene of {dimensions(shape)} pixels.{hint} "
            "Upload one class number for each pixel, or the scene alone."
        )
    names = []
    if isinstance(source, SceneSource):
        truth, names = source.as_classes(), source.class_names
    if not is_class_map(truth):
        raise Invalid(
            f"{extraction.title} is no ground truth: it needs whole class numbers from 1, with 0 for "
            f"unlabelled pixels, and at most {MAX_CLASSES:,} classes. "
            "Correct it, or upload the scene alone."
        )
    _store_truth(truth, names, manifest, extraction)


def _store_truth(truth: np.ndarray, names: list[str], manifest: Manifest, extraction: Extraction) -> None:
    truth = truth.ravel()
    if (truth < 0).any() and (truth == 0).any():
        extraction.warn(
            "The ground truth has negative numbers and 0, and both were taken as unlabelled. "
            "If 0 is a class, add 1 to every number."
        )
    known = np.isfinite(truth) & (truth > 0)
    if (extraction.folder / USABLE_FILE).exists():
        known &= np.load(extraction.folder / USABLE_FILE)
    classes = np.where(known, truth, 0).astype(np.int64)
    present = np.unique(classes[known]).tolist()
    np.save(
        extraction.folder / GROUND_TRUTH_FILE,
        classes.astype(np.min_scalar_type(-max(present, default=0) - 1)),
    )
    manifest.class_names = {value: names[value] for value in present if value < len(names) and names[value]}
    manifest.notes.append(
        f"The ground truth labels {counted(int(known.sum()), 'pixel')}, which can start a labelling session."
    )


def _no_data_value(
    cube: np.ndarray, good: np.ndarray, declared: float | None, extraction: Extraction
) -> float | None:
    """The value that means no data: the option's, else the file's, else a sentinel along the scene's edge."""
    option = extraction.options.no_data
    if option is not None:
        return None if option == "none" else option
    if declared is not None:
        return declared
    value = _edge_value(cube, good)
    if value is None:
        return None
    if value in (0, 65535) and good.sum() <= FEW_BANDS:
        if good.sum() > 1:
            extraction.warn(
                f"Pixels at the scene’s edge are {value:g} in every band. If they hold no data, "
                f"set the option “no_data” to {value:g}."
            )
        return None
    extraction.warn(
        f"Pixels that are {value:.10g} in every band line the scene’s edge, and were taken to hold no data. "
        "If they are measurements, set the option “no_data” to “none”."
    )
    return value


def _edge_value(cube: np.ndarray, good: np.ndarray) -> float | None:
    height, width, _ = cube.shape
    edge = []
    for y in np.unique(np.linspace(0, height - 1, 200).astype(int)):
        across = np.unique(np.linspace(0, width - 1, 200 if y in (0, height - 1) else 2).astype(int))
        edge.append(np.asarray(cube[y, across])[:, good])
        release_pages(cube)
    pixels = np.concatenate(edge).astype(np.float64)
    flat = pixels[(pixels == pixels[:, :1]).all(axis=1) & np.isfinite(pixels[:, 0]), 0]
    values, counts = np.unique(flat[np.isin(flat, (0, *SENTINELS)) | (flat < -1e38)], return_counts=True)
    if not len(values) or not max(2, EDGE_SHARE * len(pixels)) <= counts.max():
        return None
    return float(values[counts.argmax()])


def _is_no_data(block: np.ndarray, value: float | None) -> np.ndarray:
    if value is None:
        return np.zeros(block.shape, bool)
    if block.dtype.kind != "f":
        return block == np.float64(value)
    if abs(value) > 1e38 and block.itemsize == 4:  # Headers round float32's extremes to a few digits.
        return np.abs(block.astype(np.float64) - value) <= 1e-5 * abs(value)
    with np.errstate(over="ignore"):
        return block == block.dtype.type(value)


def _could_be_measured(value: float | None) -> bool:
    """Whether this value, in only some of a pixel's bands, may be a real measurement: dark or saturated."""
    return value in (0, 255)


def _warn_of_unusable(usable: np.ndarray, extraction: Extraction) -> None:
    if missing := int((~usable).sum()):
        extraction.warn(
            f"The scene has {counted(missing, 'pixel')} without data, of {len(usable):,}. "
            "They are never asked about and stay unlabelled."
        )
