"""The docs name every setting and route, and their links lead somewhere."""

import re
from importlib.util import find_spec
from pathlib import Path

from app.settings import ServerSettings

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = {page: page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *DOCS.rglob("*.md")]}


def test_every_setting_is_documented():
    documented = re.findall(r"^\| `(LAND_\w+)`", PAGES[DOCS / "reference" / "settings.md"], re.M)
    assert sorted(documented) == sorted(f"LAND_{name.upper()}" for name in ServerSettings.model_fields)


def test_every_route_is_documented(server):
    page = PAGES[DOCS / "reference" / "api.md"]
    for path, operations in server.api.get(f"{server.url}/openapi.json").json()["paths"].items():
        for method in operations:
            assert f"`{method.upper()} {re.sub('[a-z]+_id', 'id', path.removeprefix('/api/v1'))}`" in page


def test_every_link_between_pages_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
        return {re.sub(r"[^\w \u0302-]", "", heading.lower()).replace(" ", "-") for heading in headings}

    broken = []
    for page, text in PAGES.items():
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def test_the_index_lists_every_page():
    listed = {DOCS / name for name in re.findall(r"\]\(([^)#]+)", PAGES[DOCS / "README.md"])}
    assert listed == set(DOCS.rglob("*.md")) - {DOCS / "README.md"}


def test_the_files_and_benchmarks_that_the_docs_name_exist():
    text = "".join(PAGES.values())
    paths = re.findall(r"`((?:app|land_core|migrations|scripts|static|templates|tests)/[a-z_./]*)`", text)
    modules = re.findall(r"python -m ((?:app|benchmarks|scripts)\.[\w.]+\w)", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []
    assert [module for module in modules if not find_spec(module)] == []
