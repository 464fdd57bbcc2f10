"""The engine's public interface documents every parameter and field, in numpydoc's style."""

import inspect
import re
from dataclasses import is_dataclass
from functools import cached_property

import pytest

import land_core
from land_core import metrics, simulate, synthetic
from land_core.trust import audit, certificate, estimates, stability

EXPORTED = [getattr(land_core, name) for name in land_core.__all__]
DEFINED = [
    value
    for module in (metrics, simulate, synthetic)
    for name, value in vars(module).items()
    if not name.startswith("_") and getattr(value, "__module__", None) == module.__name__
]
RETURNED = [audit.Tally, audit.Estimate, certificate.Certificate, stability.Stability]
RETURNED += [estimates.Share, estimates.Quality, estimates.Rate, estimates.Cell]


def with_members(value):
    yield value
    for name, member in vars(value).items() if inspect.isclass(value) else ():
        if name.startswith(("_", "set_")):  # scikit-learn adds its own `set_…_request`
            continue
        if isinstance(member, property | cached_property):
            yield member.fget if isinstance(member, property) else member.func
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            yield getattr(value, name)


PUBLIC = [each for value in [*EXPORTED, *DEFINED, *RETURNED] for each in with_members(value)]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__qualname__)
def test_every_parameter_is_documented(public):
    text = inspect.cleandoc(public.__doc__ or "")
    generated = is_dataclass(public) and text.startswith(f"{public.__name__}(")
    assert text and not generated
    entries = re.findall(r"^\**(\w+(?:, \w+)*)(?: : .+)?$", text, re.MULTILINE)
    documented = {name for entry in entries for name in entry.split(", ")}
    assert set(inspect.signature(public).parameters) - {"self"} <= documented
