"""The search panel, and painting a scene."""

from playwright.sync_api import expect

from tests.browser.axe import violations


def test_search_and_answer_by_keys_alone(page, label, three_blobs):
    desk = label(three_blobs, classes=["a", "b"])
    asked, keys, status = desk.row, page.keyboard, page.locator("#search-status")
    keys.press("Control+k")
    keys.type(f"#{asked}\n")
    expect(page.locator(f"#found-{asked}")).to_be_focused()
    keys.press("2")
    expect(page.locator(".found")).to_contain_text("Answered: b")
    keys.press("Shift+Enter")
    expect(status).to_have_text(f"The 20 rows most like row {asked}.")
    near = int(page.locator(".found:focus").get_attribute("data-row"))
    keys.type("\n<i>new\n")
    expect(page.locator(".suggestions [aria-selected=true]")).to_have_text("+ New class <i>new")
    keys.press("Enter")
    expect(page.locator(f"#found-{near}")).to_contain_text("Answered: <i>new")
    assert violations(page) == []
    keys.press("ArrowDown")
    keys.press("1")
    keys.press("u")
    expect(page.locator("#notice")).to_contain_text("Undid row")
    assert desk.saved() == {asked: "b", near: "<i>new"}
    keys.press("Escape")
    expect(desk.question).not_to_have_attribute("data-row", str(asked))
    expect(page.locator(".choice")).to_have_count(3)

    desk.wait()
    with desk.moving_on() as row:  # the top row of a French keyboard
        page.locator("body").dispatch_event("keydown", {"key": "&", "code": "Digit1"})
    assert desk.saved()[row] == "a"
    desk.question.get_by_role("button", name="More like this").click()
    chosen = page.locator(".found:focus").get_attribute("data-row")
    page.get_by_role("link", name=f"Row {chosen}", exact=True).click()
    expect(desk.question).to_have_attribute("data-row", chosen)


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
