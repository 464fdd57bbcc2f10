"""From the Label page to suggestions, with a stand-in for the language model."""

import pytest
from playwright.sync_api import expect

from tests.browser.axe import violations
from tests.harness import blobs

MARKUP = "<img src=x>"


@pytest.fixture(scope="module")
def server(server_with_chat):
    return server_with_chat


def test_read_the_prompt_try_it_agree_pause_and_resume(page, server, stand_in):
    table = "size,salary\n" + "".join(f"{x:.3f},{y:.3f}\n" for x, y in blobs(60, features=2)[0])
    session = server.start_session(server.upload("t.csv", table.encode()), classes=[MARKUP, "b"])
    page.goto(f"/sessions/{session}")
    page.get_by_role("link", name="Let a language model go first").click()
    page.get_by_text("Read the prompt").click()
    expect(page.locator("#prompt")).to_contain_text("salary")
    page.get_by_label("salary").uncheck()
    expect(page.locator("#prompt")).not_to_contain_text("salary")

    trial, agree = page.get_by_role("button", name="Try it on ten rows"), page.get_by_label(stand_in.url)
    trial.click()
    expect(agree).to_be_focused()
    assert stand_in.bodies == []
    agree.check()
    trial.click()
    expect(page.locator("#run-title")).to_have_text("The trial has ended")
    expect(page.locator("#model-run tbody tr")).to_contain_text([MARKUP] * 10)
    expect(page.get_by_label("salary")).not_to_be_checked()
    assert [each["id"] for each in violations(page) if each["impact"] in ("serious", "critical")] == []

    page.get_by_label("Rows to send").fill("20")
    expect(page.locator("#tokens")).to_have_text("2,100")
    stand_in.hold_after(15)
    agree.check()
    page.get_by_role("button", name="Send the rows").click()
    expect(page.locator("#model-run")).to_contain_text("5 of 20 rows")
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#run-title")).to_have_text("The run is paused")
    stand_in.release()
    page.get_by_role("button", name="Resume").click()
    expect(page.locator("#model-run")).to_contain_text("20 model-labelled rows have become suggestions")
    expect(page.locator("#run-title")).to_have_text("The run has ended")
    assert len(stand_in.bodies) == 30 and "salary" not in str(stand_in.bodies)
