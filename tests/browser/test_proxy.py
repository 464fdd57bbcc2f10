"""A team's whole way through LAND, with login on, under a prefix behind a real nginx."""

import csv
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

from tests.browser.labeller import Labeller
from tests.cluster import free_port, require
from tests.harness import Server, blobs, npy, wait_until

PREFIX = "/lab/tools/land"
PASSWORD = "a long enough password"
MANUAL = Path(__file__).parents[2] / "docs" / "running" / "deployment.md"
CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log off;
    {folders}
    server {{
        listen 127.0.0.1:{port};
        location / {{ return 418; }}
        {location}
    }}
}}
"""


@pytest.fixture
def behind(tmp_path):
    with Server(tmp_path / "data", "--require-login", f"--root-path={PREFIX}") as running:
        yield running


@pytest.fixture
def origin(behind, tmp_path):
    """nginx, with the manual's own configuration."""
    require(nginx := shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin"), "nginx")
    location = re.search(r"```nginx\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S)[1]
    location = location.replace("/land/", f"{PREFIX}/").replace("http://127.0.0.1:8000", behind.url)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders, port = " ".join(f"{kind}_temp_path {kind};" for kind in kinds), free_port()
    (tmp_path / "nginx.conf").write_text(CONFIGURATION.format(folders=folders, port=port, location=location))

    def is_up():
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}{PREFIX}/healthz", trust_env=False).is_success

    with subprocess.Popen([nginx, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            wait_until(is_up, 30)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


@pytest.fixture
def visit(browser, origin):
    """Opens a page in a browser of its own. No request may miss the prefix or fail."""
    contexts, urls, errors = [], [], []

    def open_page(url):
        contexts.append(browser.new_context(viewport={"width": 1366, "height": 768}))
        page = contexts[-1].new_page()
        page.on("request", lambda request: urls.append(request.url))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert [url for url in urls if not url.startswith((f"{origin}{PREFIX}/", "data:", "blob:"))] == []
    assert errors == []


def follow(page, role, name):
    """Click, and wait until the next page has its scripts."""
    with page.expect_navigation(timeout=120_000):
        page.get_by_role(role, name=name, exact=True).click(timeout=120_000)


def join(page, name):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    follow(page, "button", "Create the account")


def test_from_the_first_link_to_logging_out(behind, origin, visit):
    home = f"{origin}{PREFIX}/"
    admin = visit(origin + re.search(rf"{PREFIX}/join/\S+", behind.process.stdout.readline()).group())
    join(admin, "Admin")
    scene = {"name": "scene.npy", "mimeType": "", "buffer": npy(blobs(90)[0].reshape(9, 10, 4))}
    admin.get_by_label("Choose a file").set_input_files(scene)
    admin.wait_for_url("**/datasets/*")
    follow(admin, "button", "Start labelling")
    session = admin.url.rsplit("/", 1)[1]
    for name in ("Settings", "Team", "Invite people, and choose who may label"):
        follow(admin, "link", name)
    admin.get_by_role("button", name="Make a link").click()
    expect(link := admin.locator("#secret input")).to_be_visible()

    page = visit(link.input_value())
    join(page, "Annotator")
    follow(page, "link", "Label")
    desk = Labeller(page, behind, session)
    answered = {desk.name("soil"), desk.press("1"), desk.press("1")}
    assert [cookie["path"] for cookie in page.context.cookies()] == [PREFIX]
    with page.expect_download() as download:
        page.get_by_role("button", name="Export").click()
        page.get_by_role("link", name="CSV").first.click()
    lines = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert {int(line["land_row"]) for line in lines if line["land_source"] == "answered"} == answered
    follow(page, "link", "Explore")
    expect(page.locator(".map")).to_have_attribute("data-map", "ready", timeout=120_000)
    page.get_by_label("Status").select_option("answered")
    expect(page.locator("#total")).to_have_text("3 rows")

    follow(page, "link", "Annotator")
    follow(page, "link", "API")
    page.get_by_text("/healthz", exact=True).click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"ok"')
    page.goto(f"{home}help")
    page.get_by_role("main").get_by_role("link", name="Working together").click()
    page.wait_for_function("() => document.querySelector('main img')?.naturalWidth")
    page.goto(f"{home}account")
    page.get_by_role("button", name="Log out").click()
    page.wait_for_url(f"{home}login")
    page.goto(review := f"{home}sessions/{session}/explore?view=history")
    page.get_by_label("Name").fill("Annotator")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    page.wait_for_url(review)

    stored = [path for path in behind.data_dir.rglob("*") if path.is_file()]
    assert stored and [path for path in stored if PREFIX.encode() in path.read_bytes()] == []
