"""The page for classes and guidelines, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.browser.labeller import poll_now

ODD = '<img src=x> "ك" &amp;'


@pytest.fixture
def session(page, server, three_blobs):
    session = server.start_session(three_blobs)
    for row, name in enumerate(["cat", "cats", ODD]):
        server.answer(session, row, name)
    page.goto(f"/sessions/{session}/classes")
    return session


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_a_rename_onto_a_taken_name_offers_a_merge_that_can_be_taken_back(
    page, server, session, expected_errors
):
    expected_errors.append("409")
    press(page, "Edit cats")
    page.get_by_label("Name", exact=True).fill("cat")
    page.keyboard.press("Enter")
    expect(page.locator("#class-dialog [role=alert]")).to_contain_text("already a class “cat”")
    press(page, "Merge the two…")
    expect(page.locator("#class-dialog h2")).to_have_text("Merge “cats”?")
    assert len(server.session(session)["classes"]) == 3
    press(page, "Merge")
    expect(page.locator(".class-list h3")).to_have_text(["cat", ODD])
    expect(page.locator(".class-list kbd")).to_have_text(["1", "3"])
    assert server.session(session)["class_counts"] == {"cat": 200, ODD: 100}
    press(page, "Unmerge cats")
    expect(page.locator(".class-list h3")).to_have_text(["cat", "cats", ODD])


def test_other_peoples_changes_arrive_and_leave_what_is_typed(page, server, session):
    address = f"/sessions/{session}"
    server.api.post(f"{address}/classes/batch", json={"classes": [{"name": name} for name in "bdefghij"]})
    poll_now(page)
    page.get_by_label("Guidelines").fill("mine")
    page.get_by_label("Find a class").fill("cat")
    server.api.patch(address, json={"guidelines": "theirs"}).raise_for_status()
    server.api.post(f"{address}/classes", json={"name": "cattle"}).raise_for_status()
    poll_now(page)
    expect(page.locator(".class-list h3:visible")).to_have_text(["cat", "cats", "cattle"])
    expect(page.get_by_label("Guidelines")).to_have_value("mine")
    expect(page.locator("#unsaved")).to_be_visible()
    expect(page.get_by_label("Find a class")).to_be_focused()
    press(page, "Save guidelines")
    expect(page.locator("#unsaved")).to_be_hidden()
    assert server.session(session)["guidelines"] == "mine"


def test_adding_editing_and_deleting_a_class_and_writing_guidelines(page, server, session):
    page.get_by_label("New class").fill("dgo")
    page.keyboard.press("Enter")
    press(page, "Edit dgo")
    page.get_by_label("Name", exact=True).fill("dog")
    page.get_by_label("Description").fill(ODD)
    page.locator("#class-dialog select").select_option(label="1 (swaps with cat)")
    press(page, "Use #882255")
    press(page, "Save")
    expect(page.locator(".class-list h3")).to_have_text(["dog", "cats", ODD, "cat"])
    dog = server.api.get(f"/sessions/{session}/classes").json()[0]
    assert (dog["colour"], dog["description"]) == ("#882255", ODD)
    press(page, "Delete dog")
    press(page, "Delete")
    expect(page.locator(".class-list kbd")).to_have_text(["2", "3", "4"])

    page.get_by_label("Guidelines").fill(text := f"\n</textarea>{ODD}")
    press(page, "Save guidelines")
    expect(page.locator("#notice")).to_contain_text("The guidelines are saved.")
    expect(page.locator("#unsaved")).to_be_hidden()
    page.reload()
    expect(page.get_by_label("Guidelines")).to_have_value(text)
