import numpy as np
import pytest

from land_core.metrics import average_accuracy, cohen_kappa, macro_f1, overall_accuracy, purity

MEASURES = [overall_accuracy, average_accuracy, cohen_kappa, purity, macro_f1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(5))
def test_measures_agree_with_their_definitions(seed):
    rng = np.random.default_rng(seed)
    truth = rng.choice(4, 200, p=[0.6, 0.2, 0.15, 0.05])
    predicted = np.where(rng.random(200) < 0.5, truth, rng.integers(1, 6, 200))
    counts = np.histogram2d(truth, predicted, np.arange(7))[0]
    right, true, said = counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0)
    chance = true @ said / 200
    expected = [
        right.sum() / 200,
        np.mean(right[:4] / true[:4]),
        (right.sum() - chance) / (200 - chance),
        counts.max(axis=0).sum() / 200,
        np.mean(2 * right[:4] / (true + said)[:4]),
    ]
    assert [measure(truth, predicted) for measure in MEASURES] == pytest.approx(expected)


def test_labels_of_mixed_types_stay_distinct():
    truth, predicted = [1, "1", (1, 2), (1, 2)], ["1", 1, (1, 2), None]
    assert [measure(truth, predicted) for measure in MEASURES] == pytest.approx([1 / 4, 1 / 6, 0, 1, 2 / 9])


@pytest.mark.parametrize("measure", MEASURES)
def test_one_class_labelled_rightly_is_perfect(measure):
    assert measure("aaa", "aaa") == 1


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    ("truth", "predicted", "message"),
    [([1, 2], [1], "2 true labels but 1"), ([], [], "no labels"), ([1, np.nan], [1, 1], "NaN")],
)
def test_labels_that_cannot_be_compared_are_refused(measure, truth, predicted, message):
    with pytest.raises(ValueError, match=message):
        measure(truth, predicted)
