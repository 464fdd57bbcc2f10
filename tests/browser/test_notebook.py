"""The client's examples in the docs, in a real Jupyter kernel, with the inline page answered in Chromium."""

import re
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import httpx
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect

from tests.harness import http_client

MANUAL = (Path(__file__).parents[2] / "docs/guides/notebooks.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)


@pytest.fixture
def run(tmp_path):
    """Runs a cell and returns what it shows. The kernel's client needs a thread without Playwright's loop."""
    kernel = NotebookClient(new_notebook(), timeout=120, resources={"metadata": {"path": tmp_path}})

    def run_cell(source):
        kernel.nb.cells.append(cell := new_code_cell(source))
        kernel.execute_cell(cell, len(kernel.nb.cells) - 1)
        return {kind: shown for output in cell.outputs for kind, shown in output.get("data", {}).items()}

    with ThreadPoolExecutor(1) as thread:
        running = kernel.setup_kernel()
        thread.submit(running.__enter__).result()
        yield lambda source: thread.submit(run_cell, source).result()
        thread.submit(running.__exit__, None, None, None).result()


@pytest.fixture
def host():
    """Stands where Jupyter's own server would, and serves its `html`."""

    class Page(BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(f"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n{server.html}".encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Page) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_the_manual_runs_and_only_a_local_notebook_can_frame_the_page(browser, run, host):
    first, *middle, last = EXAMPLES
    host.html = run(first)["text/html"]
    run("earlier = land")
    assert run(first)["text/html"] == host.html  # the same server and session
    url, session = re.search(r'src="(.+?)(/sessions/\w+)"', host.html).groups()
    page = browser.new_page()
    page.goto(f"http://localhost:{host.server_port}")
    question = page.frame_locator("iframe").locator("#question")
    expect(question).to_have_attribute("aria-busy", "false")
    row = question.get_attribute("data-row")
    question.locator("h2").click()
    page.keyboard.press(str(int(row) // 50 + 1))
    expect(question).not_to_have_attribute("data-row", row)
    # The notebook's own page may change nothing.
    undo = "url => fetch(url, {method: 'POST', mode: 'no-cors'}).catch(() => {})"
    page.evaluate(undo, f"{url}/api/v1{session}/undo")
    answered = run("list(session.labels().query('land_source == \"answered\"').index)")
    assert answered["text/plain"] == f"['plant {int(row) + 1}']"
    with page.expect_console_message(lambda message: "frame-ancestors" in message.text):
        page.goto(f"http://elsewhere.localhost:{host.server_port}")
    page.close()

    for example in middle:
        run(example)
    run("assert (labels['land_label'] == load_iris().target_names[load_iris().target]).mean() > 0.9")
    run("assert labels.index.equals(flowers.index) and (labels['land_note'] == 'machine').sum() == 20")
    run("earlier.close(); session.labels()")  # the server stays for its last client
    run(last)
    with http_client(url) as stopped, pytest.raises(httpx.ConnectError):
        stopped.get("/healthz")
