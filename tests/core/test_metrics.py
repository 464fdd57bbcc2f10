import numpy as np
import pytest
from sklearn import metrics as reference

from land_core.metrics import average_accuracy, cohen_kappa, macro_f1, overall_accuracy, purity

MEASURES = [overall_accuracy, average_accuracy, cohen_kappa, purity, macro_f1]


@pytest.mark.filterwarnings("ignore:y_pred contains classes")
@pytest.mark.parametrize("seed", range(5))
def test_measures_agree_with_scikit_learn(seed):
    rng = np.random.default_rng(seed)
    truth = rng.choice(4, 200, p=[0.6, 0.2, 0.15, 0.05])
    predicted = np.where(rng.random(200) < 0.5, truth, rng.integers(1, 6, 200))
    expected = [
        reference.accuracy_score(truth, predicted),
        reference.balanced_accuracy_score(truth, predicted),
        reference.cohen_kappa_score(truth, predicted),
        reference.cluster.contingency_matrix(truth, predicted).max(axis=0).sum() / 200,
        reference.f1_score(truth, predicted, labels=np.unique(truth), average="macro"),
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
