"""Painting a scene, and setting its study area."""

import numpy as np
from playwright.sync_api import expect

from tests.browser.axe import violations
from tests.harness import npy, wait_until


def test_painting_by_mouse_and_by_keys(page, label, noise_scene):
    desk = label(noise_scene)
    keys, canvas, status = page.keyboard, page.locator(".painter canvas"), page.locator(".painter footer")
    small = page.locator("#scene-whole").bounding_box()
    page.get_by_role("button", name="Large", exact=True).click()
    assert page.locator("#scene-whole").bounding_box()["width"] > 2 * small["width"]
    page.get_by_role("button", name="Paint an area").click()
    keys.type("<b>field\n")
    expect(canvas).to_be_focused()
    keys.press("Alt+o")
    for arrow in ("ArrowRight", "ArrowDown", "ArrowLeft"):
        for key in ("Space", arrow, arrow):
            keys.press(key)
    keys.press("Enter")
    expect(status).to_contain_text("Painted 4 pixels as “<b>field”.")
    square = dict.fromkeys((210, 211, 230, 231), "<b>field")
    assert desk.saved() == square
    assert violations(page) == []

    keys.press("Alt+b")
    area = canvas.bounding_box()
    middle, pixel = area["x"] + area["width"] / 2, area["height"] / 20
    page.mouse.move(middle - 5.5 * pixel, area["y"] + 2.5 * pixel)
    page.mouse.down()
    page.mouse.move(middle + 0.5 * pixel, area["y"] + 2.5 * pixel, steps=3)
    page.mouse.up()
    expect(status).to_contain_text("Painted 27 pixels")
    assert desk.saved().keys() - square == {y * 20 + x for y in (1, 2, 3) for x in range(3, 12)}
    page.get_by_role("button", name="Done").click()
    expect(page.locator(".last-action")).to_contain_text("27 rows")
    desk.wait()
    keys.press("ArrowLeft")
    expect(page.locator("#answered")).to_have_text("4")


def test_many_answered_pixels_show_their_class_and_not_their_outlines(page, server, label, noise_scene):
    desk = label(noise_scene, classes=["a"])
    answers = [{"row": row, "label": "a"} for row in range(20, 380)]
    server.api.post(f"/sessions/{desk.session}/answers", json={"answers": answers}).raise_for_status()
    page.goto(f"/sessions/{desk.session}?row=0")
    middle = 'c => [...c.getContext("2d").getImageData(c.width / 2, c.height / 2, 30, 30).data]'
    class_colour = [0x00, 0x72, 0xB2, 0xFF] * 900
    wait_until(lambda: np.allclose(page.locator("#scene-whole").evaluate(middle), class_colour, atol=60), 30)


def test_a_study_area_from_the_import_page_to_the_figure(page, server, noise_scene):
    session = server.start_session(noise_scene)
    server.api.put(f"/sessions/{session}/answers/0", json={"label": "field"})
    mask = np.arange(noise_scene["rows"]) < 50
    page.goto(f"{server.url}/sessions/{session}/import")
    page.get_by_label("The file is the study area").check()
    with page.expect_file_chooser() as chooser:
        page.get_by_label("File of labels").click()
    chooser.value.set_files({"name": "mask.npy", "mimeType": "application/x-npy", "buffer": npy(mask)})
    page.get_by_role("button", name="Set the study area").click()
    expect(page.locator("#study-area")).to_contain_text("It has 50 of")
    assert not violations(page)
    page.goto(f"{server.url}/sessions/{session}/results")
    expect(page.locator("#outside")).to_contain_text(f"{len(mask) - 50:,}")
    assert page.locator("#figure").evaluate("picture => picture.naturalWidth") > 1000
    assert not violations(page)
