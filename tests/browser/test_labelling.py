import csv

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.harness import npy

CLASSES = ["a", "b", "c"]


def test_keys_answer_counts_move_and_the_export_agrees(page, label, three_blobs):
    labeller = label(three_blobs, classes=CLASSES)
    for _ in range(4):
        labeller.press(str(labeller.row % 3 + 1))
    expect(page.locator("#answered")).to_have_text("4")
    expect(page.locator(".counts data")).to_have_text(["100"] * 3)
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    lines = csv.DictReader(download.value.path().read_text("utf-8").splitlines())
    assert [line["land_label"] for line in lines] == CLASSES * 100


def test_typing_makes_a_class_and_fires_no_shortcut(page, label, three_blobs):
    labeller = label(three_blobs, classes=["a"])
    page.keyboard.type("soil 1")
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("ArrowRight")
    first, second = labeller.press("Enter"), labeller.press("2")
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
    labeller, waiting = label(three_blobs, classes=CLASSES), []
    page.route("**/question", lambda route: waiting.append(route), times=1)
    with labeller.moving_on() as row:
        with page.expect_request("**/question"):
            page.keyboard.press("1")
        page.keyboard.press("2")
        waiting[0].continue_()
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
        page.unroute("**/answers/*")
    assert labeller.saved() == {row: "b"}
    expect(page.get_by_role("alert")).to_be_hidden()
    assert page.evaluate("localStorage.length") == 0


def test_a_spent_budget_offers_the_labels_and_can_be_undone(page, label, three_blobs):
    labeller = label(three_blobs, classes=CLASSES, budget=1)
    row = labeller.press("1")
    expect(page.get_by_role("link", name="Download the labels")).to_be_visible()
    expect(page.get_by_role("button", name="Skip")).to_be_disabled()
    labeller.press("ArrowLeft")
    assert labeller.row == row


def test_a_scene_marks_its_pixel_and_fits_the_window(page, label, server):
    scene = server.upload("scene.npy", npy(np.random.default_rng(0).random((12, 20, 30))))
    with page.expect_response("**/scene.png*") as picture:
        labeller = label(scene, classes=[f"class number {number}" for number in range(77)])
    assert picture.value.ok
    y, x = divmod(labeller.row, 20)
    mark = page.locator(".place .mark circle")
    assert (mark.get_attribute("cx"), mark.get_attribute("cy")) == (f"{x}.5", f"{y}.5")
    assert page.evaluate("document.documentElement.scrollHeight") == 768
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
