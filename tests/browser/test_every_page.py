"""What must hold on all pages: accessibility, no sideways scrolling, and users' text shown as typed."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.axe import violations
from tests.harness import blobs, npy

NAME = "<img src=x onerror=alert(1)>'日本語 עברית&amp;"
PAGES = (
    "",
    "/explore?column=b&value=>0",
    "/explore?view=history",
    "?step=check",
    "/team",
    "/classes",
    "/settings",
    "/import",
    "/language-model",
    "/results",
    "/apply",
)


def grave_violations(page):
    found = violations(page)
    return [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")]


@pytest.fixture(scope="module")
def paths(server):
    features, truth = blobs(90, features=3)
    table = f"{NAME},b,c,label\n" + "".join(",".join(map(str, row)) + f",{NAME}\n" for row in features)
    dataset = server.upload(f"{NAME}.csv", table.encode())
    session = server.start_session(dataset, reference_from="label")
    suggestions = {"source": NAME, "suggestions": [{"row": row, "label": NAME} for row in range(90)]}
    server.api.post(f"/sessions/{session}/suggestions", json=suggestions).raise_for_status()
    server.label(session, np.array([NAME, "b", "c"])[truth], 6)
    for name, label in (("ann", NAME), ("bob", "b")):
        server.answer(session, 0, label, headers={"X-Annotator": name})
    server.api.patch(f"/sessions/{session}", json={"guidelines": NAME}).raise_for_status()
    server.api.patch(f"/sessions/{session}", json={"accuracy_target": 0.9}).raise_for_status()
    scene = server.start_session(server.upload("scene.npy", npy(features.reshape(9, 10, 3))))
    server.label(scene, truth, 3)
    start = f"/datasets/{dataset['id']}"
    named = [
        "/",
        start,
        f"{start}/themes",
        f"{start}?session={session}",
        *(f"/sessions/{session}{page}" for page in PAGES),
    ]
    return named, [f"/sessions/{scene}", f"/sessions/{scene}/explore", "/help/guides/team"]


@pytest.mark.parametrize(("theme", "width"), [("light", 1366), ("dark", 390)])
def test_every_page(page, maps, paths, theme, width):
    page.emulate_media(color_scheme=theme)
    page.set_viewport_size({"width": width, "height": 768})
    named, others = paths
    for path in named + others:
        page.goto(path, wait_until="networkidle")
        if path in named:
            expect(page.locator("body")).to_contain_text(NAME)
        assert page.locator("img[src=x]").count() == 0, path
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path
        assert grave_violations(page) == [], path
        if "session" in path:
            expect(page.locator(".tabs a")).to_have_text(["Label", "Explore", "Results", "Apply", "Settings"])
            expect(page.locator(".tabs [aria-current]")).to_have_count(1)


def test_back_shows_the_present_question_and_a_rename_elsewhere_makes_no_class(
    page, server, label, three_blobs
):
    desk = label(three_blobs, classes=["old"])
    first = desk.press("1")
    page.get_by_role("link", name="Explore", exact=True).click()
    page.wait_for_url("**/explore")
    page.go_back()
    desk.wait()
    assert desk.row == server.next_row(desk.session) != first
    classes = f"/sessions/{desk.session}/classes"
    server.api.patch(
        f"{classes}/{server.api.get(classes).json()[0]['id']}", json={"name": "new"}
    ).raise_for_status()
    second = desk.press("1")
    assert desk.saved() == {first: "new", second: "new"}
