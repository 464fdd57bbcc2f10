"""A second look at a suspicious answer, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.browser.labeller import Labeller

SLIP = 60


@pytest.fixture
def looking(page, server, three_blobs):
    """The page shows a wrong answer, which it offered after ten right ones."""
    session = server.start_session(three_blobs, classes=list("abc"))
    answers = [{"row": row, "label": "abc"[row % 3]} for row in range(SLIP)] + [{"row": SLIP, "label": "b"}]
    server.api.post(f"/sessions/{session}/answers", json={"answers": answers}).raise_for_status()
    page.goto(f"/sessions/{session}?step=answer")
    labeller, offer = Labeller(page, server, session), page.get_by_role("region", name="Second look")
    for _ in range(10):
        expect(offer).to_be_hidden()
        labeller.press(str(labeller.row % 3 + 1))
    expect(offer).to_contain_text(f"row {SLIP} ")
    assert labeller.row != SLIP
    with labeller.moving_on():
        offer.get_by_role("button", name="Look again").click()
    assert labeller.row == SLIP
    expect(offer).to_be_hidden()
    return labeller


def still_offered(looking):
    return (
        "data-suspect"
        in looking.page.request.get(f"/fragments/sessions/{looking.session}/second-look").text()
    )


@pytest.mark.parametrize(("key", "label"), [("Space", "b"), ("2", "b"), ("1", "a")])
def test_a_suspect_is_kept_or_changed_and_that_can_be_undone(looking, key, label):
    before = looking.saved()
    looking.press(key)
    assert (looking.saved(), still_offered(looking)) == (before | {SLIP: label}, False)
    looking.page.keyboard.press("ArrowLeft")
    expect(looking.page.locator("#notice")).to_contain_text(f"Undid row {SLIP}")
    assert (looking.saved(), still_offered(looking)) == (before, True)
