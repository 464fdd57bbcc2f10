"""Files that are dropped or chosen on the dataset's page."""

import pytest
from playwright.sync_api import expect

from tests.browser.axe import violations

LINES = [f"{row}.5,{row * row % 17}.25\n" for row in range(60)]
TRANSFER = """([name, text]) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], name));
    return transfer;
}"""


def table(lines, header="x,y\n"):
    return "".join([header, *lines]).encode()


def choose(page, files):
    chosen = [{"name": name, "mimeType": "", "buffer": content} for name, content in files.items()]
    page.get_by_label("Choose a file").set_input_files(chosen)


def outcomes(page):
    return page.get_by_role("list", name="The files just sent").get_by_role("listitem")


@pytest.fixture
def opened(page, server):
    dataset = server.upload("first.csv", table(LINES[:40]))
    session = server.start_session(dataset)
    server.answer(session, 0, "low")
    page.goto(f"/datasets/{dataset['id']}?session={session}")
    return dataset, server.api.get(f"/sessions/{session}/export").text


def test_an_export_dropped_on_the_import_page_is_previewed(page, server, opened):
    dataset, export = opened
    page.get_by_role("link", name="Import", exact=True).click()
    page.wait_for_url("**/import")
    transfer = page.evaluate_handle(TRANSFER, ["labels.csv", export.replace(",low,", ",high,", 1)])
    page.locator("#import").dispatch_event("drop", {"dataTransfer": transfer})
    expect(page.locator("#import-status")).to_have_text("1 label will change.")
    assert server.settled(dataset)["rows"] == 40


def test_adding_an_export_or_only_repeats_asks_first(page, server, opened):
    dataset, export = opened
    dialog = page.get_by_role("dialog")
    choose(page, {"labels.csv": export.encode()})
    expect(dialog).to_contain_text("is an export from LAND, and the dataset already has 40 of its 40 rows")
    dialog.get_by_role("button", name="Cancel").click()
    expect(outcomes(page)).to_contain_text(["labels.csv: No rows were added."])
    assert [server.settled(dataset)[name] for name in ("rows", "error", "questioned")] == [40, None, False]

    choose(page, {"again.csv": table(LINES[:5])})
    expect(dialog).to_contain_text("already has every row of “again.csv”")
    dialog.get_by_role("button", name="Add rows").click()
    expect(outcomes(page)).to_have_text(["again.csv: 5 rows added, 5 of them repeated."])
    assert server.settled(dataset)["rows"] == 45


def test_each_file_has_its_outcome_with_all_its_repeats(page, opened, expected_errors):
    expected_errors.append("status of 422")
    files = {
        "week1.csv": table(LINES[40:], "a,b\n"),
        "week2.csv": table([*LINES[39:50], *LINES[40:42]]),
        "week3.csv": b"",
    }
    choose(page, files)
    told = ["week1.csv: No rows were added.", "week2.csv: 13 rows added, 3 of them repeated.", "is empty"]
    expect(outcomes(page)).to_contain_text(told)
    added = page.get_by_role("list", name="Added so far")
    expect(added).to_contain_text("row 40 repeats row 39")
    expect(added).to_contain_text("row 51 repeats row 41 and row 52 repeats row 42")


def test_an_error_leads_to_the_options_of_the_new_file(page, opened):
    choose(page, {"cut.csv": table(LINES[40:]).decode().encode("utf-16")[:-1]})
    outcomes(page).get_by_role("link", name="Encoding").click()
    expect(page.locator("#add-rows label:target")).to_be_visible()
    page.locator("#added-encoding input").fill("ascii")
    choose(page, {"accent.csv": table(LINES[40:], "x,é\n")})
    expect(outcomes(page)).to_contain_text(["is not valid ascii text"])


def test_a_new_kind_of_row_shows_at_once_and_takes_a_class_in_explore(page, opened):
    choose(page, {"week2.csv": table([f"500.{row},900.{row * 7}\n" for row in range(8)])})
    group = page.locator("#group-1")
    expect(group).to_contain_text("8 rows")
    expect(group.locator(".preview")).to_have_count(6)
    assert [found["id"] for found in violations(page) if found["impact"] in ("serious", "critical")] == []
    group.get_by_role("link", name="Open in Explore").click()
    expect(page.locator("#total")).to_have_text("8 rows")
    expect(page.locator("#filter")).to_contain_text("Unlike rows in group 1")
    page.locator("#all").check()
    page.keyboard.type("high\n\n")
    expect(page.locator("#outcome")).to_have_text("Labelled 8 rows.")
    page.get_by_role("link", name="Uploads").click()
    expect(page.get_by_role("row", name="high").locator("data")).to_have_text(["0", "8"])
