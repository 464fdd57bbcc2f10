"""The Apply page."""

from pathlib import Path

from playwright.sync_api import expect

from tests.browser.axe import violations
from tests.browser.test_adding_rows import choose
from tests.model_cases import case, labelled_session


def test_from_a_frozen_model_to_added_rows(page, server, expected_errors):
    expected_errors.append("status of 422")
    session = labelled_session(server, job := case("table"))
    page.goto(f"/sessions/{session}")
    page.get_by_role("link", name="Apply", exact=True).click()
    page.get_by_label("The model’s name").fill("<b>May</b>")
    page.get_by_role("button", name="Freeze this session").click()
    expect(page.locator("#model-1")).to_contain_text("Model 1: <b>May</b>")
    choose(page, {"short.csv": b"a,b\n1,2\n"})
    expect(page.get_by_role("alert")).to_contain_text("lacks the dataset's “soil”")

    page.get_by_label("Label with").select_option("1")
    choose(page, {"june.csv": job.later + b"odd,900,-900,x\n" * 5})
    expect(page.locator("#labelled-title")).to_have_text("june.csv: 35 rows labelled by model 1")
    expect(page.locator("#not-covered")).to_contain_text("No audit covers these rows.")
    expect(page.locator("#changed")).to_be_visible()
    expect(page.locator("#outliers li").first).to_contain_text("Row 30")
    expect(page.get_by_role("row", name="Labelled rows")).to_have_text(
        "Labelled rows 35 90", use_inner_text=True
    )
    assert [each["id"] for each in violations(page) if each["impact"] in ("serious", "critical")] == []
    with page.expect_download() as started:
        page.get_by_role("link", name="Download the labels").click()
    assert started.value.suggested_filename == "june-labels.csv"
    assert len(Path(started.value.path()).read_bytes().splitlines()) == 36

    page.get_by_role("button", name="Add them, and check them").click()
    page.get_by_role("dialog").get_by_role("button", name="Add them").click()
    expect(page.locator("#latest-upload").get_by_role("group", name="Class counts")).to_be_visible(
        timeout=60_000
    )
    assert server.settled({"id": server.session(session)["dataset_id"]})["rows"] == 125
