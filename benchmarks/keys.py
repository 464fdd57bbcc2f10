"""From a key press to the next question on screen, in Chromium, beside a checkout of an earlier release.

python -m benchmarks.keys DATA_FOLDER RELEASE_FOLDER [--pause-ms 400] [--rounds 2]
"""

import io
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import typer
from playwright.sync_api import Page, sync_playwright

from benchmarks.datasets import vector_sets
from benchmarks.live import LiveServer, installed_chromium, live_server
from land_core.numerics.arrays import Ints

ANSWERS = 60
TIMER = """() => {
    addEventListener("keydown", (event) => (window.pressed = event.timeStamp), true);
    window.waits = [];
    document.body.addEventListener("question-shown", () =>
        requestAnimationFrame(() => waits.push(performance.now() - pressed)));
}"""


def by_keys(page: Page, server: LiveServer, session: str, truth: Ints, pause_ms: int) -> list[float]:
    page.goto(f"{server.api.base_url.join(session)}?step=answer")  # or the plan would move on to screenfuls
    page.locator("[data-map=ready]").wait_for(timeout=300_000)  # laying it out would slow the answers
    page.evaluate(TIMER)
    for _ in range(ANSWERS):
        row = page.locator("#question[aria-busy=false]").get_attribute("data-row") or ""
        page.keyboard.press(str(truth[int(row)]))
        page.wait_for_timeout(pause_ms)
    return page.evaluate("waits")


def main(data_folder: Path, release_folder: Path, pause_ms: int = 400, rounds: int = 2) -> None:
    print("| Set | Release, median / p95 (ms) | Now, median / p95 (ms) | Ratio of p95 |")
    print("| --- " * 4 + "|")
    with (
        TemporaryDirectory() as folder,
        live_server(Path(folder, "release"), source=release_folder) as release,
        live_server(Path(folder, "present")) as present,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=installed_chromium())
        for name, data, classes in vector_sets(data_folder, ("salinas_a", "mnist_vae")):
            np.save(content := io.BytesIO(), data)
            truth, servers = np.unique(classes, return_inverse=True)[1], (release, present)
            datasets = [server.upload(f"{name}.npy", content.getvalue()) for server in servers]
            waits: tuple[list[float], list[float]] = [], []
            for _ in range(rounds):  # in turns, so that a busy spell slows both
                for server, dataset, own in zip(servers, datasets, waits, strict=True):
                    session = server.new_session(dataset, classes=list("1234567890"))
                    with browser.new_page() as page:
                        own += by_keys(page, server, session, truth, pause_ms)
            before, after = np.percentile(waits[0], [50, 95]), np.percentile(waits[1], [50, 95])
            cells = ("{:.0f} / {:.0f}".format(*each) for each in (before, after))
            print(f"| `{name}` | {' | '.join(cells)} | {after[1] / before[1]:.2f} |", flush=True)


if __name__ == "__main__":
    typer.run(main)
