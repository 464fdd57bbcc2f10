"""Keys, names and the outbox, which are the same on every page that takes answers."""

import json

import pytest
from playwright.sync_api import expect

from tests.browser.axe import violations
from tests.browser.labeller import Labeller, poll_now
from tests.browser.test_check import shown
from tests.browser.test_explore import listed
from tests.harness import wait_until
from tests.server.test_team import Person

NAMES = ["business", "weather", "urgent"]


@pytest.fixture
def ann(server, three_blobs):
    """Someone else, who has answered the first three rows of a new session."""
    session = server.start_session(three_blobs, classes=NAMES)
    ann = Person(server.api, session, "ann")
    ann.session, ann.url = session, f"/sessions/{session}"
    for row, name in enumerate(NAMES):
        ann.answer(row, name)
    ann.ids = {known["name"]: known["id"] for known in ann.do("GET", "/classes")}
    return ann


def answers(person):
    """Those beyond the first three rows."""
    found = person.do("GET", "/labels?source=answered&limit=1000")["rows"]
    return {line["row"]: line["label"] for line in found if line["row"] > 2}


def search(page, text):
    page.keyboard.press("Control+k")
    expect(page.locator("#search")).to_be_focused()
    expect(page.locator("#total")).to_be_visible()
    page.keyboard.type(f"{text}\n")
    expect(page.locator("[name=row]").first).to_be_focused()


def test_letters_type_a_class_on_check_and_explore(page, server, ann):
    server.answer(ann.session, 3, "business")
    page.goto(f"{ann.url}/check?class_id={ann.ids['weather']}")
    rows = shown(page)
    page.keyboard.type("business\n")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Shift+Enter")
    expect(page.locator("#row-title")).to_be_focused()
    page.keyboard.type("urg\n")
    expect(page.locator(".check-mark:not(:empty)")).to_have_text(["business", "urgent"])
    assert (answers(ann), shown(page)) == ({3: "business"}, rows)

    page.goto(f"{ann.url}/explore?source=unanswered")
    expect(page.locator("#total")).to_be_visible()
    page.keyboard.press("ArrowDown")
    row = int(page.locator(":focus").get_attribute("value"))
    page.keyboard.type("URGENT\n")
    expect(page.locator("#outcome")).to_contain_text("ed 1 row.")
    assert answers(ann) == {3: "business", row: "urgent"}
    page.keyboard.press("Control+z")
    expect(page.locator("#notice span")).to_have_text(f"Undid row {row}: “urgent”.")
    expect(page.locator("#undo")).to_have_text("Undo row 3")
    page.get_by_label(f"Select row {row}", exact=True).press("2")
    expect(page.locator("#outcome")).to_contain_text("ed 1 row.")
    assert answers(ann) == {3: "business", row: "weather"}


def test_in_a_search_keys_move_on_and_after_an_undo_answer_that_row_again(page, label, three_blobs):
    desk = label(three_blobs, classes=["a", "weather"])
    desk.question.get_by_role("link", name="More like this").click()
    first, second, third = listed(page)[:3]
    for key in ("ArrowDown", "2", "Control+z", "1", "1"):
        page.keyboard.press(key)
    page.keyboard.type("weat\n")
    wait_until(lambda: desk.saved() == {first: "a", second: "a", third: "weather"}, 30)


def test_a_name_that_begins_with_a_digit_can_be_typed_and_its_digit_still_answers(page, label, three_blobs):
    desk, saved = label(three_blobs, classes=["401k", "2024 election", "c", "d"]), {}
    expect(desk.field).to_have_attribute("placeholder", "Press / to type “401k”")
    for typed in ("401k", "2024 election", "/401k"):
        page.keyboard.type(typed)
        saved[desk.press("Enter")] = typed.lstrip("/")
    saved[desk.press("4")] = "d"
    assert desk.saved() == saved


def test_a_digit_that_is_a_name_answers_with_no_other_class(page, server, label, three_blobs):
    session = server.start_session(three_blobs)
    for row, name in enumerate(["11", "14", "3", "2"]):
        server.answer(session, row, name)
    page.goto(f"/sessions/{session}")
    desk = Labeller(page, server, session)
    expect(page.locator(".choice")).to_have_text(["111", "14", "3", "2"])  # only “11” shows a key
    saved = {desk.press(key): name for key, name in (("2", "2"), ("4", "2"), ("1", "11"))}
    page.keyboard.type("14")
    saved[desk.press("Enter")] = "14"
    search(page, "#0")
    page.keyboard.press("2")
    expect(page.locator(".explore-list .review-label")).to_have_text("2")
    assert desk.saved() == {0: "2", 1: "14", 2: "3", 3: "2"} | saved


