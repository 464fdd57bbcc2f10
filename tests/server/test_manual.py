"""The docs name every setting and route."""

import re
from pathlib import Path

from app.settings import ServerSettings

DOCS = Path(__file__).parents[2] / "docs"


def test_every_setting_is_documented():
    documented = re.findall(r"^\| `(LAND_\w+)`", (DOCS / "settings.md").read_text(encoding="utf-8"), re.M)
    assert sorted(documented) == sorted(f"LAND_{name.upper()}" for name in ServerSettings.model_fields)


def test_every_route_is_documented(server):
    page = "".join(path.read_text(encoding="utf-8") for path in DOCS.glob("*.md"))
    for path, operations in server.api.get(f"{server.url}/openapi.json").json()["paths"].items():
        for method in operations:
            assert f"`{method.upper()} {re.sub('[a-z]+_id', 'id', path.removeprefix('/api/v1'))}`" in page


def test_every_link_between_pages_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    broken = []
    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        for name, anchor in re.findall(
            r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")
        ):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []
