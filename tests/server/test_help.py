"""The manual as the server shows it."""

import re
from html import unescape
from urllib.parse import unquote

import httpx

from app.resources import DOCS
from app.views.manual import GUIDES


def test_every_link_and_picture_of_the_manual_is_served(server):
    wanted = {"/help", *(f"/help/{guide}" for guide in GUIDES.values())}
    replies, checked = {}, set()
    with httpx.Client(base_url=server.url, trust_env=False) as client:
        while wanted - checked:
            checked.add(link := min(wanted - checked))
            path, _, anchor = unquote(link).partition("#")
            if path not in replies:
                replies[path] = reply = client.get(path)
                assert reply.status_code == 200, link
                if "html" in reply.headers["content-type"]:
                    found = re.findall(r'(?:href|src)="(/help[^"]*|#[^"]*)"', reply.text)
                    wanted |= {unescape(path + each if each[0] == "#" else each) for each in found}
            assert not anchor or f'id="{anchor}"' in replies[path].text, link
        assert client.get("/help/guides/nothing").status_code == 404
    pages = {f"/help/{page.relative_to(DOCS).with_suffix('').as_posix()}" for page in DOCS.rglob("*.md")}
    assert pages - set(replies) == {"/help/README"} - set(replies)
    assert replies["/help/figures/team.png"].content == (DOCS / "figures" / "team.png").read_bytes()
    assert '<h1 id="glossary">Glossary</h1>' in replies["/help/glossary"].text
