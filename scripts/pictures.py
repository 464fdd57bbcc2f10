"""Draw the pictures of the README and the guides, by using the product in Chromium.

python -m scripts.pictures DATA_FOLDER [--only digits messages scene]

The folder holds tables/banking77.csv, and scenes/SalinasA_corrected.mat.
"""

import argparse
import csv
import io
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openpyxl
from PIL import Image
from playwright.sync_api import FilePayload, Page, sync_playwright
from sklearn.datasets import load_digits

from benchmarks.live import LiveServer, installed_chromium, live_server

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
NAMES = list(CLASSES.values())
ANSWERS, AUDITED = 25, 80
# Lines that lie within three fields of Salinas A, as [x, y] in pixels.
STROKES = {
    "broccoli": [[4, 14], [20, 4]],
    "lettuce": [[6, 50], [56, 20]],
    "corn": [[62, 78], [80, 64]],
}


def answer(page: Page, keys: np.ndarray, count: int) -> None:
    for _ in range(count):
        row = page.locator("#question[aria-busy=false]").get_attribute("data-row") or ""
        page.keyboard.press(str(keys[int(row)]))
        page.locator(f"#question:not([data-row='{row}'])").wait_for()


def draw(page: Page, name: str) -> None:
    """Save the page with a palette of 256 colours, which makes the file about a third as large."""
    page.get_by_text("Laying out the map").wait_for(state="hidden")
    page.wait_for_timeout(2500)  # the side panels are updated after the question
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(method=Image.Quantize.FASTOCTREE).save(FIGURES / f"{name}.png", optimize=True)


def digits(page: Page, server: LiveServer, data: Path) -> None:
    truth = load_digits().target
    page.get_by_role("button", name="Try the demo").click()
    answer(page, truth, 15)
    draw(page, "labelling")
    session = page.url
    answer(page, truth, 40)
    page.goto(f"{session}/check")
    page.locator("#confirm-rows[aria-disabled=false]").wait_for()
    draw(page, "checking")


def workbook(name: str, messages: list[str], first_id: int) -> FilePayload:
    book = openpyxl.Workbook()
    for line in [("ticket_id", "message"), *enumerate(messages, first_id)]:
        book.active.append(line)
    book.save(content := io.BytesIO())
    return {"name": name, "mimeType": "", "buffer": content.getvalue()}


def messages(page: Page, server: LiveServer, data: Path) -> None:
    """The tutorial, and then the guides that go on with its dataset."""
    with (data / "tables" / "banking77.csv").open(newline="", encoding="utf-8") as file:
        lines = [(text.strip(), name) for text, name in csv.reader(file)]
    rows = sorted((line for line in lines if line[1] in CLASSES), key=lambda line: line[0][::-1])
    truth = np.array([list(CLASSES).index(name) for _, name in rows])
    upload = workbook("messages.xlsx", [text for text, _ in rows], 1001)
    session = tutorial(page, upload, truth + 1)
    dataset = server.api.get(session).json()["dataset_id"]

    page.goto(f"{session}/explore?q=card")
    page.locator("[data-map=ready]").wait_for()
    page.locator("#total").wait_for()
    draw(page, "explore")
    corrections(page, server, session)
    team(page, server, dataset, truth)

    page.goto(server.new_session(dataset, classes=["refund", "other"], find="refund"))
    answer(page, np.where(truth == NAMES.index("refund"), 1, 2), 55)
    draw(page, "finding")

    page.goto(f"/datasets/{dataset}")
    later = [text for text, name in lines if name == "age_limit"]
    page.get_by_label("Choose a file").set_input_files(workbook("week2.xlsx", later, 2001))
    page.get_by_text("360").first.wait_for()
    page.get_by_role("list", name="The files just sent").scroll_into_view_if_needed()
    draw(page, "adding-rows")


def tutorial(page: Page, upload: FilePayload, keys: np.ndarray) -> str:
    """Returns the session's path."""
    page.locator("input[type=file]").first.set_input_files(upload)
    page.get_by_role("button", name="Start labelling").wait_for()
    draw(page, "tutorial-upload")
    page.get_by_role("button", name="Start labelling").click()
    page.get_by_label("List of classes").fill("\n".join(NAMES))
    page.get_by_role("button", name="Use these classes").click()
    page.locator("#from-names").wait_for()
    session = "/sessions/" + page.url.rsplit("/", 1)[1]
    answer(page, keys, ANSWERS)
    draw(page, "tutorial-label")
    page.get_by_role("link", name="Results").first.click()
    page.get_by_label("Random rows").fill(str(AUDITED))
    page.get_by_label("of each class").fill("0")
    page.keyboard.press("Enter")
    page.locator("#audit-banner").wait_for()
    answer(page, keys, AUDITED)
    page.get_by_role("link", name="Results").first.click()
    page.locator("#claim").wait_for()
    draw(page, "tutorial-results")
    return session


def corrections(page: Page, server: LiveServer, session: str) -> None:
    """Move the messages about a stolen card to a class of their own."""
    records = list(csv.DictReader(io.StringIO(server.api.get(f"{session}/export").text, newline="")))
    for record in [record for record in records if "stolen" in record["message"]][:4]:
        record["land_label"] = "card stolen"
    writer = csv.DictWriter(sheet := io.StringIO(), records[0])
    writer.writeheader()
    writer.writerows(records)
    page.goto(f"{session}/import")
    corrected = FilePayload(name="corrected.csv", mimeType="", buffer=sheet.getvalue().encode())
    page.get_by_label("File of labels").set_input_files(corrected)
    page.get_by_role("table", name="Changes").wait_for()
    draw(page, "corrections")


def team(page: Page, server: LiveServer, dataset: str, truth: np.ndarray) -> None:
    """Two annotators answer the same rows, and the second confuses the first two classes."""
    session = server.new_session(dataset, classes=NAMES)
    for annotator, names in (("first", NAMES), ("second", [NAMES[1], *NAMES[1:]])):
        for row in range(0, len(truth), 16):
            given = {"label": names[truth[row]]}
            server.api.put(f"{session}/answers/{row}", json=given, headers={"X-Annotator": annotator})
    page.goto(f"{session}/team")
    draw(page, "team")


def scene(page: Page, server: LiveServer, data: Path) -> None:
    cube = data / "scenes" / "SalinasA_corrected.mat"
    session = server.new_session(server.upload(cube.name, cube.read_bytes()))
    for label, stroke in STROKES.items():
        server.api.post(f"{session}/paint", json={"stroke": stroke, "radius": 2, "label": label})
    page.goto(session)
    page.get_by_role("button", name="Paint an area").click()
    draw(page, "painting")


def main() -> None:
    walks = {walk.__name__: walk for walk in (digits, messages, scene)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=walks, default=list(walks))
    given = parser.parse_args()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=installed_chromium())
        for name in given.only:
            with TemporaryDirectory() as folder, live_server(Path(folder)) as server:
                url = str(server.api.base_url.join("/"))
                with browser.new_page(base_url=url, viewport={"width": 1280, "height": 720}) as page:
                    page.set_default_timeout(180_000)
                    page.goto("/")
                    walks[name](page, server, given.data)


if __name__ == "__main__":
    main()
