import pytest
from playwright.sync_api import expect, sync_playwright

from scripts.chromium import installed
from tests.browser.labeller import Labeller

expect.set_options(timeout=30_000)


@pytest.fixture(scope="package")
def browser():
    # Not for the whole session: Playwright keeps an event loop running in this thread.
    with sync_playwright() as playwright:
        # Emulating a graphics card costs more than drawing without one, and no page uses WebGL.
        flags = ["--no-sandbox", "--disable-gpu", "--disable-software-rasterizer"]
        yield playwright.chromium.launch(executable_path=installed(), args=flags)


@pytest.fixture(scope="module")
def context(browser, server):
    """The tests of a file share the browser's cache, and nothing else."""
    with browser.new_context(base_url=server.url, viewport={"width": 1366, "height": 768}) as shared:
        yield shared


@pytest.fixture
def expected_errors():
    """A test that provokes a console error adds a piece of its text here."""
    return []


@pytest.fixture
def page(context, server, expected_errors):
    """A page that fails its test on any other console error, or any request to another origin."""
    context.set_offline(False)
    context.clear_cookies()
    page, errors, urls = context.new_page(), [], []
    stored = {"origin": server.url, "storageTypes": "local_storage"}
    context.new_cdp_session(page).send("Storage.clearDataForOrigin", stored)
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: urls.append(request.url))
    yield page
    for opened in context.pages:
        opened.close()
    assert [error for error in errors if not any(text in error for text in expected_errors)] == []
    assert [url for url in urls if not url.startswith((server.url, "data:"))] == []


@pytest.fixture
def label(page, server):
    """Starts a labelling session and opens its page."""

    def start(dataset, **body):
        session = server.start_session(dataset, **body)
        page.goto(f"/sessions/{session}")
        return Labeller(page, server, session)

    return start
