import csv
import io
from codecs import BOM_UTF8

from playwright.sync_api import expect

from tests.browser.axe import violations
from tests.sheets import NAMES, answers, as_german_excel, edited, grown, table


def as_file(name, content):
    return {"name": name, "mimeType": "text/csv", "buffer": content}


def test_label_add_rows_export_correct_and_import(page, maps, server, label, expected_errors):
    dataset = server.upload("week1.csv", table(0, 90))
    label(dataset, classes=NAMES)
    session, expected = page.url.rsplit("/", 1)[1], {}
    for _ in range(3):
        row = server.next_row(session)
        expect(page.locator(f"#question[data-row='{row}']")).to_be_visible()
        page.keyboard.press(str(row % 3 + 1))
        expect(page.locator(".last-action")).to_contain_text(f"Saved row {row} ")
        expected[row] = NAMES[row % 3]

    server.api.post(f"/datasets/{dataset['id']}/rows", files={"file": ("week2.csv", table(90, 120))})
    grown(server, dataset, 120)

    page.goto(f"/sessions/{session}")
    page.get_by_role("button", name="Export").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    content = download.value.path().read_bytes()
    assert content.startswith(BOM_UTF8)
    records = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    edits = {91: "<b>bird</b>", 119: "dog"}
    stray = dict.fromkeys(records[0], "") | {"id": "777", "land_label": "cat"}
    corrected = as_file("corrected.csv", as_german_excel([*edited(records, edits), stray]))

    page.get_by_role("link", name="Settings").click()
    page.get_by_role("link", name="Import", exact=True).click()
    file, status = page.get_by_label("File of labels"), page.locator("#import-status")
    expected_errors.append("422")
    file.set_input_files(as_file("bare.csv", b"label\ncat\n"))
    expect(page.locator(".refusal")).to_contain_text("which row")
    file.set_input_files(corrected)
    expect(status).to_have_text("2 labels will change. 1 row of the file could not be used.")
    expect(page.get_by_role("table", name="Changes")).to_contain_text("<b>bird</b>")
    expect(page.get_by_role("table", name="Left out")).to_contain_text("777")
    assert violations(page) == []
    assert answers(server, session) == expected

    page.get_by_role("button", name="Apply 2 changes").click()
    expect(status).to_contain_text("2 labels changed.")
    assert answers(server, session) == expected | edits
    page.get_by_role("button", name="Undo the import").click()
    expect(status).to_have_text("The import was undone.")
    assert answers(server, session) == expected


def test_a_file_is_read_with_the_options_chosen_and_a_refusal_links_to_them(page, server, expected_errors):
    expected_errors.append("status of 422")
    session = server.start_session(server.upload("week1.csv", table(0, 30)))
    page.goto(f"/sessions/{session}/import")
    page.get_by_text("Options for reading the file").click()
    (field := page.get_by_label("Encoding")).fill("ascii")
    field.blur()
    page.get_by_label("File of labels").set_input_files(as_file("l.csv", "land_row,label\n3,é\n".encode()))
    page.locator(".refusal").get_by_role("link", name="Encoding").click()
    expect(field).to_be_focused()
