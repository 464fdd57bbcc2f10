"""The pages for logging in and for managing people, in Chromium."""

import re

import httpx
import pytest
from playwright.sync_api import expect

from tests.browser.axe import violations
from tests.browser.labeller import Labeller
from tests.harness import Server, blobs, npy

PASSWORD = "a long enough password"
ANNOTATOR = "<b>Annotator</b> with a rather long name"


def join(server, path, name):
    with httpx.Client(base_url=server.url, headers={"Origin": server.url}, trust_env=False) as client:
        assert client.post(path, data={"name": name, "password": PASSWORD}).status_code == 303
        return client.post("/api/v1/tokens", json={"label": "scripts"}).json()["token"]


def invitation(server, session):
    return server.api.post("/invitations", json={"session_id": session}).json()["path"]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data"), "--require-login") as server:
        link = re.search(r"/join/\S+", server.process.stdout.readline()).group()
        server.api.headers["Authorization"] = f"Bearer {join(server, link, 'Admin')}"
        yield server


@pytest.fixture(scope="module")
def session(server):
    session = server.start_session(server.upload("blobs.npy", npy(blobs(60)[0])), classes=["a", "b"])
    join(server, invitation(server, session), ANNOTATOR)
    return session


def log_in(page, name, password=PASSWORD):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    with page.expect_navigation():
        page.get_by_role("button", name="Log in").click()


@pytest.mark.parametrize(("theme", "width"), [("light", 1366), ("dark", 390)])
def test_the_pages_are_accessible_and_fit(page, server, session, theme, width):
    page.emulate_media(color_scheme=theme)
    page.set_viewport_size({"width": width, "height": 768})
    tours = {
        None: ["/login", invitation(server, session)],
        "Admin": ["/people"],
        ANNOTATOR: ["/", "/account", f"/sessions/{session}", f"/sessions/{session}/settings"],
    }
    for name, paths in tours.items():
        page.context.clear_cookies()
        if name:
            page.goto("/login")
            log_in(page, name)
        for path in paths:
            page.goto(path)
            if path.endswith(session):
                Labeller(page, server, session)
            if name:
                expect(page.locator("body")).to_contain_text(ANNOTATOR)
            assert page.evaluate("document.documentElement.scrollWidth") <= width, path
            found = violations(page)
            assert [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] != "minor"] == [], path


def test_settings_offers_each_person_what_they_may_use_and_the_name_is_whole(page, server, session):
    page.set_viewport_size({"width": 1280, "height": 680})
    offered = {
        "Admin": ["Session", "Classes", "Team", "Import", "Language model", "Dataset"],
        ANNOTATOR: ["Session", "Team", "Import"],
    }
    for name, parts in offered.items():
        page.context.clear_cookies()
        page.goto(f"/sessions/{session}/settings")
        log_in(page, name)
        expect(page.get_by_role("navigation", name="Settings").get_by_role("link")).to_have_text(parts)
        expect(page.locator("main form")).to_have_count(2 if name == "Admin" else 0)
        assert page.locator(".masthead h1").bounding_box()["width"] > 200


def test_an_answer_given_after_the_login_has_ended_is_sent_after_the_next(
    page, server, session, expected_errors
):
    expected_errors += ["401", "403"]
    page.goto(f"/sessions/{session}")
    log_in(page, ANNOTATOR)
    desk = Labeller(page, server, session)
    row = desk.row
    page.context.clear_cookies()
    page.keyboard.press("2")
    expect(page.locator("#notice")).to_contain_text("logged out")
    page.reload()
    log_in(page, ANNOTATOR, "not the password")
    expect(page.locator(".message.error")).to_have_text("The name or the password is wrong.")
    assert desk.saved() == {}
    log_in(page, ANNOTATOR)
    desk.wait()
    assert desk.saved() == {row: "b"}
    assert desk.row != row


def test_an_invitation_shows_the_names_of_sessions(page, server, session):
    server.api.patch(f"/sessions/{session}", json={"name": "<i>Second</i> round"}).raise_for_status()
    page.goto("/people")
    log_in(page, "Admin")
    expect(page.get_by_label("Labelling session")).to_contain_text("blobs.npy · <i>Second</i> round, started")
    expect(page.get_by_role("checkbox", name="<i>Second</i> round").first).to_be_checked()


