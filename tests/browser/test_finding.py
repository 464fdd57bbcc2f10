"""Choosing to find one class, and screening until told to stop."""

from playwright.sync_api import expect

from tests.browser.axe import violations


def test_the_aim_changes_and_the_page_says_when_to_stop(page, server, label, three_blobs):
    desk = label(three_blobs)
    page.get_by_role("button", name="Target 95%").click()
    page.get_by_label("Find the rows of one class").check()
    page.get_by_label("Class to find").fill("<a>")
    page.locator("[name=recall]").fill("50")
    with page.expect_navigation():
        page.get_by_role("button", name="Set the aim").click()
    desk.wait()
    expect(page.locator("#recall")).to_contain_text("none is found yet")
    expect(page.locator("#plan, #accept")).to_have_count(0)
    first = desk.press("2")
    assert desk.saved() == {first: "other"}
    members = [{"row": row, "label": "<a>"} for row in range((first + 1) % 3, 300, 3)]
    server.api.post(f"/sessions/{desk.session}/answers", json={"answers": members}).raise_for_status()
    page.reload()
    desk.wait()
    expect(page.locator("#recall")).to_contain_text("more rows without a find")
    expect(page.locator("#at-random")).to_have_count(0)
    truth = ["<a>" if row % 3 == (first + 1) % 3 else "other" for row in range(300)]
    while not server.api.get(f"/sessions/{desk.session}/recall").json()["at_random"]:
        server.label(desk.session, truth, 1)
    page.reload()
    desk.wait()
    expect(page.locator("#at-random")).to_contain_text("rows now come at random")
    for _ in range(server.api.get(f"/sessions/{desk.session}/recall").json()["to_read"]):
        expect(page.locator("#can-stop")).to_have_count(0)
        desk.press("2")
    expect(page.locator("#can-stop")).to_contain_text("50% or more of “<a>”")
    expect(page.locator("#recall")).to_contain_text("You can stop")
    expect(page.locator("#recall-basis")).to_contain_text(
        "assumes that the answers are right. It covers 300 rows"
    )
    assert violations(page) == []

    page.get_by_role("button", name="Change the aim").click()
    page.get_by_label("Label every row").check()
    with page.expect_navigation():
        page.get_by_role("button", name="Set the aim").click()
    expect(page.locator("#plan")).to_be_visible()


def test_an_abstract_has_a_title_scrolls_by_key_and_takes_marks(page, server, label):
    lines = [f"On topic {n} of many,{f'We study c++ and matter {n} at length. ' * 150}" for n in range(12)]
    options = {"model": "none", "roles": {"title": "text", "abstract": "text"}}
    label(server.upload("abstracts.csv", "\n".join(["title,abstract", *lines]).encode(), options), find="a")
    expect(page.locator(".text-title .typed")).to_contain_text("On topic")
    page.keyboard.press("PageDown")
    page.wait_for_function("() => document.getElementById('text').scrollTop > 200")
    page.get_by_label("Mark").fill("C++, topic")
    assert page.evaluate("CSS.highlights.get('marked-words').size") == 151
