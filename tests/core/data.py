"""Generated data, and a person who knows the truth."""

import numpy as np
from hypothesis import settings

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=30)


def blobs(classes=3, size=40, features=3, spread=12.0, seed=0):
    """Gaussian clusters along a line, shuffled, with labels from 1."""
    rng = np.random.default_rng(seed)
    truth = rng.permutation(np.repeat(np.arange(1, classes + 1), size))
    data = rng.standard_normal((len(truth), features))
    data[:, 0] += spread * truth
    return data, truth


def answer_questions(learner, truth, budget):
    asked = []
    while len(asked) < budget and (row := learner.ask()) is not None:
        learner.answer(row, int(truth[row]))
        asked.append(row)
    return asked


def topics(rows, classes=4, spread=0.45, seed=0):
    """Noisy embeddings, texts that hint at the topic, each row's topic, and the topics' names embedded."""
    rng = np.random.default_rng(seed)
    truth, centres = np.arange(rows) % classes, rng.normal(0, spread, (classes, 40))
    common, own = rng.integers(60, size=(rows, 6)), rng.integers(12, size=rows)
    texts = [f"{' '.join(f'w{n}' for n in common[row])} t{truth[row]}x{own[row]}" for row in range(rows)]
    names = centres + rng.normal(0, spread, centres.shape)
    return centres[truth] + rng.normal(size=(rows, 40)), texts, truth, names