def test_the_grey_name_is_the_one_sought(page, server, label, three_blobs):
    desk = label(three_blobs, classes=["irrelevant", "relevant"])
    page.get_by_role("button", name="Target 95%").click()
    page.get_by_label("Find the rows of one class").check()
    page.get_by_role("button", name="Set the aim").click()
    expect(page.locator("#question-title")).to_contain_text("“relevant”?")
    assert server.session(desk.session)["classes"] == ["irrelevant", "relevant"]


def test_a_near_twin_asks_first(page, server, ann):
    page.goto(f"{ann.url}?row=5")
    desk = Labeller(page, server, ann.session)
    desk.field.fill("Business")
    page.keyboard.press("Shift+Enter")
    expect(page.locator("#twins h2")).to_have_text("Do you mean “business”?")
    assert violations(page) == []
    desk.press("Enter")
    assert answers(ann) == {5: "business"}

    page.goto(f"{ann.url}/classes")
    page.get_by_label("New class").fill("Business\nWeathers\nsport")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Yes").click()
    expect(page.locator("#twins h2")).to_have_text("Do you mean “weather”?")
    page.get_by_role("button", name="No, keep both").click()
    expect(page.locator(".class-list h3")).to_have_text([*NAMES, "Weathers", "sport"])


def test_classes_gives_a_reason_for_a_merged_name_and_a_way_past_junk(page, ann):
    ann.do("PUT", f"/classes/{ann.ids['weather']}/merge", into=ann.ids["business"])
    ann.do("PUT", "/aside/2")
    page.goto(f"{ann.url}/classes")
    page.get_by_label("New class").fill("weather\nsport")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text("“weather” was merged into “business”. Unmerge it")
    expect(page.locator(".class-answers").nth(1)).to_have_text("1 answer, on junk or overruled")
    page.get_by_role("button", name="Delete urgent").click()
    expect(page.locator("#confirm")).to_contain_text("will be taken back")
    page.get_by_role("button", name="Delete", exact=True).click()
    expect(page.locator(".class-list h3")).to_have_text(["business", "sport"])


def test_an_answer_on_a_settled_row_says_so(page, server, ann, expected_errors):
    expected_errors.append("409")
    ann.do("PUT", "/rulings/0", label="weather")
    page.goto(f"{ann.url}?row=0")
    desk = Labeller(page, server, ann.session)
    expect(page.locator("#settled")).to_contain_text("This row has been settled")
    desk.press("3")
    expect(page.locator("#notice")).to_contain_text("This row has been settled")
    expect(page.locator(".last-action")).to_have_text("Row 0 has been settled, and keeps its label")
    search(page, "#0")
    page.keyboard.press("1")
    expect(page.locator("#notice")).to_contain_text("Row 0 has been settled")
    expect(page.locator("#outcome")).to_have_text("")
    assert ann.label_of(0) == "weather"


def test_an_administrator_who_answers_a_conflict_is_offered_to_settle_it(page, server, ann):
    Person(server.api, ann.session, "bob").answer(0, "weather")
    page.goto(f"{ann.url}/team")
    page.get_by_role("link", name="Row 0").click()
    Labeller(page, server, ann.session).press("3")
    page.get_by_role("button", name="Settle it with my answer").click()
    expect(page.locator("#notice span")).to_have_text("Settled row 0.")
    assert (ann.do("GET", "/conflicts")["total"], ann.label_of(0)) == (0, "urgent")


def test_answers_and_undos_in_search_outlive_an_outage_and_a_reload(page, ann, expected_errors):
    expected_errors.append("ERR_FAILED")
    page.goto(f"{ann.url}/classes")
    search(page, "#5")
    page.route("**/answers", lambda route: route.abort())
    for key in ("1", "2", "Control+z"):
        page.keyboard.press(key)
    expect(page.locator("#notice")).to_contain_text("Your answer is kept")
    page.goto("about:blank")
    page.unroute("**/answers")
    assert answers(ann) == {}
    page.goto(f"{ann.url}/team")
    expect(page.locator("#notice span")).to_have_text("Undid row 5: “weather”.")
    assert (answers(ann), page.evaluate("localStorage.length")) == ({5: "business"}, 0)


