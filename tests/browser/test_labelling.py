import csv
import re

import pytest
from playwright.sync_api import expect

from tests.browser.holding import HeldRequest

CLASSES = ["a", "b", "c"]


def test_keys_answer_counts_move_and_the_export_agrees(page, label, three_blobs):
    labeller = label(three_blobs, classes=CLASSES)
    for _ in range(4):
        labeller.press(str(labeller.row % 3 + 1))
    expect(page.locator("#answered")).to_have_text("4")
    expect(page.locator(".counts data")).to_have_text(["100"] * 3)
    with page.expect_download() as download:
        page.get_by_role("button", name="Export").click()
        page.get_by_role("link", name="CSV").click()
    lines = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert [line["land_label"] for line in lines] == CLASSES * 100


def test_typing_makes_a_class_and_fires_no_shortcut(page, label, three_blobs):
    labeller = label(three_blobs, classes=["a"])
    page.keyboard.type("soil 1")
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("ArrowRight")
    first, second = labeller.press("Shift+Enter"), labeller.press("2")
    assert labeller.saved() == {first: "soil 1", second: "soil 1"}
    expect(page.locator("#answered")).to_have_text("2")
    expect(page.locator("#skipped")).to_have_text("0")


def test_a_refused_name_stays_in_the_field(page, label, three_blobs, expected_errors):
    expected_errors.append("status of 4")
    labeller = label(three_blobs)
    labeller.field.fill("x" * 201)
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("at most 200 characters")
    expect(labeller.field).to_have_value("x" * 201)
    row = labeller.name("x")
    assert labeller.saved() == {row: "x"}


def test_skip_and_undo_step_back_through_the_same_rows(page, label, three_blobs):
    labeller = label(three_blobs, classes=CLASSES)
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
    answered, skipped = labeller.press("1"), labeller.press("ArrowRight")
    expect(page.locator("#skipped")).to_have_text("1")
    labeller.press("ArrowLeft")
    assert (labeller.row, labeller.saved()) == (skipped, {answered: "a"})
    with labeller.moving_on():
        page.get_by_role("button", name="Undo").click()
    assert (labeller.row, labeller.saved()) == (answered, {})
    expect(page.locator("#labelled")).to_have_text("0")


def test_only_a_fresh_plain_press_answers(page, label, three_blobs):
    labeller = label(three_blobs, classes=CLASSES)
    for modifier in ("Control", "Alt", "Meta"):
        page.keyboard.press(f"{modifier}+3")
    with labeller.moving_on() as held:
        page.keyboard.down("1")
    page.keyboard.down("1")  # a repeat
    page.keyboard.up("1")
    with labeller.moving_on() as clicked:
        page.get_by_role("button", name="b", exact=True).click()
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    labeller.wait()
    assert labeller.saved() == {held: "a", clicked: "b"}


def test_a_key_pressed_while_the_next_question_loads_does_nothing(page, label, three_blobs):
    labeller = label(three_blobs, classes=CLASSES)
    question = HeldRequest(page, "**/question?*")
    with labeller.moving_on() as row:
        with page.expect_request("**/question?*"):
            page.keyboard.press("1")
        page.keyboard.press("2")
        question.release()
    assert labeller.saved() == {row: "a"}


@pytest.mark.parametrize("reload", [False, True])
def test_an_answer_outlives_a_dropped_network(page, label, three_blobs, expected_errors, reload):
    expected_errors.append("net::ERR_FAILED")
    labeller = label(three_blobs, classes=CLASSES)
    page.route("**/answers/*", lambda route: route.abort())
    with labeller.moving_on() as row:
        page.keyboard.press("2")
        if reload:
            page.reload()
        expect(page.get_by_role("alert")).to_contain_text("Your answer is kept")
        assert labeller.saved() == {}
        expect(page.get_by_role("button", name="Retry now")).to_be_visible()
        page.unroute("**/answers/*")
    assert labeller.saved() == {row: "b"}
    expect(page.get_by_role("alert")).to_be_hidden()
    assert page.evaluate("localStorage.length") == 0


def test_a_spent_budget_offers_the_labels_and_can_be_undone(page, label, three_blobs):
    labeller = label(three_blobs, classes=CLASSES, budget=1)
    row = labeller.press("1")
    expect(page.get_by_role("link", name="Download the labels")).to_be_visible()
    expect(page.locator("#skip")).to_be_disabled()
    labeller.press("ArrowLeft")
    assert labeller.row == row


def test_more_questions_raise_the_budget(page, label, three_blobs, server):
    labeller = label(three_blobs, classes=CLASSES, budget=1)
    labeller.press("1")
    page.get_by_label("more questions").fill("5")
    labeller.press("Enter")
    assert server.session(labeller.session)["budget"] == 6
    expect(page.locator("#budget-left")).to_have_text("5")


