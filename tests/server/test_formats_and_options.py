"""Small helpers that several pages or commands share."""

import pytest

from app.commands.options import read_options
from app.errors import Invalid
from app.views.templates import percentage


@pytest.mark.parametrize(
    ("share", "whole", "tenths"),
    [
        (0, "0%", "0.0%"),
        (0.0004, "<1%", "<0.1%"),
        (0.001, "<1%", "0.1%"),
        (0.01, "1%", "1.0%"),
        (0.99, "99%", "99.0%"),
        (0.999, ">99%", "99.9%"),
        (0.9996, ">99%", ">99.9%"),
        (1, "100%", "100.0%"),
    ],
)
def test_a_share_is_never_rounded_to_none_or_all(share, whole, tenths):
    assert (percentage(share), percentage(share, decimals=1)) == (whole, tenths)


@pytest.mark.parametrize("shape", ["8,4", "[8, 4]"])
def test_an_option_is_text_or_json(shape):
    options = read_options(["sheet=2024", "header=false", 'roles={"a": "id"}', f"image_shape={shape}"])
    assert (options.sheet, options.header, options.roles) == ("2024", False, {"a": "id"})
    assert tuple(options.image_shape) == (8, 4)


@pytest.mark.parametrize(
    ("pair", "cause"), [("header", "NAME=VALUE"), ("colour=red", "The names are"), ("roles={", "roles: ")]
)
def test_a_bad_option_is_refused(pair, cause):
    with pytest.raises(Invalid, match=cause):
        read_options([pair])
