"""Pasting a list of classes, and labelling with many."""

from playwright.sync_api import expect

from tests.browser.test_every_page import grave_violations


def classes_of(server, session):
    return [(c["name"], c["description"]) for c in server.api.get(f"/sessions/{session}/classes").json()]


def test_the_classes_page_reads_lists_as_people_paste_them(page, server, three_blobs):
    session = server.start_session(three_blobs, classes=["b"])
    page.goto(f"/sessions/{session}/classes")
    page.get_by_label("New class").fill("a: first\nb\nc\nd\ne\n<f>\ng\nc")
    expect(page.locator(".understood p")).to_have_text("6 new classes · 1 exists already · 1 repeat left out")
    page.keyboard.press("Enter")
    expect(page.locator(".class-list h3")).to_have_text(["b", "a", "c", "d", "e", "<f>", "g"])
    assert classes_of(server, session)[1] == ("a", "first")


def test_a_session_without_classes_takes_a_list_and_shows_what_it_understood(page, label, three_blobs):
    desk, start = label(three_blobs), page.get_by_role("form", name="A list of classes")
    expect(start).to_be_hidden()
    page.get_by_role("button", name="Paste a list of classes").click()
    page.keyboard.insert_text("1. Re: <b>x\n2. other")
    names = start.locator("li > :first-child")
    expect(names).to_have_text(["Re", "other"])
    assert grave_violations(page) == []
    page.get_by_label("Text after a colon describes the class").uncheck()
    expect(names).to_have_text(["Re: <b>x", "other"])
    with page.expect_navigation():
        page.get_by_role("button", name="Use these classes").click()
    desk.wait()
    expect(start).to_have_count(0)
    row = desk.press("2")
    assert desk.saved() == {row: "other"}
    assert classes_of(desk.server, desk.session) == [("Re: <b>x", ""), ("other", "")]


def test_with_many_classes_the_likeliest_are_offered_and_keys_stay(page, server, label, three_blobs):
    names = [f"a_long_name_that_must_not_be_cut_off_even_on_a_phone_{number}" for number in range(150)]
    desk, likely = label(three_blobs, classes=names), page.locator(".likely")
    for row in range(3):
        server.answer(desk.session, row, names[100 + row])
    desk.press("1")
    expect(page.locator("#met")).to_have_text("4 of 150 classes met")
    expect(page.locator(".choice:visible")).to_have_count(10)
    listed = server.api.get(f"/sessions/{desk.session}/labels/{desk.row}").json()["likeliest"]
    expect(likely.locator("bdi")).to_have_text([each["label"] for each in listed])
    assert grave_violations(page) == []
    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowDown")
    row = desk.press("Enter")
    assert desk.saved()[row] == listed[2]["label"]
    guess = likely.first.locator("bdi").inner_text()
    accepted, keyed = desk.press("Space"), desk.press("9")
    assert [desk.saved()[row] for row in (accepted, keyed)] == [guess, names[8]]

    page.set_viewport_size({"width": 390, "height": 700})
    expect(desk.field).to_be_in_viewport(ratio=1)
    assert page.locator("#accept bdi").evaluate("name => name.scrollWidth <= name.clientWidth")
    page.wait_for_function("() => document.documentElement.scrollWidth === 390")
    page.get_by_role("button", name="Hide the guess").click()
    expect(page.locator("#likeliest")).to_be_hidden()
    page.get_by_role("button", name="All 150 classes").click()
    expect(page.get_by_role("option")).to_have_count(150)
    server.api.post(f"/sessions/{desk.session}/audits", json={"size": 2}).raise_for_status()
    page.reload()
    desk.wait()
    expect(likely).to_have_count(0)
