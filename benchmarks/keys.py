"""From a key press to the next question on screen, in Chromium, beside the same step through the bare API.

python -m benchmarks.keys DATA_FOLDER
"""

import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import typer
from playwright.sync_api import Page, sync_playwright

from benchmarks.datasets import vector_sets
from benchmarks.live import LiveServer, live_server
from land_core.numerics.arrays import Ints

ANSWERS, PAUSE_MS = 60, 400
TIMER = """() => {
    addEventListener("keydown", (event) => (window.pressed = event.timeStamp), true);
    window.waits = [];
    document.body.addEventListener("question-shown", () =>
        requestAnimationFrame(() => waits.push(performance.now() - pressed)));
}"""


def by_keys(page: Page, server: LiveServer, session: str, truth: Ints) -> list[float]:
    page.goto(str(server.api.base_url.join(session)))
    page.get_by_text("Laying out the map").wait_for(state="hidden", timeout=120_000)
    page.evaluate(TIMER)
    for _ in range(ANSWERS):
        row = page.locator("#question[aria-busy=false]").get_attribute("data-row") or ""
        page.keyboard.press(str(truth[int(row)]))
        page.wait_for_timeout(PAUSE_MS)
    return page.evaluate("waits")


def by_api(server: LiveServer, session: str, truth: Ints) -> list[float]:
    row, waits = server.api.post(f"{session}/next").json()["row"], []
    for _ in range(ANSWERS):
        started = time.perf_counter()
        server.api.put(f"{session}/answers/{row}", json={"label": str(truth[row])})
        row = server.api.post(f"{session}/next").json()["row"]
        waits.append(1000 * (time.perf_counter() - started))
    return waits


def main(data_folder: Path) -> None:
    print("| Set | By key, median / p95 (ms) | By API, median / p95 (ms) |\n| --- | --- | --- |")
    with TemporaryDirectory() as folder, live_server(Path(folder)) as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-headless-shell")
        )
        for name, data, classes in vector_sets(data_folder, ("salinas_a", "mnist_vae")):
            np.save(path := Path(folder) / f"{name}.npy", data)
            truth = np.unique(classes, return_inverse=True)[1]
            plain = server.start_session(path)
            body = {"dataset_id": server.api.get(plain).json()["dataset_id"], "classes": list("1234567890")}
            keyed = f"/sessions/{server.api.post('/sessions', json=body).json()['id']}"
            waits = by_keys(browser.new_page(), server, keyed, truth), by_api(server, plain, truth)
            cells = ("{:.0f} / {:.0f}".format(*np.percentile(each, [50, 95])) for each in waits)
            print(f"| `{name}` | {' | '.join(cells)} |")


if __name__ == "__main__":
    typer.run(main)
