"""From the start screen through themes to classes, and on to splitting one."""

import pytest
from playwright.sync_api import expect

from tests.browser.axe import violations
from tests.harness import blobs

MARKUP = "<img src=x>"


@pytest.fixture(scope="module")
def server(server_with_chat):
    return server_with_chat


def test_rename_merge_drop_ask_for_names_and_split(page, server, stand_in):
    rows = enumerate(blobs(200, 4, features=2)[0])
    table = "size,salary,noise\n" + "".join(f"{x:.3f},{y:.3f},{at % 7}.5\n" for at, (x, y) in rows)
    page.goto(f"/datasets/{server.upload('t.csv', table.encode())['id']}")
    page.locator("th", has_text="noise").get_by_role("checkbox").uncheck()
    page.get_by_role("link", name="I don’t know my classes").click()
    page.get_by_label("Number of themes").fill("4")
    page.get_by_role("button", name="Show", exact=True).click()
    page.wait_for_url("**count=4")
    page.get_by_role("link", name="More").click()
    expect(page.locator("#themes-title")).to_have_text("6 themes in 200 rows")
    page.get_by_role("link", name="Fewer").click()
    expect(page.locator("#theme-summary")).to_have_text("4 classes, for 100% of the rows.")

    expect(page.locator(".theme-markers", has_text="noise")).to_have_count(0)
    expect(page.locator("[data-column]")).to_have_count(2)
    page.get_by_label("Name of theme 1").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.get_by_label("Name of theme 2")).to_be_focused()
    for number in (1, 2):
        page.get_by_label(f"Tick theme {number}").check()
    page.get_by_role("button", name="Merge the ticked themes").click()
    page.get_by_role("button", name="Drop").last.click()
    page.reload()
    expect(page.locator("#theme-summary")).to_have_text("2 classes, for 75% of the rows.")

    stand_in.label = lambda body: "Named"
    page.get_by_text("Let the language model name them").click()
    page.get_by_label("salary", exact=True).uncheck()
    expect(page.locator("#prompt")).to_contain_text("size")
    page.get_by_role("button", name="Name the themes").click()
    expect(agree := page.get_by_label(stand_in.url)).to_be_focused()
    agree.check()
    page.get_by_role("button", name="Name the themes").click()
    expect(page.locator("#naming output")).to_have_text("The model has named 1 theme.")
    assert len(stand_in.bodies) == 1 and "salary" not in str(stand_in.bodies)
    assert [each["id"] for each in violations(page) if each["impact"] in ("serious", "critical")] == []

    page.get_by_role("button", name="Make the classes and start").click()
    page.wait_for_url("**/sessions/*")
    session = page.url.rpartition("/")[2]
    assert server.session(session)["classes"] == [MARKUP, "Named"]

    page.goto(f"/sessions/{session}/classes")
    page.get_by_label(f"Split {MARKUP}").click()
    page.get_by_label("Name of theme 1").fill("Part")
    page.get_by_role("button", name="Split the class").click()
    page.wait_for_url(f"**/sessions/{session}")
    assert server.session(session)["class_counts"]["Part"] >= 40
