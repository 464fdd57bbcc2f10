"""Texts without a model: TF-IDF of runs of letters, which suits any script, reduced by SVD."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

MOST_TERMS = 20_000
COMPONENTS = 128
FITTED_CHARACTERS = 2_000_000


def fit(texts: list[str]) -> dict[str, Any]:
    from sklearn.utils.extmath import randomized_svd

    # The last text keeps the vocabulary from being empty.
    texts = [*texts[:: 1 + sum(map(len, texts)) // FITTED_CHARACTERS], "."]
    vectoriser = _vectoriser(max_features=MOST_TERMS)
    weights = vectoriser.fit_transform(texts)
    axes = randomized_svd(weights, min(COMPONENTS, *weights.shape), n_iter=3, random_state=0)[2]
    terms = json.dumps(vectoriser.get_feature_names_out().tolist())
    return {"terms": terms, "idf": vectoriser.idf_, "axes": np.ascontiguousarray(axes.T, np.float32)}


def embed(path: str, texts: list[str]) -> np.ndarray:
    """Unit vectors, by the fit stored at `path`; zeros for a text with no known term."""
    vectoriser, axes = _load(path, Path(path).stat().st_mtime_ns)
    vectors = vectoriser.transform(texts) @ axes
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-6)


@lru_cache(maxsize=1)
def _load(path: str, written: int) -> tuple[Any, np.ndarray]:
    with np.load(path) as fitted:
        vectoriser = _vectoriser(vocabulary=json.loads(str(fitted["terms"])))
        vectoriser.idf_ = fitted["idf"]
        return vectoriser, fitted["axes"]


def _vectoriser(**settings: Any) -> Any:
    from sklearn.feature_extraction.text import TfidfVectorizer

    return TfidfVectorizer(
        analyzer="char_wb", ngram_range=(3, 4), sublinear_tf=True, dtype=np.float32, **settings
    )
