from functools import cache

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from scripts.chromium import installed
from tests.browser.labeller import Labeller
from tests.harness import npy

VIEWPORT = {"width": 1366, "height": 768}
# The map's request never gets a reply. Playwright's own routing would switch the browser's cache off.
NO_MAPS = """{
    const send = fetch;
    window.fetch = (url, ...rest) => (/map.points$/.test(url) ? new Promise(() => {}) : send(url, ...rest));
}"""

expect.set_options(timeout=30_000)


@pytest.fixture(scope="package")
def browser():
    # Not for the whole session: Playwright keeps an event loop running in this thread.
    with sync_playwright() as playwright:
        # Emulating a graphics card costs more than drawing without one, and no page uses WebGL.
        flags = ["--no-sandbox", "--disable-gpu", "--disable-software-rasterizer"]
        yield playwright.chromium.launch(executable_path=installed(), args=flags)


@pytest.fixture(scope="package")
def open_tab(browser):
    """Tests take turns in one tab, since a new one costs a process and an empty cache."""

    @cache
    def tab(url, with_maps):
        context = browser.new_context(base_url=url, viewport=VIEWPORT)
        if not with_maps:
            context.add_init_script(NO_MAPS)
        page = context.new_page()
        return page, context.new_cdp_session(page)

    return tab


@pytest.fixture
def maps():
    """Lets the page have any dataset's map laid out. Otherwise only the shared `three_blobs` gets one."""


@pytest.fixture(scope="session")
def noise_scene(server):
    """A ready scene of 20 by 20 pixels."""
    return server.upload("noise.npy", npy(np.random.default_rng(0).normal(size=(20, 20, 3))))


@pytest.fixture
def expected_errors():
    """A test that provokes a console error adds a piece of its text here."""
    return []


def reset(page, devtools, origin):
    """Takes back all that a test may have done to the tab."""
    for other in set(page.context.pages) - {page}:
        other.close()
    page.goto("about:blank")
    page.unroute_all(behavior="ignoreErrors")
    page.set_viewport_size(VIEWPORT)
    page.emulate_media(color_scheme="light")
    page.mouse.move(0, 0)
    page.context.set_offline(False)
    page.context.clear_cookies()
    devtools.send("Storage.clearDataForOrigin", {"origin": origin, "storageTypes": "local_storage"})


@pytest.fixture
def page(request, open_tab, server, expected_errors):
    """A page that fails its test on any other console error, or any request to another origin."""
    page, devtools = open_tab(server.url, bool({"maps", "three_blobs"} & set(request.fixturenames)))
    errors, urls = [], []
    listeners = {
        "console": lambda message: message.type == "error" and errors.append(message.text),
        "pageerror": lambda error: errors.append(str(error)),
        "request": lambda sent: urls.append(sent.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    yield page
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    reset(page, devtools, server.url)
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
