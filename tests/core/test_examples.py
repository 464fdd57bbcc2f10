"""The examples in the docstrings and the manual run as printed."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import land_core


def test_docstring_examples():
    names = [module.name for module in pkgutil.walk_packages(land_core.__path__, "land_core.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in ["land_core", *names]]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_the_library_page():
    page = (Path(__file__).parents[2] / "docs" / "library.md").read_text(encoding="utf-8")
    notebook = {}
    for cell in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(cell, notebook)
    assert (notebook["labels"] == notebook["digits"].target).mean() > 0.9
    assert all(f"`{name}" in page for name in land_core.__all__)
