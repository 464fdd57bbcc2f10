"""The views of a row, on the labelling page."""

import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.harness import npy, wait_until

HEIGHT, WIDTH = 12, 20
SIDE = np.where(np.arange(HEIGHT * WIDTH) % WIDTH < 10, "left", "<b>right</b>")
COLOUR_AT = """([canvas, across]) => {
    const found = document.querySelector(canvas);
    const pixel = found.getContext("2d").getImageData(found.width * across, found.height * 0.52, 1, 1);
    return "#" + [...pixel.data.slice(0, 3)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}"""


@pytest.fixture(scope="module")
def scene(server):
    spectra = np.where((SIDE == "left")[:, None], np.arange(8), np.arange(8)[::-1]) * 10.0
    noise = np.random.default_rng(0).normal(size=spectra.shape)
    return server.upload("scene.npy", npy((spectra + noise).reshape(HEIGHT, WIDTH, 8)))


def started(server, page, scene):
    """A session with an answer on each side, open on the page."""
    session = server.start_session(scene)
    for row in (0, WIDTH - 1):
        server.answer(session, row, SIDE[row])
    page.goto(f"/sessions/{session}")
    expect(page.locator("#question")).to_have_attribute("aria-busy", "false")
    expect(page.locator(".scene-status")).to_be_empty()
    return session


def wait_for_colour(page, across, colour):
    wait_until(lambda: page.evaluate(COLOUR_AT, ["#scene-whole", across]) == colour, 20)


def test_labels_and_means_follow_the_answers_and_hide_in_an_audit(server, page, scene):
    session = started(server, page, scene)
    expect(page.locator(".mean-key")).to_have_text(["left", "<b>right</b>"])
    left, right = page.locator(".mean-key path").evaluate_all("all => all.map(p => p.getAttribute('stroke'))")
    page.get_by_label("Labels’ opacity").fill("100")
    wait_for_colour(page, 0.01, left)
    wait_for_colour(page, 0.99, right)

    page.get_by_role("button", name="Hide the guess").click()
    wait_until(lambda: page.evaluate(COLOUR_AT, ["#scene-whole", 0.01]) != left, 20)
    page.get_by_role("button", name="Show the guess").click()
    wait_for_colour(page, 0.01, left)

    server.answer(session, 0, SIDE[-1])
    page.evaluate("document.body.dispatchEvent(new Event('answers-changed'))")
    wait_for_colour(page, 0.01, right)
    expect(page.locator(".means path")).to_have_count(1)

    server.api.post(f"/sessions/{session}/audits").raise_for_status()
    page.reload()
    expect(page.get_by_text("Labels are hidden in an audit.")).to_be_visible()
    picture = server.api.get(f"{server.url}/sessions/{session}/labels.png").content
    assert not np.array(Image.open(io.BytesIO(picture))).any()


def test_zoom_bands_and_opacity_outlast_the_question(server, page, scene):
    started(server, page, scene)
    row = page.locator("#question").get_attribute("data-row")
    page.get_by_role("button", name="Enlarge the scene").click()
    page.get_by_role("button", name="Bands", exact=True).click()
    with page.expect_response("**/scene.png*&band=8&band=2&band=1"):
        page.get_by_label("Red", exact=True).fill("8")
    page.get_by_label("Labels’ opacity").click()
    opacity = page.get_by_label("Labels’ opacity").input_value()
    page.keyboard.press("1")  # the slider has not kept the keys
    expect(page.locator("#question")).not_to_have_attribute("data-row", row)
    expect(page.locator("scene-viewer")).to_have_attribute("data-zoom", "2")
    expect(page.get_by_label("Red", exact=True)).to_have_value("8")
    expect(page.get_by_label("Labels’ opacity")).to_have_value(opacity)
    assert opacity != "35"


def test_a_pixel_is_chosen_by_click_or_keys_but_not_by_a_drag(server, page, scene):
    session = started(server, page, scene)
    version = page.locator("scene-viewer").get_attribute("data-version")
    y, x = divmod(int(page.locator("#question").get_attribute("data-row")), WIDTH)
    page.evaluate("""() => {
        window.chosen = [];
        addEventListener("row-chosen", (e) => { chosen.push(e.detail.row); e.stopPropagation(); }, true);
    }""")
    canvas = page.locator("#scene-whole")
    box = canvas.bounding_box()
    scale = min(box["width"] / WIDTH, box["height"] / HEIGHT)
    left, top = box["x"] + box["width"] / 2 + 2.5 * scale, box["y"] + box["height"] / 2 - 1.5 * scale
    page.mouse.click(left, top)
    page.mouse.down()
    page.mouse.move(left + 40, top)
    page.mouse.up()
    for key in ("ArrowLeft" if x else "ArrowRight", "Enter"):
        canvas.press(key)
    assert page.evaluate("chosen") == [4 * WIDTH + 12, y * WIDTH + abs(x - 1)]

    page.locator("[data-similar-row]").first.click()
    assert SIDE[page.evaluate("chosen[2]")] == SIDE[y * WIDTH + x]
    # The arrow was no undo or skip.
    assert f'data-version="{version}"' in server.api.get(f"{server.url}/sessions/{session}").text


@pytest.mark.parametrize("query", ["band=0&band=1&band=1", "band=9&band=1&band=1", "band=1", "around=240"])
def test_a_picture_of_what_is_not_in_the_scene_is_refused(server, scene, query):
    reply = server.api.get(f"{server.url}/datasets/{scene['id']}/scene.png?{query}")
    assert reply.status_code == (404 if "around" in query else 422)


def test_a_record_puts_the_unusual_first_and_can_keep_the_files_order(server, page):
    numbers = np.random.default_rng(0).normal(size=(60, 3)).round(3)
    numbers[:, 0] = np.arange(60) % 2  # never unusual
    lines = [f"{a},{b},{c},<i>note</i> number {row}" for row, (a, b, c) in enumerate(numbers)]
    dataset = server.upload("table.csv", "\n".join(["a,<b>,c,remark", *lines]).encode())
    page.goto(f"/sessions/{server.start_session(dataset)}")
    row = int(page.locator("#question").get_attribute("data-row"))
    tails = np.minimum((numbers >= numbers[row]).sum(axis=0), (numbers <= numbers[row]).sum(axis=0))
    names = page.locator(".record-numbers dt")
    shown = [["a", "<b>", "c"].index(name) for name in names.all_inner_texts()]
    assert tails[shown].tolist() == sorted(tails)
    assert shown != [0, 1, 2]
    expect(page.locator(".record-texts dd")).to_have_text(f"<i>note</i> number {row}")
    page.get_by_role("button", name="File order").click()
    page.reload()
    expect(names).to_have_text(["a", "<b>", "c"])

    preview = server.api.get(f"{server.url}/fragments/datasets/{dataset['id']}/rows/7/preview")
    assert "&lt;i&gt;note&lt;/i&gt; number 7" in preview.text
