"""What a browser does with the answers of someone whose access was revoked."""

import pytest
from playwright.sync_api import expect

from tests.browser import test_login
from tests.browser.labeller import Labeller
from tests.browser.test_login import invitation, join, log_in

server, session = test_login.server, test_login.session


@pytest.mark.parametrize("reload", [False, True])
def test_an_answer_given_without_access_is_dropped(page, server, session, expected_errors, reload):
    expected_errors += ["401", "403"]
    name = f"Revoked {reload}"
    join(server, invitation(server, session), name)
    person = next(f"/users/{one['id']}" for one in server.api.get("/users").json() if one["name"] == name)
    page.goto(f"/sessions/{session}")
    log_in(page, name)
    desk = Labeller(page, server, session)
    before = desk.saved()
    server.api.patch(person, json={"disabled": True}).raise_for_status()
    page.keyboard.press("2")
    expect(page.locator("#notice")).to_contain_text("logged out")
    server.api.patch(person, json={"disabled": False}).raise_for_status()
    tab = page if reload else page.context.new_page()
    tab.goto(f"/sessions/{session}" if reload else "/")
    log_in(tab, name)
    expect(page.locator("#notice")).to_contain_text("An answer was dropped")
    assert desk.saved() == before
    page.reload()
    desk.wait()
    row = desk.press("1")
    assert desk.saved() == before | {row: "a"}
