import math

import pytest
from playwright.sync_api import expect

from tests.browser.labeller import Labeller

CLASSES = ["a", "b", "c"]


@pytest.fixture
def labeller(page, server, three_blobs):
    """Every label is right, and the budget is spent."""
    session = server.start_session(three_blobs, classes=CLASSES, budget=21)
    server.label(session, CLASSES * 100, 21)
    page.goto(f"/sessions/{session}")
    return Labeller(page, server, session)


def start_audit(labeller, size):
    labeller.server.api.post(f"/sessions/{labeller.session}/audits", json={"size": size}).raise_for_status()
    labeller.page.reload()
    labeller.wait()


def test_an_audit_is_blind_counts_its_rows_and_gives_its_interval_once(page, server, labeller):
    start_audit(labeller, 4)
    for number, mistake in enumerate([0, 1, 0, 0], 1):
        expect(page.locator("#audit-banner")).to_contain_text(f"Audit: {number} of 4")
        expect(page.locator("#accept")).to_have_count(0)
        labeller.press(str((labeller.row + mistake) % 3 + 1))
    low, high = server.api.get(f"/sessions/{labeller.session}/audits/1").json()["estimate"]["interval"]
    interval = f"{math.floor(100 * low)}% to {math.ceil(100 * high)}%"
    for place in ("#audit-banner", "#audit-result"):
        expect(page.locator(place)).to_contain_text(
            f"75% of the propagated labels were right (95% interval: {interval})"
        )
    expect(page.locator("#audit-result")).to_be_hidden()


def test_an_audit_can_end_early(page, server, labeller):
    start_audit(labeller, 50)
    labeller.press(str(labeller.row % 3 + 1))
    labeller.press("ArrowRight")
    page.get_by_role("button", name="End early").click()
    page.get_by_role("button", name="End the audit").click()
    expect(page.locator("#audit-result")).to_contain_text("1 of 1 random row, as labelled after 21 answers")
    expect(page.locator("#audit-result")).to_contain_text("With the 1 skipped")
    assert server.api.get(f"/sessions/{labeller.session}/audits/1").json()["status"] == "stopped"
