"""The pages of docs/ as HTML, so that the server can show them without a network."""

import posixpath
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from markupsafe import Markup

from app.errors import NotFound
from app.resources import DOCS

INDEX = "README"
# Where each page's Help leads, by the page's route. Any other page's leads to the index.
GUIDES = {
    "home_page": "guides/tutorial",
    "dataset_page": "guides/starting",
    "themes_page": "guides/coding#find-the-themes",
    "split_page": "guides/coding#split-a-class",
    "labelling_page": "guides/labelling",
    "explore_page": "guides/reviewing",
    "notes_page": "guides/screening#notes-and-maybe",
    "duplicates_page": "reference/data#references",
    "uploads_page": "guides/adding-rows#see-what-is-new",
    "results_page": "guides/auditing",
    "apply_page": "guides/applying",
    "settings_page": "guides/settings",
    "classes_page": "guides/settings",
    "team_page": "guides/team",
    "import_page": "guides/corrections",
    "language_model_page": "guides/language-model",
    "people_page": "running/deployment#accounts",
    "account_page": "running/deployment#accounts",
}


class Article(NamedTuple):
    title: str
    html: Markup


@cache
def _files() -> dict[str, Path]:
    """Pages, without their extension, and pictures. An address is only ever looked up here."""
    found = (path for path in DOCS.rglob("*") if path.is_file())
    return {path.relative_to(DOCS).as_posix().removesuffix(".md"): path for path in found}


def file_named(name: str) -> Path:
    if path := _files().get(name.removesuffix(".md")):
        return path
    raise NotFound("The manual has no such page.")


def contents() -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """The index's headings, each with the titles and names of its pages."""
    for part in file_named(INDEX).read_text(encoding="utf-8").split("\n## ")[1:]:
        yield part.partition("\n")[0], re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", part, re.M)


def article(name: str, address_of: Callable[[str], str]) -> Article:
    """Render a page. Its headings get the IDs that GitHub gives them, so that links work in both places."""
    from markdown_it import MarkdownIt

    def address(link: object) -> str:
        target = urlsplit(str(link))
        if target.scheme or not target.path:
            return str(link)
        path = posixpath.normpath(posixpath.join(posixpath.dirname(name), target.path))
        return f"{address_of(path.removesuffix('.md'))}#{target.fragment}".removesuffix("#")

    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = markdown.parse(file_named(name).read_text(encoding="utf-8"))
    headings, uses = [], Counter[str]()
    for at, token in enumerate(tokens):
        token.attrs.pop("style", None)  # a column's alignment, which the Content-Security-Policy would refuse
        if token.type == "heading_open":
            headings.append("".join(part.content for part in tokens[at + 1].children or ()))
            anchor = re.sub(r"[^\w \u0302-]", "", headings[-1].lower()).replace(" ", "-")
            token.attrs["id"] = f"{anchor}-{uses[anchor]}" if uses[anchor] else anchor
            uses[anchor] += 1
        for part in token.children or ():
            part.attrs.update({key: address(part.attrs[key]) for key in ("href", "src") if key in part.attrs})
    html = markdown.renderer.render(tokens, markdown.options, {})
    # What may scroll sideways must be within reach of the keyboard.
    return Article(headings[0], Markup(re.sub("<(pre|table)>", r'<\1 tabindex="0">', html)))
