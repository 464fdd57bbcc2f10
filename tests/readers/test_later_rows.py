import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from app.errors import Invalid
from tests.readers.tables import mixed_columns, to_csv


@pytest.mark.parametrize("part", [slice(0, 1), slice(1, 2), slice(7, 19)])
def test_later_rows_of_a_table_get_the_same_features(read, part):
    columns = mixed_columns()
    first = read(to_csv(columns))
    reordered = {name: columns[name] for name in reversed(columns) if name != "label"}
    later = read(to_csv(reordered, part), like=first)
    assert_allclose(later.features, first.features[part], atol=1e-5)
    assert_array_equal(later.values, first.values[part])
    assert later.feature_names == first.feature_names


def test_other_columns_are_refused_by_name(read):
    columns = mixed_columns()
    first = read(to_csv(columns))
    with pytest.raises(Invalid, match="“extra”"):
        read(to_csv(columns | {"extra": columns["age"]}), like=first)
    del columns["town"]
    with pytest.raises(Invalid, match="lacks the dataset's “town”"):
        read(to_csv(columns), like=first)


@pytest.mark.parametrize(("width", "options"), [(5, {}), (5, {"scale": True}), (1100, {"metric": "cosine"})])
def test_later_rows_of_an_array_get_the_same_features(read, width, options):
    matrix = np.random.default_rng(0).normal(5, 3, (40, width))
    matrix[3, 1] = np.nan
    first = read(matrix, **options)
    assert_allclose(read(matrix[3:9], like=first).features, first.features[3:9], atol=1e-5)
    assert_allclose(read(matrix[3], like=first).features, first.features[3:4], atol=1e-5)
    with pytest.raises(Invalid, match="4 numbers in each row"):
        read(matrix[:, :4], like=first)


def test_later_huge_integers_may_lie_below_the_first(read):
    first = read(np.arange(10)[:, None] + 2**60)
    assert_array_equal(read(np.array([[-3], [4]]) + 2**60, like=first).features[:, 0], [-3, 4])


def test_another_kind_of_data_is_refused(read):
    table = to_csv(mixed_columns())
    with pytest.raises(Invalid, match="another kind"):
        read(table, like=read(np.eye(3)))
    with pytest.raises(Invalid, match="another kind"):
        read(np.eye(2), like=read(table))
