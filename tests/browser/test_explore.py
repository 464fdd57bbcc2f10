"""The Explore page, in Chromium."""

from functools import partial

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
    expect(page.locator("#results")).to_have_attribute("aria-busy", "false")
    return page.locator("[name=row]").evaluate_all("boxes => boxes.map(box => Number(box.value))")


def press(page, name, outcome):
    page.get_by_role("button", name=name, exact=True).click()
    expect(page.locator("#outcome")).to_have_text(outcome)


def test_filtering_correcting_a_range_and_undoing_it(page, server, session):
    before = answers(server, session)
    page.goto(f"/sessions/{session}/explore")
    page.get_by_label("Class", exact=True).select_option(label="b")
    page.get_by_label("Status").select_option("unanswered")
    expect(page.locator("#total")).to_have_text("99 rows")
    first = listed(page)
    page.get_by_role("button", name="Next").click()
    expect(page.locator(".explore-pages")).to_contain_text("51–99")
    rows = listed(page)
    assert sorted(first + rows) == list(range(4, 300, 3))
    page.locator("[name=row]").nth(1).click()
    page.locator("[name=row]").nth(4).click(modifiers=["Shift"])
    page.keyboard.type("/c\n")
    expect(page.locator("#outcome")).to_have_text("Labelled 4 rows.")
    assert answers(server, session) == before | dict.fromkeys(rows[1:5], "c")
    page.get_by_role("button", name="Undo 4 rows").click()
    expect(page.locator("#notice")).to_contain_text("Undid 4 rows: “c”.")
    assert answers(server, session) == before


def test_confirm_saves_the_labels_on_screen_through_an_outage(page, server, session, expected_errors):
    expected_errors.append("ERR_INTERNET_DISCONNECTED")
    page.goto(f"/sessions/{session}/explore")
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
    page.goto(f"/sessions/{session}/explore?view=suspects")
    press(page, "Keep row 30", "Confirmed 1 row.")
    expect(page.locator(".explore-list li", has_text="Row 30")).to_contain_text("Kept")
    press(page, "Change row 30", "Labelled 1 row.")
    assert answers(server, session)[30] == "a"


def test_editing_the_history(page, server, session):
    server.api.put(f"/sessions/{session}/skips/9", headers={"X-Annotator": "<b>bo"})
    page.goto(f"/sessions/{session}/review?tab=history")
    expect(page.locator(".explore-list li").first).to_contain_text("by <b>bo")
    press(page, "Unskip row 9", "Took back row 9.")
    press(page, "Take back row 0", "Took back row 0.")
    page.get_by_role("button", name="Change row 1").click()
    page.keyboard.type("new\n\n")
    expect(page.locator("#outcome")).to_have_text("Labelled 1 row.")
    assert (answers(server, session), server.session(session)["skipped"]) == ({1: "new", 2: "c"}, 0)


def test_select_all_labels_the_rows_that_were_counted_or_none(page, server, session, expected_errors):
    expected_errors.append("409")
    before = answers(server, session)
    page.goto(f"/sessions/{session}/explore?source=unanswered")
    page.get_by_role("button", name="+ Feature").click()
    page.get_by_label("Its value").fill(">-1,000")
    page.get_by_label("Class", exact=True).select_option(label="b")
    page.get_by_role("button", name="Select all 99").click()
    server.answer(session, 4, "b")
    page.keyboard.press("3")
    expect(page.locator("#notice")).to_contain_text("have changed since they were listed")
    page.get_by_role("button", name="Select all 98").click()
    page.keyboard.press("3")
    expect(page.locator("#notice span")).to_have_text("Labelled 98 rows.")
    assert answers(server, session) == before | {4: "b"} | dict.fromkeys(range(7, 300, 3), "c")
    page.get_by_role("button", name="Undo 98 rows").click()
    expect(page.locator("#total")).to_have_text("98 rows")

    page.get_by_label("Highest confidence").fill("150")
    expect(page.locator("#results")).to_have_text("A confidence is a number from 0 to 100, not “150”.")
    expected_errors.append("422")


def test_while_finding_one_class_no_guess_shows_and_a_key_says_other(page, server, three_blobs):
    session = server.start_session(three_blobs, find="rare")
    server.answer(session, 0, "rare")
    page.goto(f"/sessions/{session}/explore?like=0")
    first, second, *_ = listed(page)
    expect(page.locator("#results .review-label")).to_have_count(0)
    page.get_by_label(f"Select row {first}", exact=True).press("2")
    page.get_by_label(f"Select row {second}", exact=True).check()
    press(page, "other", "Labelled 1 row.")
    assert answers(server, session) == {0: "rare", first: "other", second: "other"}


def test_a_table_sorts_by_picked_columns_and_keeps_its_place_after_an_answer(page, server):
    sizes = [(row * 37) % 90 for row in range(90)]
    lines = [f"{size}.5,{['Pear', 'apple', ''][row % 3]},{row % 3}.5" for row, size in enumerate(sizes)]
    session = server.start_session(server.upload("fruit.csv", "\n".join(["size,fruit,x", *lines]).encode()))
    server.answer(session, 0, "a")
    page.goto(f"/sessions/{session}/explore")

    def sort_by(name, order):
        page.get_by_role("button", name=name).click()
        expect(page.locator(f"[aria-sort={order}]")).to_contain_text(name)
        return listed(page)

    assert [sizes[row] for row in sort_by("size", "ascending")] == list(range(50))
    assert [row % 3 for row in sort_by("fruit", "ascending")] == [1] * 30 + [0] * 20
    assert [row % 3 for row in sort_by("fruit", "descending")] == [0] * 30 + [1] * 20
    page.locator("#columns summary").click()
    page.get_by_role("checkbox", name="size").uncheck()
    expect(page.get_by_role("button", name="size")).to_have_count(0)
    page.keyboard.press("Escape")
    link = page.get_by_role("link", name="Row 58", exact=True)
    link.scroll_into_view_if_needed()
    scrolled = partial(page.locator(".explore-scroll").evaluate, "list => list.scrollTop")
    place = scrolled()
    link.click()
    expect(page.get_by_role("dialog")).to_contain_text("apple")
    page.keyboard.press("1")
    expect(page.locator("#outcome")).to_have_text("Confirmed 1 row.")
    expect(page.get_by_label("Select row 58", exact=True)).to_be_focused()
    assert (answers(server, session), scrolled() == place > 0) == ({0: "a", 58: "a"}, True)
    page.goto(f"/sessions/{session}/explore")
    listed(page)
    expect(page.get_by_role("button", name="size")).to_have_count(0)
