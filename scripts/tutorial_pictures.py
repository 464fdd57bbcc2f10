"""Walk through docs/tutorial.md and draw its pictures: python -m scripts.tutorial_pictures BANKING77_CSV"""

import csv
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl
from playwright.sync_api import Page, sync_playwright

from benchmarks.live import installed_chromium, live_server

FIGURES = Path(__file__).resolve().parent.parent / "docs" / "figures"
CLASSES = {
    "card_arrival": "card not arrived",
    "lost_or_stolen_card": "card lost or stolen",
    "exchange_rate": "exchange rate",
    "request_refund": "refund",
    "change_pin": "change PIN",
    "top_up_failed": "top-up failed",
    "terminate_account": "close account",
    "transfer_timing": "transfer time",
}
ANSWERS, AUDITED = 25, 80


def write_workbook(source: Path, target: Path) -> list[int]:
    """The messages of eight kinds, without their classes. Returns each one's key."""
    with source.open(newline="", encoding="utf-8") as file:
        rows = [(text.strip(), name) for text, name in csv.reader(file) if name in CLASSES]
    rows.sort(key=lambda row: row[0][::-1])
    book = openpyxl.Workbook()
    for line in [("ticket_id", "message"), *((1001 + at, text) for at, (text, _) in enumerate(rows))]:
        book.active.append(line)
    book.save(target)
    return [list(CLASSES).index(name) + 1 for _, name in rows]


def answer(page: Page, keys: list[int], count: int) -> None:
    for _ in range(count):
        row = page.locator("#question[aria-busy=false]").get_attribute("data-row") or ""
        page.keyboard.press(str(keys[int(row)]))
        page.locator(f"#question:not([data-row='{row}'])").wait_for()


def draw(page: Page, name: str) -> None:
    page.get_by_text("Laying out the map").wait_for(state="hidden")
    page.wait_for_timeout(1500)  # the panels follow the question
    page.screenshot(path=FIGURES / f"tutorial-{name}.png")


def walk(page: Page, workbook: Path, keys: list[int]) -> None:
    page.locator("input[type=file]").first.set_input_files(workbook)
    page.get_by_role("button", name="Start labelling").wait_for()
    draw(page, "upload")
    page.get_by_role("button", name="Start labelling").click()
    page.get_by_label("List of classes").fill("\n".join(CLASSES.values()))
    page.get_by_role("button", name="Use these classes").click()
    page.locator("#from-names").wait_for()
    answer(page, keys, ANSWERS)
    draw(page, "label")
    page.get_by_role("link", name="Results").first.click()
    page.get_by_label("Random rows").fill(str(AUDITED))
    page.get_by_label("of each class").fill("0")
    page.keyboard.press("Enter")
    page.locator("#audit-banner").wait_for()
    answer(page, keys, AUDITED)
    page.get_by_role("link", name="Results").first.click()
    page.locator("#claim").wait_for()
    draw(page, "results")


def main(source: Path) -> None:
    with TemporaryDirectory() as folder, live_server(Path(folder)) as server, sync_playwright() as playwright:
        keys = write_workbook(source, workbook := Path(folder, "messages.xlsx"))
        page = playwright.chromium.launch(executable_path=installed_chromium()).new_page(
            viewport={"width": 1200, "height": 680}
        )
        page.set_default_timeout(120_000)
        page.goto(str(server.api.base_url.join("/")))
        walk(page, workbook, keys)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
