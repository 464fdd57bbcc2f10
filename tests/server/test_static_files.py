"""A browser keeps scripts and styles for as long as they stay the same."""

import re
import shutil

from app.resources import STATIC
from app.web.urls import HashedStaticFiles


def test_only_the_present_edition_is_kept(server):
    def get(path):
        return server.api.get(f"{server.url}/static/{path}")

    (edition,) = set(re.findall(r'"/static/([^/]+)/', server.api.get(f"{server.url}/").text))
    replies = [get(f"{start}js/http.js") for start in (f"{edition}/", "@earlier/", "")]
    assert {reply.content for reply in replies} == {(STATIC / "js" / "http.js").read_bytes()}
    assert {reply.headers["content-type"] for reply in replies} == {"text/javascript; charset=utf-8"}
    kept = [reply.headers["cache-control"] for reply in replies]
    assert kept == ["max-age=31536000, immutable", "no-cache", "no-cache"]
    for missing in ("", "js", "none.js", "%2e%2e/pyproject.toml", "%2e%2e/%2e%2e/pyproject.toml"):
        assert get(f"{edition}/{missing}").status_code == 404, missing


def test_the_edition_follows_the_content_alone(tmp_path):
    copy = shutil.copytree(STATIC, tmp_path / "static", copy_function=shutil.copyfile)
    assert HashedStaticFiles(copy).edition == HashedStaticFiles(STATIC).edition
    (copy / "js" / "http.js").write_bytes((STATIC / "js" / "http.js").read_bytes().swapcase())
    assert HashedStaticFiles(copy).edition != HashedStaticFiles(STATIC).edition
