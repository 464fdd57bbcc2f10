from zipfile import ZipFile

import pytest
from playwright.sync_api import expect

from tests.browser.axe import violations
from tests.harness import blobs, npy
from tests.sheets import as_csv


def choose(page, title):
    page.get_by_role("button", name="Export", exact=True).click()
    page.locator("#export-menu").get_by_role("link", name=title).first.click()


def test_a_refused_export_is_a_notice_in_the_page(page, server, label, expected_errors):
    records = [{"x": n / 7, "y": n % 3, "note": "a" * 40_000 if n == 2 else ""} for n in range(12)]
    label(server.upload("long.csv", as_csv(records), {"roles": {"note": "ignored"}}))
    address = page.url
    expected_errors.append("422")
    choose(page, "Excel")
    expect(page.locator("#notice")).to_contain_text("32,767 characters in a cell, and row 2 of “note”")
    with page.expect_download() as download:
        choose(page, "CSV")
    assert (download.value.suggested_filename, page.url) == ("long-labels.csv", address)
    expect(page.locator("#notice")).to_be_hidden()


@pytest.mark.parametrize(("button", "not_blind"), [("Keep the audit blind", 0), ("Export anyway", 3)])
def test_an_export_during_an_audit_asks_first(page, server, three_blobs, button, not_blind):
    session = server.start_session(three_blobs)
    server.label(session, "abc" * 100, 3)
    page.goto(f"/sessions/{session}/classes")
    # The audit begins after the page was drawn.
    server.api.post(f"/sessions/{session}/audits", json={"size": 3, "per_class": 0}).raise_for_status()
    with page.expect_download():
        choose(page, "Answer log")
    choose(page, "CSV")
    expect(page.get_by_role("dialog", name="Export during an audit?")).to_be_visible()
    assert violations(page) == []
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
        if not not_blind:
            choose(page, "Answer log")
    assert download.value.suggested_filename == ("blobs-labels.csv" if not_blind else "blobs-log.csv")
    server.label(session, "abc" * 100, 3)
    assert server.api.get(f"/sessions/{session}/audits/1").json()["not_blind"] == not_blind


def test_a_refused_report_or_archive_is_a_notice_in_the_page(page, server, expected_errors):
    dataset = server.upload("brief.npy", npy(blobs(30)[0]))
    session = server.start_session(dataset)
    server.label(session, "abc" * 10, 3)
    server.api.post(f"/sessions/{session}/audits", json={"size": 2, "per_class": 0}).raise_for_status()
    server.label(session, "abc" * 10, 2)
    page.goto(f"/datasets/{dataset['id']}")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download an archive").click()
    assert ZipFile(download.value.path()).testzip() is None
    results = page.context.new_page()
    results.goto(f"/sessions/{session}/results")

    server.api.delete(f"/datasets/{dataset['id']}").raise_for_status()
    expected_errors.append("404")
    page.get_by_role("link", name="Download an archive").click()
    expect(page.locator("#notice")).to_contain_text("no such dataset")
    results.get_by_role("link", name="Download the report").click()
    expect(results.locator("#notice")).to_contain_text("no such labelling session")
