import re

from playwright.sync_api import expect

from tests.browser.labeller import Labeller, dataset_card
from tests.harness import blobs, npy

MARKUP = "<img src=x onerror=alert(1)> & 'é' {{ 7 }}"


def choose(page, name, content):
    page.get_by_label("Choose a file").set_input_files({"name": name, "mimeType": "", "buffer": content})


def opened(page, server):
    page.wait_for_url(re.compile("/sessions/"))
    return Labeller(page, server, page.url.rsplit("/", 1)[1])


def test_upload_label_continue_and_delete_with_markup_in_every_name(page, server):
    lines = [f"{MARKUP},b", *(f"{a:.3f},{b:.3f}" for a, b in blobs(60, features=2)[0])]
    page.goto("/")
    choose(page, f"{MARKUP}.csv", "\n".join(lines).encode())
    page.get_by_role("button", name="Start labelling").click()

    labeller = opened(page, server)
    expect(page.locator("h1")).to_have_text(f"{MARKUP}.csv")
    page.get_by_role("button", name="File order").click()
    expect(page.locator(".record dt")).to_have_text([MARKUP, "b"])
    expect(page.locator(".record-value")).to_have_text(lines[labeller.row + 1].split(","))
    name = f'"{MARKUP}"\\'
    first, second = labeller.name(name), labeller.press("1")
    assert labeller.saved() == {first: name, second: name}
    expect(page.locator(".choice bdi, .counts bdi, .last-action bdi")).to_have_text([name] * 3)

    page.get_by_role("link", name="LAND", exact=True).click()
    card = dataset_card(page, f"{MARKUP}.csv")
    expect(card).to_contain_text("2 answers, 1 class")
    assert card.get_by_role("link", name="Continue").get_attribute("href").endswith(labeller.session)
    delete, dialog = card.get_by_role("button", name=f"Delete {MARKUP}"), page.get_by_role("dialog")
    delete.click()
    expect(dialog).to_contain_text(MARKUP)
    dialog.get_by_role("button", name="Keep").click()
    assert server.session(labeller.session)["answered"] == 2
    delete.click()
    dialog.get_by_role("button", name="Delete").click()
    expect(card).to_have_count(0)
    assert server.api.get(f"/sessions/{labeller.session}").status_code == 404


def test_a_dropped_file_that_cannot_be_read_says_why(page):
    page.goto("/")
    transfer = page.evaluate_handle(
        """() => {
            const transfer = new DataTransfer();
            transfer.items.add(new File(["%PDF-1.7"], "report.pdf"));
            return transfer;
        }"""
    )
    page.locator("#upload").dispatch_event("drop", {"dataTransfer": transfer})
    problem = page.locator(".problem", has_text="“report.pdf” is a PDF document")
    expect(problem).to_be_visible()
    expect(page.get_by_role("button", name="Start labelling")).to_be_hidden()
    problem.get_by_role("button", name="Choose another file").click()
    expect(page.get_by_role("heading", name="Datasets", exact=True)).to_be_visible()
    expect(problem).to_have_count(0)


def test_several_datasets_stay_on_the_home_page(page):
    page.goto("/")
    files = {"ones.csv": b"x,y\n1.5,2\n3.5,9\n4.5,1\n", "other.json": b'[{"a": 1.5}, {"a": 0.5}, {"a": 7}]'}
    chosen = [{"name": name, "mimeType": "", "buffer": content} for name, content in files.items()]
    page.get_by_label("Choose a file").set_input_files(chosen)
    for name in files:
        expect(dataset_card(page, name)).to_contain_text("3 rows", timeout=120_000)


def test_a_refused_upload_says_why(page, expected_errors):
    expected_errors.append("status of 4")
    page.goto("/")
    choose(page, "nothing.csv", b"")
    expect(page.get_by_role("alert")).to_contain_text("is empty")


def test_cancel_and_prepare_again(page):
    page.goto("/")
    choose(page, "again.npy", npy(blobs(50_000, features=20)[0].astype("float32")))
    expect(page.get_by_role("columnheader", name="feature_20")).to_be_attached()  # long before it is ready
    page.goto("/")
    card = dataset_card(page, "again.npy")
    card.get_by_role("button", name="Cancel").click()
    expect(card).to_contain_text("Preparation was cancelled.")
    card.get_by_role("button", name="Try again").click()
    expect(card.get_by_role("progressbar")).to_be_visible()
    card.get_by_role("button", name="Cancel").click()
    expect(card).to_have_attribute("data-status", "failed")


def test_a_missing_session_is_a_page_with_a_way_back(page, expected_errors):
    expected_errors.append("status of 404")
    assert page.goto("/sessions/missing").status == 404
    expect(page.locator("main")).to_contain_text("no such labelling session")
    page.get_by_role("link", name="Go to the datasets").click()
    expect(page.get_by_role("heading", name="Datasets", exact=True)).to_be_visible()
