"""The review page, in Chromium."""

import pytest
from playwright.sync_api import expect


@pytest.fixture
def session(server, three_blobs):
    session = server.start_session(three_blobs)
    for row, name in enumerate("abc"):
        server.answer(session, row, name)
    return session


def answers(server, session):
    found = server.api.get(f"/sessions/{session}/labels?source=answered&limit=1000").json()["rows"]
    return {line["row"]: line["label"] for line in found}


def listed(page):
    return page.locator("[name=row]").evaluate_all("boxes => boxes.map(box => Number(box.value))")


def press(page, name, outcome):
    page.get_by_role("button", name=name, exact=True).click()
    expect(page.locator("#outcome")).to_have_text(outcome)


def test_filtering_correcting_a_range_and_undoing_it(page, server, session):
    before = answers(server, session)
    page.goto(f"/sessions/{session}/review")
    page.get_by_label("Class", exact=True).select_option(label="b")
    page.get_by_label("Source").select_option("propagated")
    expect(page.locator("#total")).to_have_text("99 rows")
    first = listed(page)
    page.get_by_role("link", name="Next").click()
    expect(page.locator(".review-pages")).to_contain_text("51–99 of 99")
    page.wait_for_load_state()  # the list is there before its script
    rows = listed(page)
    assert sorted(first + rows) == list(range(4, 300, 3))
    page.locator("[name=row]").nth(1).click()
    page.locator("[name=row]").nth(4).click(modifiers=["Shift"])
    page.keyboard.type("/c\n")
    expect(page.locator("#outcome")).to_have_text("Changed 4 rows.")
    assert answers(server, session) == before | dict.fromkeys(rows[1:5], "c")
    page.get_by_role("button", name="Undo 4 rows").click()
    expect(page.locator("#notice")).to_contain_text("Undid 4 rows: “c”.")
    assert answers(server, session) == before


def test_confirm_saves_the_labels_on_screen_through_an_outage(page, server, session, expected_errors):
    expected_errors.append("ERR_INTERNET_DISCONNECTED")
    page.goto(f"/sessions/{session}/review")
    shown = dict(zip(listed(page), page.locator(".review-label bdi").all_inner_texts(), strict=True))
    for row in range(3):
        server.answer(session, row, "other")
    page.context.set_offline(True)
    page.keyboard.press("Control+a")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text("Your answer is kept")
    page.context.set_offline(False)
    expect(page.locator("#outcome")).to_have_text("Confirmed 50 rows.")
    assert answers(server, session) == dict.fromkeys(range(3), "other") | shown


def test_a_suspicious_answer_is_kept_or_changed(page, server, session):
    right = [{"row": row, "label": "abc"[row % 3]} for row in range(3, 30)]
    server.api.post(f"/sessions/{session}/answers", json={"answers": [*right, {"row": 30, "label": "b"}]})
    page.goto(f"/sessions/{session}/review?tab=suspects")
    press(page, "Keep row 30", "Confirmed 1 row.")
    expect(page.locator(".review-list li", has_text="Row 30")).to_contain_text("Kept")
    press(page, "Use suggestion for row 30", "Changed 1 row.")
    assert answers(server, session)[30] == "a"


def test_editing_the_history(page, server, session):
    server.api.put(f"/sessions/{session}/skips/9", headers={"X-Annotator": "<b>bo"})
    page.goto(f"/sessions/{session}/review?tab=history")
    expect(page.locator(".review-list li").first).to_contain_text("by <b>bo")
    press(page, "Unskip row 9", "Took back row 9.")
    press(page, "Take back row 0", "Took back row 0.")
    page.get_by_role("button", name="Change row 1").click()
    page.keyboard.type("new\n\n")
    expect(page.locator("#outcome")).to_have_text("Changed 1 row.")
    assert (answers(server, session), server.session(session)["skipped"]) == ({1: "new", 2: "c"}, 0)


def test_all_that_match_are_confirmed_and_no_others(page, server, session):
    before = answers(server, session)
    page.goto(f"/sessions/{session}/review")
    page.get_by_label("Class", exact=True).select_option(label="b")
    expect(page.locator("#total")).to_have_text("100 rows")
    page.get_by_label("Select all").check()
    page.get_by_role("button", name="Select all 100 that match").click()
    expect(page.locator("#selection")).to_contain_text("100 selected")
    press(page, "Confirm", "Confirmed 100 rows.")
    assert answers(server, session) == before | dict.fromkeys(range(1, 300, 3), "b")


def test_a_table_sorts_by_picked_columns_and_keeps_its_place_after_an_answer(page, server):
    sizes = [(row * 37) % 90 for row in range(90)]
    lines = [f"{size}.5,{['Pear', 'apple', ''][row % 3]},{row % 3}.5" for row, size in enumerate(sizes)]
    session = server.start_session(server.upload("fruit.csv", "\n".join(["size,fruit,x", *lines]).encode()))
    server.answer(session, 0, "a")
    page.goto(f"/sessions/{session}/review")

    def sort_by(name, order):
        page.get_by_role("link", name=name).click()
        expect(page.locator(f"[aria-sort={order}]")).to_contain_text(name)
        return listed(page)

    assert [sizes[row] for row in sort_by("size", "ascending")] == list(range(50))
    assert [row % 3 for row in sort_by("fruit", "ascending")] == [1] * 30 + [0] * 20
    assert [row % 3 for row in sort_by("fruit", "descending")] == [0] * 30 + [1] * 20
    page.locator("#columns summary").click()
    page.get_by_label("size").uncheck()
    expect(page.get_by_role("link", name="size")).to_have_count(0)
    page.keyboard.press("Escape")
    link = page.get_by_role("link", name="Row 58", exact=True)
    link.scroll_into_view_if_needed()
    place = page.evaluate("scrollY")
    link.click()
    expect(page.get_by_role("dialog")).to_contain_text("apple")
    page.keyboard.press("1")
    expect(page.locator("#outcome")).to_have_text("Confirmed 1 row.")
    expect(page.get_by_label("Select row 58", exact=True)).to_be_focused()
    assert (answers(server, session), page.evaluate("scrollY") == place > 0) == ({0: "a", 58: "a"}, True)
    page.goto(f"/sessions/{session}/review")
    expect(page.get_by_role("link", name="size")).to_have_count(0)
