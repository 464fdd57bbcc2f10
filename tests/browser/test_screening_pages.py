"""A review from its duplicates to its report, on the pages."""

import rispy
from playwright.sync_api import expect

from tests.browser.axe import violations

TOPICS = ["apples", "engines", "rivers", "apples", "engines"]
PHONE = {"width": 360, "height": 740}


def check_on_a_phone(page):
    size = page.viewport_size
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert violations(page) == []
    page.set_viewport_size(size)


def follow(page, *links):
    for name in links:
        page.get_by_role("link", name=name, exact=True).click()


def test_a_blind_review_is_screened_settled_and_reported(page, server, label):
    papers = [
        {
            "type_of_reference": "JOUR",
            "title": f"A long study of {word} in the wild",
            "abstract": f"On {word}.",
        }
        for word in TOPICS
    ]
    desk = label(server.upload("review.ris", rispy.dumps(papers), {"model": "none"}), find="relevant")
    follow(page, "Explore", "Duplicates")
    expect(page.locator("#sources")).to_contain_text("That leaves 3 papers")
    check_on_a_phone(page)
    page.locator("#reference-4").get_by_role("button", name="This is another paper").click()
    expect(page.locator("#sources")).to_contain_text("That leaves 4 papers")

    follow(page, "Settings")
    page.get_by_label("Blind").check()
    page.get_by_label("Reasons for excluding").fill("Too old\nNot a trial")
    page.get_by_role("button", name="Save for screening").click()
    expect(page.locator("#notice")).to_contain_text("saved")
    for row in (0, 1, 2, 4):
        server.answer(desk.session, row, "relevant" if row < 2 else "other", headers={"X-Annotator": "ann"})

    follow(page, "Label")
    desk.wait()
    expect(page.locator("#waiting")).to_have_text("4")
    expect(page.locator(".choice[aria-current]")).to_have_count(0)
    page.keyboard.press("Alt+n")
    page.get_by_role("textbox", name="Your note").fill("Check the dose")
    page.get_by_label("Maybe: come back").check()
    page.get_by_role("button", name="Keep the note").click()
    expect(page.locator("#own-note")).to_contain_text("Check the dose")
    check_on_a_phone(page)
    assert [desk.press(key) for key in "1324"] == [0, 1, 2, 4]
    expect(page.locator("#recall")).to_contain_text("You can stop")
    follow(page, "Explore", "Notes")
    page.get_by_label("Only “maybe”").check()
    page.get_by_role("button", name="Search").click()
    expect(page.locator("#noted > li")).to_have_count(1)

    follow(page, "Results", "See the disputes")
    page.get_by_label("the reason for row 1").select_option("Not a trial")
    check_on_a_phone(page)
    page.get_by_role("button", name="Settle row 1 as other").click()
    expect(page.locator("#open-tab")).to_have_text("Open 0")
    follow(page, "Results")
    expect(page.locator("#flow")).to_contain_text("Not a trial (n = 2)")
    expect(page.locator("#provisional")).to_have_count(0)
    check_on_a_phone(page)
    with page.expect_download() as download:
        follow(page, "The screening report")
    assert "We excluded 3 and retained 1." in download.value.path().read_text(encoding="utf-8")