def test_quick_undos_each_go_one_step_back(page, label, three_blobs):
    labeller = label(three_blobs, classes=CLASSES)
    rows = [labeller.press("1") for _ in range(4)]
    for _ in range(3):
        page.keyboard.press("ArrowLeft")
    expect(labeller.question).to_have_attribute("data-row", str(rows[1]))
    labeller.wait()
    assert labeller.saved() == {rows[0]: "a"}


def test_the_type_ahead_finds_one_of_77_classes_and_a_typo_makes_none(page, label, three_blobs, server):
    names = [f"card_payment_{number}" for number in range(74)] + ["top_up_fee", "Café fee", "<b>fees"]
    labeller, options = label(three_blobs, classes=names), page.locator("#naming [role=option]")
    expect(page.get_by_role("button", name="Skip")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollHeight") == 768
    page.keyboard.type("fee")
    expect(options).to_have_text(["top_up_fee", "Café fee", "<b>fees", "+ New class fee"])
    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowDown")
    expect(labeller.field).to_have_attribute("aria-activedescendant", options.nth(1).get_attribute("id"))
    saved = {labeller.press("Enter"): "Café fee"}
    page.keyboard.type("Card payment 7")
    saved[labeller.press("Enter")] = "card_payment_7"
    page.keyboard.type("top_up_fea")
    page.keyboard.press("Enter")
    expect(options).to_have_text(["top_up_fee", "+ New class top_up_fea"])
    assert (labeller.saved(), server.session(labeller.session)["classes"]) == (saved, names)
    saved[labeller.press("Enter")] = "top_up_fea"
    assert labeller.saved() == saved
    expect(page.locator("#unmet")).to_have_text("75 classes have no rows yet.")
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.documentElement.scrollWidth === 360")


def test_one_enter_takes_only_an_exact_match_or_a_beginning(page, label, three_blobs):
    labeller = label(three_blobs, classes=["irrelevant", "not spam", "1"])
    for typed in ("spam", "-1", "_", "relevant"):
        labeller.field.fill(typed)
        page.keyboard.press("Enter")
        expect(page.get_by_role("option", selected=True)).to_have_text(f"+ New class {typed}")
    saved = {labeller.press("Enter"): "relevant"}
    for typed, meant in (("rel", "relevant"), ("IRR", "irrelevant")):
        labeller.field.fill(typed)
        saved[labeller.press("Enter")] = meant
    assert labeller.saved() == saved
    expect(page.locator("#confidence")).to_have_text(re.compile(r"Confidence [<>]?\d+%$"))


def test_space_accepts_the_guess_unless_it_is_hidden(page, label, three_blobs, server):
    labeller = label(three_blobs, classes=CLASSES)
    with labeller.moving_on() as first:
        page.locator(".choice").nth(1).click()
    reach = server.api.get(f"/sessions/{labeller.session}/labels/{labeller.row}").json()["reach"]
    expect(page.locator("#reach")).to_have_text(f"{reach} rows")
    second = labeller.press("Space")
    page.get_by_role("button", name="Hide the guess").click()
    page.reload()
    labeller.wait()
    expect(page.locator("#accept")).to_be_hidden()
    page.keyboard.press("Space")
    third = labeller.press("3")
    assert labeller.saved() == {first: "b", second: "b", third: "c"}


def test_help_holds_the_keys_and_reload_keeps_typed_text(page, label, three_blobs):
    labeller = label(three_blobs, classes=CLASSES)
    page.keyboard.press("?")
    expect(page.get_by_role("dialog", name="Keys")).to_be_visible()
    page.keyboard.press("1")
    page.keyboard.press("Escape")
    labeller.field.fill("half a na")
    page.reload()
    expect(labeller.field).to_have_value("half a na")
    assert labeller.saved() == {}


def test_a_chosen_row_shows_its_answer_and_leads_back_to_the_question(page, label, three_blobs):
    labeller = label(three_blobs, classes=CLASSES)
    answered, question = labeller.press("1"), labeller.row
    with labeller.moving_on():
        page.evaluate(
            "row => document.body.dispatchEvent(new CustomEvent('row-chosen', {detail: {row}}))", answered
        )
    page.reload()
    labeller.wait()
    expect(page.locator(".choice[aria-current] bdi")).to_have_text("a")
    page.evaluate("document.body.addEventListener('question-shown', e => window.shown = e.detail.row)")
    labeller.press("2")
    assert labeller.row == page.evaluate("window.shown") == question
    assert labeller.saved() == {answered: "b"}
    assert page.url.endswith(labeller.session)
    assert page.request.get(f"{page.url}?row=300").status == 404


def test_guidelines_show_as_typed(page, label, three_blobs, server):
    session = label(three_blobs).session
    server.api.patch(f"/sessions/{session}", json={"guidelines": "<i>Skip</i> if unsure"}).raise_for_status()
    page.reload()
    expect(page.get_by_role("group", name="Guidelines")).to_have_text("<i>Skip</i> if unsure")
