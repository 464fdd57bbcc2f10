import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

from land_core.synthetic import OUTLIER, bottleneck, gaussian, geometric, hierarchical

CLASSES = {geometric: 3, bottleneck: 4, gaussian: 3, hierarchical: 4}
each = pytest.mark.parametrize("generate", CLASSES)


@each
@pytest.mark.parametrize("rows", [1, 7, 1001])
def test_the_number_of_rows_is_exact(generate, rows):
    data, truth = generate(rows, outliers=0.1)
    assert (data.shape, truth.shape) == ((rows, 2), (rows,))


@each
def test_the_seed_decides(generate):
    assert_array_equal(generate(seed=1)[0], generate(seed=1)[0])
    assert not np.array_equal(generate(seed=1)[0], generate(seed=2)[0])


@each
def test_near_rows_share_a_class_and_row_order_tells_nothing(generate):
    data, truth = generate()
    assert set(truth) == set(range(CLASSES[generate]))
    assert (truth[KDTree(data).query(data, 2)[1][:, 1]] == truth).mean() > 0.98
    assert (truth[1:] == truth[:-1]).mean() < 0.45


@each
def test_noise_and_outliers_corrupt_the_same_sample(generate):
    data, truth = generate()
    assert_allclose((generate(noise=0.3)[0] - data).std(), 0.3, rtol=0.05)
    strewn, marked = generate(outliers=0.1)
    assert (marked == OUTLIER).sum() == 200
    assert_array_equal((strewn != data).any(axis=1), marked == OUTLIER)
    assert_array_equal(marked[marked != OUTLIER], truth[marked != OUTLIER])


def test_the_hierarchy_has_the_papers_means_and_joins_the_nearer_pairs():
    data, truth = hierarchical()
    means = [data[truth == label].mean(axis=0) for label in range(4)]
    assert_allclose(means, [(0, 0), (1.5, 0), (0, 2), (1.5, 2)], atol=0.05)
    assert_array_equal(hierarchical(classes=2)[1], truth // 2)


@pytest.mark.parametrize(
    "bad", [{"rows": 0}, {"noise": -1}, {"noise": np.nan}, {"outliers": 1}, {"classes": 3}]
)
def test_bad_arguments_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        hierarchical(**bad)