def test_two_tabs_do_not_both_send_what_one_of_them_kept(page, ann, expected_errors):
    expected_errors.append("ERR_FAILED")
    page.goto(f"{ann.url}/classes")
    search(page, "#5")
    page.route("**/answers", lambda route: route.abort())
    for key in ("1", "Control+z"):
        page.keyboard.press(key)
    expect(page.locator("#notice")).to_contain_text("Your answer is kept")
    other = page.context.new_page()
    other.goto(f"{ann.url}/team")
    expect(other.locator("#notice span")).to_have_text("Undid row 5: “business”.")
    page.unroute("**/answers")
    poll_now(page)
    expect(page.locator("#notice")).to_be_hidden()
    assert (answers(ann), ann.do("GET", "/history?row=5")["total"]) == ({}, 1)


def test_answers_that_an_earlier_version_left_in_the_browser_are_sent(page, ann):
    page.goto("/")
    for row, body in ((5, {"class_id": ann.ids["urgent"]}), (6, {"label": "new"})):
        letter = {"method": "PUT", "url": f"/api/v1{ann.url}/answers/{row}", "body": body, "seen": {}}
        stored = [f"land.outbox..{ann.session}.170000000000{row}.0.5", json.dumps(letter)]
        page.evaluate("stored => localStorage.setItem(...stored)", stored)
    page.goto(ann.url)
    expect(page.locator(".choice bdi")).to_have_text([*NAMES, "new"])
    assert answers(ann) == {5: "urgent", 6: "new"}


def test_paint_outlives_an_outage_and_is_undone_in_a_later_painter(page, label, noise_scene, expected_errors):
    expected_errors.append("ERR_FAILED")
    desk = label(noise_scene)
    page.route("**/paint", lambda route: route.abort())
    page.get_by_role("button", name="Paint an area").click()
    page.keyboard.type("meadow\n")
    expect(page.locator(".painter-class")).to_have_text("meadow")
    page.keyboard.press("Enter")
    expect(page.locator(".painter #notice")).to_contain_text("Your answer is kept")
    page.goto("about:blank")
    page.unroute("**/paint")
    page.goto(f"/sessions/{desk.session}")
    assert list(wait_until(desk.saved).values()) == ["meadow"] * 9
    desk.wait()
    page.get_by_role("button", name="Paint an area").click()
    page.locator(".painter").get_by_role("button", name="Undo").click()
    expect(page.locator("#notice span")).to_have_text(
        "Undid 9 rows: “meadow”. Removed the new class “meadow”."
    )
    assert desk.saved() == {}


@pytest.mark.parametrize(
    ("path", "names"),
    [
        ("", ".choice bdi"),
        ("/check", "#class-buttons bdi"),
        ("/explore", "[name=class_id] option:not([value=''])"),
        ("/classes", ".class-list h3"),
    ],
)
def test_open_pages_follow_the_classes_and_guidelines(page, ann, path, names):
    spare = ann.do("POST", "/classes", name="spare")["id"]
    page.goto(f"{ann.url}{path}")
    if path == "/check":
        rows = shown(page)
        page.keyboard.press("4")
    expect(page.locator(names)).to_have_text([*NAMES, "spare"])
    ann.do("DELETE", f"/classes/{spare}")
    ann.do("PATCH", f"/classes/{ann.ids['weather']}", name="rain")
    ann.do("POST", "/classes", name="sport")
    ann.do("PATCH", "", guidelines="Skip if unsure")
    poll_now(page)
    expect(page.locator(names)).to_have_text(["business", "rain", "urgent", "sport"])
    if path == "":
        expect(page.get_by_role("group", name="Guidelines")).to_have_text("Skip if unsure")
    elif path == "/classes":
        expect(page.get_by_label("Guidelines")).to_have_value("Skip if unsure")
    elif path == "/check":
        page.keyboard.press("Enter")
        expect(page.locator("#outlook")).to_contain_text("1 odd one")
        assert sorted(answers(ann)) == sorted(rows[1:])
