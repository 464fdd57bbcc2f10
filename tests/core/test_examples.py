"""The examples in the docstrings and the manual run as printed."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import land_core

ROOT = Path(__file__).parents[2]
LIBRARY = ROOT / "docs" / "reference" / "library.md"
NOTEBOOKS = ROOT / "docs" / "guides" / "notebooks.md"  # tests/browser/test_notebook.py runs it in Jupyter


def examples(page):
    return re.findall(r"```(?:python|py|pycon)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_docstring_examples():
    names = [module.name for module in pkgutil.walk_packages(land_core.__path__, "land_core.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in ["land_core", *names]]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_the_library_page():
    notebook = {}
    for example in examples(LIBRARY):
        exec(example, notebook)
    assert (notebook["labels"] == notebook["digits"].target).mean() > 0.9
    assert list(notebook["named"].labels()[:2]) == ["rain", "traffic"]
    assert notebook["lund"].n_clusters_ == 4
    assert sum(notebook["answers"].values()) >= 95
    assert all(f"`{name}" in LIBRARY.read_text(encoding="utf-8") for name in land_core.__all__)


def test_no_page_has_an_example_that_is_not_run():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    assert {page for page in pages if examples(page)} == {LIBRARY, NOTEBOOKS}
