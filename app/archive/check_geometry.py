"""Whether a geometry from elsewhere holds together, so that no later step runs off an array or in circles."""

from typing import get_args

import numpy as np

from app.archive.checks import Shape, check_array, check_numbers
from app.archive.container import require
from land_core import Geometry
from land_core.stages.diffusion import Spectrum
from land_core.stages.neighbors.indexes import Method
from land_core.stages.tree import Tree
from land_core.stages.words import Words


def _check_indices(name: str, array: np.ndarray, shape: Shape, count: int) -> None:
    check_numbers(name, array, shape, 0, count - 1, "i")


def check_geometry(geometry: Geometry, rows: int) -> None:
    points, neighbors, atlas, anchors = geometry.points, geometry.neighbors, geometry.atlas, geometry.anchors
    check_numbers("points.counts", points.counts, (None,), 1, rows, "i")
    size = len(points)
    require(1 <= size <= rows, "it has more points than rows, or none")
    require(geometry.landmark_search in get_args(Method), "it names an unknown search for landmarks")
    check_array("usable", geometry.usable, "b", (rows,))
    check_numbers("points.coordinates", points.coordinates, (size, None))
    _check_indices("points.first_row", points.first_row, (size,), rows)
    _check_indices("points.of_row", points.of_row, (rows,), size)
    own = np.array_equal(points.of_row[points.first_row], np.arange(size))
    require(own and geometry.usable[points.first_row].all(), "its points and rows do not match")
    _check_indices("neighbors.indices", neighbors.indices, (size, None), size)
    require(min(1, size - 1) <= neighbors.indices.shape[1] < size, "its points have the wrong neighbours")
    check_numbers("neighbors.distances", neighbors.distances, neighbors.indices.shape, 0)
    check_numbers("density", geometry.density, (size,), 0)
    check_numbers("atlas.features", atlas.features, (size, None))
    _check_indices("atlas.misfits", atlas.misfits, (None,), size)
    for name, spectrum in (
        ("spectrum", geometry.spectrum),
        ("plain", atlas.plain),
        ("whitened", atlas.whitened),
    ):
        _check_spectrum(name, spectrum, size)
    _check_tree("tree", geometry.tree, size)
    _check_tree("atlas.tree", atlas.tree, size)
    check_numbers("anchors.coordinates", anchors.coordinates, (size, None))
    check_numbers("anchors.frame.centre", anchors.frame.centre, anchors.coordinates.shape[1:])
    check_numbers("anchors.frame.scale", anchors.frame.scale, (), 0)
    widths = (points.coordinates.shape[1], atlas.features.shape[1], anchors.coordinates.shape[1])
    require(all(widths), "its points have no features")
    if extension := geometry.extension:
        _check_indices("extension.landmarks", extension.landmarks, (rows, None), size)
        require(extension.landmarks.shape[1], "its rows have no landmarks")
        check_numbers("extension.weights", extension.weights, extension.landmarks.shape, 0, 1)
        check_numbers("extension.distance", extension.distance, (rows,), 0)
        check_array("extension.fingerprint", extension.fingerprint, "u", (rows,))
    if geometry.words:
        _check_words(geometry.words, size)
    if geometry.inner is not None:
        check_numbers("inner", geometry.inner, (size, None), -1, 1)
    if side := geometry.side:
        check_numbers("side.column_of", side.column_of, (None,), -1, kinds="i")
        check_numbers("side.factor", side.factor, (), 1e-9, 1)
        fits = len(side.features) and len(side.column_of) <= anchors.coordinates.shape[1]
        require(fits, "its side columns do not match its features")


def _check_words(words: Words, size: int) -> None:
    check_numbers("words.terms", words.terms, (None,), 0, kinds="i")
    require(len(words.terms) and (np.diff(words.terms) > 0).all(), "its words are out of order")
    check_numbers("words.rarity", words.rarity, words.terms.shape, 0.5, 100)
    check_numbers("words.values", words.values, (None,), 0, 1.001)
    _check_indices("words.columns", words.columns, words.values.shape, len(words.terms))
    check_numbers("words.starts", words.starts, (size + 1,), 0, len(words.values), "i")
    whole = words.starts[0] == 0 and words.starts[-1] == len(words.values)
    require(whole and (np.diff(words.starts) >= 0).all(), "its words do not match its points")


def _check_spectrum(name: str, spectrum: Spectrum, size: int) -> None:
    check_numbers(f"{name}.values", spectrum.values, (None,), -1, 1)
    check_numbers(f"{name}.vectors", spectrum.vectors, (size, len(spectrum.values)))
    _check_indices(f"{name}.piece", spectrum.piece, (size,), size)
    ones = int(np.sum(spectrum.values[: spectrum.piece_columns] == 1))
    require(ones == spectrum.piece_columns, f"{name} lacks the eigenvalues of its pieces")


def _check_tree(name: str, tree: Tree, size: int) -> None:
    _check_indices(f"{name}.parent", tree.parent, (size,), size)
    _check_indices(f"{name}.order", tree.order, (size,), size)
    check_numbers(f"{name}.rho", tree.rho, (size,), 0)
    require(len(np.unique(tree.order)) == size, f"{name}.order repeats a point")
    ancestor = tree.parent
    for _ in range(size.bit_length()):
        ancestor = ancestor[ancestor]
    require((ancestor == tree.order[0]).all(), f"{name} does not lead to one root")
