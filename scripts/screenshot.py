"""Draw the README's screenshot from the demo: python -m scripts.screenshot"""

from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright
from sklearn.datasets import load_digits

from benchmarks.live import installed_chromium, live_server

TARGET = Path(__file__).resolve().parent.parent / "docs" / "figures" / "labelling.png"
ANSWERS = 15


def main() -> None:
    digits = load_digits().target
    with TemporaryDirectory() as folder, live_server(Path(folder)) as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=installed_chromium())
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        page.goto(str(server.api.base_url.join("/")))
        page.get_by_role("button", name="Try the demo").click()
        for _ in range(ANSWERS):
            row = page.locator("#question[aria-busy=false]").get_attribute("data-row") or ""
            page.keyboard.press(str(digits[int(row)]))
            page.locator(f"#question:not([data-row='{row}'])").wait_for()
        page.get_by_text("Laying out the map").wait_for(state="hidden")
        page.wait_for_timeout(2000)  # the panels follow the question
        page.screenshot(path=TARGET)


if __name__ == "__main__":
    main()
