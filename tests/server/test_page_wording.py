"""Messages name the API's options for programs, and the page's controls for people."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import app
from app.jobs.messages import Options
from app.options.reading import ReadOptions
from app.views.options import CONTROLS, options_named, reworded

NAMES = "|".join(Options.model_fields)
CODES = "|".join(name for name in Options.model_fields if "_" in name)
API_WORDS = re.compile(rf"[Tt]he option|“(?:{NAMES})”|\b(?:{CODES}|true|false)\b")
# Their messages are not shown on pages.
FOR_PROGRAMS = ("app/api/", "app/commands/", "app/views/options.py", "app/services/data/growth.py")


def messages():
    """Every piece of text in the source that names an option. What an f-string fills in is left out."""
    root = Path(app.__file__).parent
    for path in root.rglob("*.py"):
        if path.relative_to(root.parent).as_posix().startswith(FOR_PROGRAMS):
            continue
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
        for node in nodes:
            text = node.value if isinstance(node, ast.Constant) and node not in docstrings else None
            if isinstance(text, str) and re.search(rf"[Tt]he option “|“(?:{NAMES})”|\w (?:{CODES})\b", text):
                yield text


def test_every_option_has_a_control_and_no_message_keeps_a_word_of_the_api():
    assert set(CONTROLS) == set(ReadOptions.model_fields)
    found = list(messages())
    assert len(options_named(found)) >= 20
    assert [text for text in found if API_WORDS.search(reworded(text).striptags())] == []


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("set the option “compress_tails” to false.", "set “Far values” to “As they are”."),
        ("set the option “kind” to “images”; true", "set “Kind of 3-D array” to “Pictures”; true"),
        ("set the option “no_data” to -9999.5.", "set “No-data value” to -9999.5."),
        ("Leave out the option “model” for it.", "Empty “Model” for it."),
        ("turn on the option “boilerplate”.", "set “Passage that most texts share” to “Compared”."),
        ("The option “roles” changes that.", "You can change that under “Columns to compare”."),
        ("name it as the label column (label_column).", "name it under “Column of labels”."),
        (
            "so nothing was imported: dataset.name: Field required. Export it again.",
            "so nothing was imported: its records are not valid. Export it again.",
        ),
        ("The columns are “<b>” and “header”.", "The columns are “<b>” and “header”."),
    ],
)
def test_rewording(stored, shown):
    assert reworded(stored).striptags() == shown
    assert "<b>" not in reworded(stored)


def test_a_warning_links_to_a_control_on_the_page_and_the_api_keeps_its_name(server):
    skewed = np.random.default_rng(0).lognormal(0, 3, 500)
    lines = [f"{row},{x:.3f},{row * row % 11}.5\n" for row, x in enumerate(skewed)]
    dataset = server.upload("far.csv", "".join(["id,x,y\n", *lines]).encode())
    assert options_named(dataset["warnings"]) == {"roles", "compress_tails"}
    page = server.api.get(f"{server.url}/datasets/{dataset['id']}").text
    linked = set(re.findall(r'href="#([\w-]+)"', page))
    assert {"option-roles", "option-compress_tails"} <= linked <= set(re.findall(r' id="([\w-]+)"', page))
    assert "the option" not in page


def test_a_page_gets_plain_words_for_a_validators_complaint(server, three_blobs):
    def refusal(headers):
        return server.api.post(
            f"/datasets/{three_blobs['id']}/prepare", json={"t": -1}, headers=headers
        ).json()

    assert refusal({}) == {"detail": "t: Input should be greater than or equal to 0."}
    assert refusal({"X-Page": "1"}) == {
        "detail": "“Diffusion time” must be at least 0.",
        "control": {"name": "t", "label": "Diffusion time"},
    }
    page = server.api.get(
        f"{server.url}/datasets/{three_blobs['id']}?columns=x", headers={"Accept": "text/html"}
    )
    assert "“Columns” must be a whole number." in page.text
