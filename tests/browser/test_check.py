"""Screenfuls on the Label page, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.browser.axe import violations

# The page words the button anew each time it checks which rows are in view, and two checks make a row seen.
UNTIL_SEEN = """button => new Promise((resolve) => {
    let checks = 0;
    const allSeen = () => button.ariaDisabled === "false" && button.innerText.includes("Confirm");
    const look = () => (checks++ === 2 || allSeen()) && resolve();
    new MutationObserver(look).observe(button.firstElementChild, { childList: true });
    look();
})"""


@pytest.fixture
def session(server, three_blobs):
    session = server.start_session(three_blobs)
    given = [{"row": row, "label": "abc"[row % 3]} for row in range(3)]
    server.api.post(f"/sessions/{session}/answers", json={"answers": given}).raise_for_status()
    return session


def new_answers(server, session):
    lines = server.export(session)[3:]
    return {int(line["land_row"]): line["land_label"] for line in lines if line["land_source"] == "answered"}


def shown(page):
    expect(page.locator("#confirm-rows")).to_have_attribute("aria-disabled", "false")
    return [int(box.get_attribute("value")) for box in page.locator("[name=odd]").all()]


def test_marking_confirming_and_undoing_by_keyboard(page, server, session):
    page.goto(f"/sessions/{session}/check")
    rows = shown(page)
    label = "abc"[rows[0] % 3]
    for key in (
        "Space",
        "ArrowRight",
        str((rows[0] + 1) % 3 + 1),
        "ArrowRight",
        "/",
        *"new",
        "Enter",
        "Enter",
    ):
        page.keyboard.press(key)
    assert violations(page) == []
    page.keyboard.press("Enter")
    page.keyboard.press("Enter")  # too soon for the next screenful to have been seen
    expect(page.locator("#outlook")).to_contain_text("1 odd one")
    corrected = {rows[1]: "abc"[(rows[0] + 1) % 3], rows[2]: "new"}
    assert new_answers(server, session) == dict.fromkeys(rows[3:], label) | corrected
    page.keyboard.press("Control+z")
    expect(page.locator("#notice")).to_contain_text(f"Undid {len(rows)} rows: “{label}”")
    expect(page.locator("[name=odd]:checked")).to_have_count(3)
    assert (new_answers(server, session), shown(page)) == ({}, rows)


def test_rows_off_screen_are_shown_before_any_is_confirmed(page, server, session):
    page.set_viewport_size({"width": 390, "height": 600})
    page.goto(f"/sessions/{session}/check")
    rows, presses = shown(page), 0
    while "Show" in page.locator("#confirm-rows").inner_text():
        page.keyboard.press("Enter")
        page.locator("#confirm-rows").evaluate(UNTIL_SEEN)
        presses += 1
        assert new_answers(server, session) == {}
    assert presses > 0
    expect(page.locator("[data-row]").last).to_be_in_viewport()
    shown(page)
    page.keyboard.press("Enter")
    expect(page.locator("#answered")).to_have_text(str(3 + len(rows)))
    assert sorted(new_answers(server, session)) == sorted(rows)


def test_a_screenful_follows_the_address_and_outlives_an_outage(page, server, session, expected_errors):
    expected_errors.append("ERR_FAILED")
    server.api.patch(f"/sessions/{session}", json={"guidelines": "Mind the b"}).raise_for_status()
    class_id = server.api.get(f"/sessions/{session}/classes").json()[1]["id"]
    page.goto(f"/sessions/{session}/check?class_id={class_id}")
    expect(page.locator(".check-class")).to_have_text("b")
    expect(page.get_by_text("Mind the b")).to_be_in_viewport()
    rows = shown(page)
    page.route("**/batches", lambda route: route.abort())
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text("Your answer is kept")
    page.goto("about:blank")
    page.unroute("**/batches")
    assert new_answers(server, session) == {}
    page.goto(f"/sessions/{session}/check")
    assert not set(shown(page)) & set(rows)
    assert new_answers(server, session) == dict.fromkeys(rows, "b")
