"""The page for classes and guidelines, in Chromium."""

import pytest
from playwright.sync_api import expect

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
