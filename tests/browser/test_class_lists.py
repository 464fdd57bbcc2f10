"""Pasting a list of classes, and labelling with many."""

from playwright.sync_api import expect

from tests.browser.test_every_page import grave_violations

# What is pasted, and the classes in it as "name" or "name=description".
PASTES = {
    "cat\r\n\r\n dog \u200b\ncat\nCat": ["cat", "dog", "Cat"],
    "Animals:\n- cat\n* dog: barks: loudly\n•\temu\n- [ ] yak": ["cat", "dog=barks: loudly", "emu", "yak"],
    "1. cat\n2) dog\n(3) emu\n4.\tyak\n5.eel": ["cat", "dog", "emu", "yak", "eel"],
    "Ajax\n1. FC Köln\nPSV": ["Ajax", "1. FC Köln", "PSV"],
    "a) cat\nb) dog": ["cat", "dog"],
    "e. coli\ns. aureus": ["e. coli", "s. aureus"],
    "-1\n0\n+1\n1.5\n+\n-": ["-1", "0", "+1", "1.5", "+", "-"],
    "NUM:date\n10:30\nhttp://a.b": ["NUM:date", "10:30", "http://a.b"],
    "Sport: golf\nSport: polo\nNews": ["Sport: golf", "Sport: polo", "News"],
    "1: awful\n2: fair": ["1=awful", "2=fair"],
    "cat\ncat: purrs\ndog:\n猫：鳴く": ["cat=purrs", "dog", "猫=鳴く"],
    "- **cat**: purrs\n- **dog:** barks\n---\n- `emu`": ["cat=purrs", "dog=barks", "emu"],
    'Name\tDescription\na: b\tc\ndog\t"says\n""woof"""\nemu\t': ["a: b=c", 'dog=says "woof"', "emu"],
    "0\tcat\tpurrs\n1\tdog\tbarks": ["cat=purrs", "dog=barks"],
    "cat\tdog\temu": ["cat", "dog", "emu"],
    "cat\tpurrs": ["cat=purrs"],
    "['cat', 'dog', 'emu']": ["cat", "dog", "emu"],
    '[\n  "cat",\n  "dog"\n]': ["cat", "dog"],
    "cats, big": ["cats, big"],
    "cat: lions, tigers, pumas": ["cat=lions, tigers, pumas"],
}
PARSE = """async (texts) => {
    const { parseClasses } = await import("/static/js/classes/parse.js");
    const written = ({ name, description }) => (description ? `${name}=${description}` : name);
    return texts.map((text) => parseClasses(text).classes.map(written));
}"""


def classes_of(server, session):
    return [(c["name"], c["description"]) for c in server.api.get(f"/sessions/{session}/classes").json()]


def test_the_classes_page_reads_lists_as_people_paste_them(page, server, three_blobs):
    session = server.start_session(three_blobs, classes=["b"])
    page.goto(f"/sessions/{session}/classes")
    assert dict(zip(PASTES, page.evaluate(PARSE, list(PASTES)), strict=True)) == PASTES
    page.get_by_label("New class").fill("a: first\nb\nc\nd\ne\n<f>\ng\nc")
    expect(page.locator(".understood p")).to_have_text("6 new classes · 1 exists already · 1 repeat left out")
    page.keyboard.press("Enter")
    expect(page.locator(".class-list h3")).to_have_text(["b", "a", "c", "d", "e", "<f>", "g"])
    assert classes_of(server, session)[1] == ("a", "first")


def test_a_session_without_classes_asks_for_them_and_shows_what_it_understood(page, label, three_blobs):
    desk, start = label(three_blobs), page.get_by_role("form", name="Do you know your classes?")
    page.get_by_role("button", name="Not now").click()
    expect(desk.field).to_be_focused()
    page.reload()
    desk.wait()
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
