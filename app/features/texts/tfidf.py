"""Features of texts without a model: TF-IDF of character n-grams, which suit any script, reduced by SVD."""

import json
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

MOST_TERMS = 20_000
COMPONENTS = 128
FITTED_CHARACTERS = 2_000_000
NGRAMS = (3, 4)
CJK_NGRAMS = (1, 3)  # Most Chinese, Japanese and Korean words have one or two characters.


def fit(texts: list[str]) -> dict[str, Any]:
    from sklearn.utils.extmath import randomized_svd

    # The last text keeps the vocabulary from being empty.
    texts = [*texts[:: 1 + sum(map(len, texts)) // FITTED_CHARACTERS], "."]
    letters = [each for text in texts for each in text[:100] if each.isalpha()]
    wide = sum(unicodedata.east_asian_width(each) == "W" for each in letters)
    runs = CJK_NGRAMS if wide > len(letters) / 4 else NGRAMS
    vectoriser = _vectoriser(runs, composed=True, max_features=MOST_TERMS)
    weights = vectoriser.fit_transform(texts)
    axes = randomized_svd(weights, min(COMPONENTS, *weights.shape), n_iter=3, random_state=0)[2]
    terms = json.dumps(vectoriser.get_feature_names_out().tolist())
    return {
        "terms": terms,
        "runs": runs,
        "composed": True,
        "idf": vectoriser.idf_,
        "axes": np.ascontiguousarray(axes.T, np.float32),
    }


def embed(path: str, texts: list[str]) -> np.ndarray:
    """Unit vectors, by the fit stored at `path`; zeros for a text with no known term."""
    vectoriser, axes = _load(path, Path(path).stat().st_mtime_ns)
    vectors = vectoriser.transform(texts) @ axes
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-6)


@lru_cache(maxsize=3)
def _load(path: str, written: int) -> tuple[Any, np.ndarray]:
    with np.load(path) as fitted:
        runs = tuple(map(int, fitted.get("runs", NGRAMS)))
        composed = bool(fitted.get("composed", False))  # Release 0.1.0's terms are spelt as typed.
        vectoriser = _vectoriser(runs, composed, vocabulary=json.loads(str(fitted["terms"])))
        vectoriser.idf_ = fitted["idf"]
        return vectoriser, fitted["axes"]


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text).lower()


def _vectoriser(runs: tuple[int, ...], composed: bool, **settings: Any) -> Any:
    from sklearn.feature_extraction.text import TfidfVectorizer

    return TfidfVectorizer(
        analyzer="char_wb",
        preprocessor=_composed if composed else None,
        ngram_range=runs,
        sublinear_tf=True,
        dtype=np.float32,
        **settings,
    )