def test_forms_save_in_place_and_keep_their_input_when_they_fail(page, server, session, expected_errors):
    expected_errors += ["401", "ERR_INTERNET_DISCONNECTED"]
    page.goto("/people")
    log_in(page, "Admin")
    tick = page.get_by_role("region", name=ANNOTATOR).get_by_role("checkbox")
    for verb, members in (("put", 0), ("delete", 1)):
        tick.click()
        expect(page.locator(f"form[id^=member][hx-{verb}]").first).to_be_visible()
        expect(tick).to_be_checked(checked=bool(members))
        names = [one["name"] for one in server.api.get(f"/sessions/{session}/members").json()]
        assert names.count(ANNOTATOR) == members
    page.goto("/account")
    field, refusal = page.get_by_label("What the token is for"), page.locator("#new-token .refusal")
    field.fill("nightly")
    page.context.set_offline(True)
    field.press("Enter")
    expect(refusal).to_contain_text("The server cannot be reached.")
    page.context.set_offline(False)
    cookies = page.context.cookies()
    page.context.clear_cookies()
    field.press("Enter")
    expect(refusal.get_by_role("link")).to_have_text("Log in in a new tab")
    page.context.add_cookies(cookies)
    page.get_by_role("button", name="Make a token").dblclick()
    secret = page.locator("#secret input")
    expect(secret).to_be_visible()
    assert server.api.get("/me", headers={"Authorization": f"Bearer {secret.input_value()}"}).is_success
    expect(page.locator(".listed", has_text="nightly")).to_have_count(1)
    expect(field).to_have_value("")
    expect(refusal).to_have_count(0)


def test_tokens_can_be_revoked_with_a_reset_or_a_new_password(page, server):
    token = {"Authorization": f"Bearer {join(server, invitation(server, None), 'Holder')}"}
    page.goto("/people")
    log_in(page, "Admin")
    card = page.get_by_role("region", name="Holder")
    card.get_by_role("button", name="Reset password").click()
    expect(page.locator("#confirm")).to_contain_text("Their API tokens go on working")
    page.get_by_role("button", name="Cancel").click()
    card.get_by_role("button", name="Revoke tokens").click()
    page.get_by_role("button", name="Revoke", exact=True).click()
    expect(card.get_by_role("button", name="Revoke tokens")).to_have_count(0)
    assert server.api.get("/me", headers=token).status_code == 401

    token = {"Authorization": f"Bearer {join(server, invitation(server, None), 'Changer')}"}
    page.context.clear_cookies()
    page.goto("/account")
    log_in(page, "Changer")
    page.get_by_label("Present password").fill(PASSWORD)
    page.get_by_label("New password", exact=True).fill(PASSWORD * 2)
    page.get_by_label("Also revoke my API token").check()
    page.get_by_role("button", name="Change the password").click()
    expect(page.locator(".message.ready")).to_have_text(
        "The password is changed, and your other logins have ended."
    )
    assert server.api.get("/me", headers=token).status_code == 401


@pytest.mark.parametrize("reload", [False, True])
def test_an_answer_given_without_access_is_dropped(page, server, session, expected_errors, reload):
    expected_errors += ["401", "403"]
    name = f"Revoked {reload}"
    join(server, invitation(server, session), name)
    person = next(f"/users/{one['id']}" for one in server.api.get("/users").json() if one["name"] == name)
    page.goto(f"/sessions/{session}")
    log_in(page, name)
    desk = Labeller(page, server, session)
    before = desk.saved()
    server.api.patch(person, json={"disabled": True}).raise_for_status()
    page.keyboard.press("2")
    expect(page.locator("#notice")).to_contain_text("logged out")
    server.api.patch(person, json={"disabled": False}).raise_for_status()
    tab = page if reload else page.context.new_page()
    tab.goto(f"/sessions/{session}" if reload else "/")
    log_in(tab, name)
    expect(page.locator("#notice")).to_contain_text("An answer was dropped")
    assert desk.saved() == before
    page.reload()
    desk.wait()
    row = desk.press("1")
    assert desk.saved() == before | {row: "a"}
