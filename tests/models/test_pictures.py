import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from app.errors import Invalid
from tests.models.tiny import PICTURES, picture_model, text_model, write_json

PREPARATION = "preprocessor_config.json"


@pytest.mark.parametrize("batch", ["any", 1])
def test_a_graph_in_a_folder_gets_the_size_and_scale_that_it_asks_for(read, tmp_path, batch):
    preparation = {
        "size": {"shortest_edge": 40},
        "crop_size": {"height": 32},
        "image_mean": 0.5,
        "image_std": 0.5,
    }
    rows = read(PICTURES, model=picture_model(tmp_path, {PREPARATION: preparation}, batch=batch, side=32))
    assert_allclose(rows.features, np.array([[1, -1, -1], [-1, -1, 1]]) / 3**0.5, atol=0.01)


def test_later_pictures_get_the_stored_settings_and_the_same_weights_or_a_refusal(read, tmp_path):
    rows = read(PICTURES, model=picture_model(tmp_path))
    write_json(tmp_path, {PREPARATION: {"do_normalize": False}})
    assert_array_equal(read(PICTURES, like=rows).features, rows.features)
    picture_model(tmp_path, factor=2)
    with pytest.raises(Invalid, match="weights have changed"):
        read(PICTURES, like=rows)


def test_a_named_model_that_fails_is_an_error(read, tmp_path):
    with pytest.raises(Invalid, match=r"has no onnx/model\.onnx"):
        read(PICTURES, model=str(tmp_path))
    with pytest.raises(Invalid, match="not those of a picture model"):
        read(PICTURES, model=text_model(tmp_path))
