import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.test_explore import listed
from tests.harness import blobs, npy, wait_until

NAMES = ["<b>one</b>", "two", "three"]
BLUE = [0x00, 0x72, 0xB2]  # the first class's

# Where the canvas has about this colour, in the page's pixels.
FIND = """(canvas, colour) => {
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const { x, y } = canvas.getBoundingClientRect();
  const found = [];
  for (let i = 0; i < data.length / 4; i++) {
    const alike = colour.every((value, channel) => Math.abs(data[4 * i + channel] - value) < 45);
    if (alike) found.push([x + (i % width), y + Math.floor(i / width)]);
  }
  return found;
}"""


def blue(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return np.array(page.locator(".map canvas").evaluate(FIND, BLUE), float).reshape(-1, 2)


def on_blue(page):
    spots = blue(page)
    return spots[len(spots) // 2].tolist()


def ready(page):
    expect(page.locator(".map")).to_have_attribute("data-map", "ready", timeout=120_000)


@pytest.fixture
def session(server, three_blobs):
    session = server.start_session(three_blobs, classes=NAMES)
    server.label(session, np.array(NAMES)[blobs()[1]], 3)
    return session


@pytest.fixture
def whole_map(page, session):
    page.goto(f"/sessions/{session}/explore")
    ready(page)


def test_hovering_previews_a_row_and_clicking_opens_it(page, whole_map):
    expect(page.get_by_role("list", name="Legend").get_by_role("listitem")).to_have_text(NAMES)
    spot = on_blue(page)
    page.mouse.move(*spot)
    preview = page.locator(".map-preview")
    expect(preview).to_contain_text(NAMES[0])
    expect(preview.locator(".preview")).to_be_visible()
    row = int(re.search(r"Row (\d+) ·", preview.inner_text())[1])
    assert row % 3 == 0
    page.mouse.click(*spot)
    expect(page.locator("#row-title")).to_contain_text(f"Row {row}")
    page.keyboard.press("2")
    expect(page.locator("#outcome")).to_have_text(re.compile("Labelled (1 row|row \\d+)"))


def test_the_view_follows_drags_keys_wheel_and_pinch(page, whole_map):
    def middle():
        return np.median(blue(page), axis=0)

    def width():
        return np.ptp(blue(page)[:, 0])

    home, fitted = middle(), width()
    page.mouse.move(300, 400)
    page.mouse.down()
    page.mouse.move(360, 400, steps=3)
    page.mouse.up()
    assert middle() - home == pytest.approx([60, 0], abs=8)
    page.keyboard.press("ArrowRight")
    assert middle() - home == pytest.approx([20, 0], abs=8)  # a ring now covers some dots
    page.keyboard.press("Home")
    page.mouse.move(*home)
    page.mouse.wheel(0, -200)
    assert width() > 1.4 * fitted
    page.get_by_role("button", name="Fit").click()
    assert width() == pytest.approx(fitted, abs=2)

    touch, (x, y) = page.context.new_cdp_session(page), home
    for kind, reach in [("touchStart", 20), ("touchMove", 30), ("touchMove", 40)]:
        fingers = [{"x": x - reach, "y": y}, {"x": x + reach, "y": y}]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert width() > 1.4 * fitted
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_confidence_replaces_the_class_colours(page, whole_map):
    assert len(blue(page))
    page.get_by_label("Colour").select_option("confidence")
    expect(page.get_by_text("Unsure")).to_be_visible()
    assert not len(blue(page))


def test_a_lasso_filters_the_list_and_the_filter_fades_the_map(page, whole_map):
    spots = blue(page)
    (left, top), (right, bottom) = spots.min(axis=0) - 5, spots.max(axis=0) + 5
    page.get_by_role("button", name="Lasso").click()
    page.mouse.move(left, top)
    page.mouse.down()
    for corner in [(right, top), (right, bottom), (left, bottom)]:
        page.mouse.move(*corner, steps=36)
    page.mouse.up()
    expect(page.locator("#total")).to_have_text("100 rows")
    assert {int(row) % 3 for row in listed(page)} == {0}
    page.get_by_role("button", name="Remove this part of the filter").click()
    expect(page.locator("#total")).to_have_text("300 rows")
    page.get_by_label("Class", exact=True).select_option(label="two")
    wait_until(lambda: not len(blue(page)), 30)


def test_beside_the_question_it_follows_answers_and_picks_rows(page, label, three_blobs):
    labeller = label(three_blobs, classes=NAMES)
    ready(page)
    assert not len(blue(page))
    with page.expect_response("**/map/colours*"):
        labeller.press("1")
    expect(page.locator(".map")).to_have_attribute("data-question", str(labeller.row))
    wait_until(lambda: len(blue(page)), 30)
    with labeller.moving_on():
        page.mouse.click(*on_blue(page))
    expect(page.locator(".map canvas")).not_to_be_focused()


def test_a_rough_map_shows_until_the_fine_one_is_there(page, server, maps):
    session = server.start_session(server.upload("new.npy", npy(blobs(30)[0])))
    server.answer(session, 0, "a")
    page.route("**/points?fine=true", lambda route: route.fulfill(status=202))
    page.goto(f"/sessions/{session}/explore")
    expect(page.locator(".map")).to_have_attribute("data-map", "rough")
    assert len(blue(page))
    page.unroute("**/points?fine=true")
    ready(page)


def test_a_failure_shows_its_sentence(page, session, expected_errors):
    expected_errors.append("409")
    page.route("**/map/points", lambda route: route.fulfill(status=409, json={"detail": "No map today."}))
    page.goto(f"/sessions/{session}/explore")
    expect(page.locator("[data-map=failed]").get_by_role("status")).to_have_text("No map today.")
