"""Setting rows aside from the pages, and answering from a stale one."""

from playwright.sync_api import expect

from tests.browser.axe import violations


def test_junk_by_key_in_explore_and_in_bulk_and_back(label, page, server, three_blobs):
    desk = label(three_blobs)
    desk.name("a")
    page.locator("h2#question-title").click()
    row = desk.press("Delete")
    expect(page.locator("#aside")).to_have_text("1")
    page.goto(f"/sessions/{desk.session}?row={row}")
    desk.wait()
    expect(page.locator("#junk")).to_be_disabled()
    page.get_by_role("button", name="Bring it back").click()
    expect(page.locator("#accept")).to_be_visible()

    page.get_by_role("link", name="More like this").click()
    expect(page.locator("#total")).to_have_text("50 rows")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Delete")
    expect(page.locator("#outcome")).to_have_text("Marked 1 row as junk.")
    page.keyboard.press("Control+a")
    page.keyboard.press("Delete")
    expect(page.locator("#outcome")).to_have_text("Marked 50 rows as junk.")
    page.get_by_role("button", name="Clear").click()
    page.get_by_label("Status").select_option("aside")
    expect(page.locator("#total")).to_have_text("51 rows")
    page.locator("#matching").click()
    expect(page.locator("#selection")).to_contain_text("51 selected")
    assert violations(page) == []
    page.get_by_role("button", name="Bring back").click()
    expect(page.locator("#notice span")).to_have_text("Brought back 51 rows.")
    assert server.session(desk.session)["class_counts"] == {"a": 300}


def test_a_stale_page_says_what_it_replaced(label, page, server, three_blobs):
    desk = label(three_blobs, classes=["a", "b"])
    server.answer(desk.session, desk.row, "a")
    row = desk.press("2")
    expect(page.locator("#notice")).to_contain_text(f"Row {row} had already been answered “a”")
    page.goto(f"/sessions/{desk.session}?row={row}")
    desk.wait()
    desk.press("1")
    expect(page.locator("#notice")).to_be_hidden()

    page.goto(f"/sessions/{desk.session}/explore?source=answered")
    expect(page.locator("#total")).to_be_visible()
    server.answer(desk.session, row, "b")
    page.keyboard.press("Control+a")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text(f"Row {row} had already been answered “b”")
