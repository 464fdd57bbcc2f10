import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def as_csv(matrix, names=None):
    names = names or [f"c{j}" for j in range(matrix.shape[1])]
    return "\n".join([",".join(names), *(",".join(map(str, row)) for row in matrix.tolist())])


def column(read, cells, separator=";", **options):
    return read(f"x{separator}y\n" + "".join(f"{cell}{separator}1\n" for cell in cells), **options)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["1.234,5", "1.234", "1\u00a0234,5"], [1234.5, 1234, 1234.5]),
        (["1'234.5", " +2.5 ", "1E3", ".5", "1.0D+02"], [1234.5, 2.5, 1000, 0.5, 100]),
        (["−3.5", "(2.5)", "4.5-"], [-3.5, -2.5, -4.5]),
        (["$1,200.50", "3.5 €", "12.5%"], [1200.5, 3.5, 0.125]),
        (["1.5", "2,5", "3.25"], [1.5, 2.5, 3.25]),
    ],
)
def test_spellings_of_numbers(read, cells, numbers):
    rows = column(read, cells)
    assert_array_equal(rows.values[:, 0], numbers)
    assert [row[0] for row in rows.cells(0, 9)] == cells


def test_an_ambiguous_mark_is_named_and_can_be_settled(read):
    guessed = column(read, ["1,234", "5,678"])
    assert guessed.values[0, 0] == 1.234
    assert "“1,234” was read as 1.234" in guessed.manifest.warnings[0]
    settled = column(read, ["1,234", "5,678"], decimal=".")
    assert (settled.values[0, 0], settled.manifest.warnings) == (1234, [])
    assert column(read, ["1.234", "5.678"], ",").manifest.warnings == []


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", "NULL", "?", "-", "#N/A", " ", "inf"])
def test_gaps_are_filled_for_the_geometry_alone(read, spelling):
    rows = column(read, ["1", "9", spelling, "2"])
    assert rows.features[2, 0] == 2
    assert not np.isfinite(rows.values[2, 0])
    assert rows.cells(2, 3)[0][0] == spelling
    (warning,) = rows.manifest.warnings
    assert "1 missing or infinite value, in “x”" in warning


def test_ids_labels_and_text_stay_out_of_the_geometry(read):
    rng = np.random.default_rng(0)
    lines = ["n,code,patient_id,shuffled,town,void,width,humid,label"] + [
        f"{i + 1},{i * 7:04},{i // 2},{s},Rome,,{rng.integers(90)},{rng.integers(90)},{i % 3}"
        for i, s in enumerate(rng.permutation(40))
    ]
    rows = read("\n".join(lines))
    assert rows.feature_names == ["width", "humid"]
    assert rows.features.shape == (40, 2)
    assert rows.cells(1, 2) == [lines[2].split(",")]
    for name in ["n", "code", "patient_id", "shuffled", "town", "void", "label"]:
        assert f"“{name}”" in " ".join(rows.manifest.warnings)


def test_a_lone_counter_is_the_data(read):
    assert_array_equal(read(as_csv(np.arange(20)[:, None])).values[:, 0], np.arange(20))


def test_mixed_units_are_standardised(read):
    matrix = np.random.default_rng(0).normal(size=(200, 4)) * [1, 1e4, 0.01, 0] + [1e12, 0, 5, 3]
    rows = read(as_csv(matrix))
    assert_array_equal(rows.values, matrix)
    varying = matrix[:, :3] - matrix[0, :3]
    assert_allclose(rows.features[:, :3], (varying - varying.mean(0)) / varying.std(0), atol=1e-5)
    assert not rows.features[:, 3].any()
    assert_array_equal(read(as_csv(matrix), scale=False).features, matrix)


@pytest.mark.parametrize("kind", ["pixels", "spectra", "embedding"])
def test_columns_in_one_unit_are_left_alone(read, kind):
    rng = np.random.default_rng(0)
    fading = np.geomspace(1, 0.01, 40)
    matrix = {
        "pixels": rng.integers(17, size=(200, 40)) // np.where(np.arange(40) % 8, 1, 16),
        "spectra": (rng.uniform(5, 9, (200, 1)) + rng.normal(0, 0.1, (200, 40))) * fading,
        "embedding": rng.normal(size=(200, 40)) * fading,
    }[kind]
    assert_allclose(read(as_csv(matrix)).features, matrix, rtol=1e-6)
    assert_allclose(read(as_csv(matrix), scale=True).features.std(axis=0), 1, rtol=1e-4)
