"""Login, roles, and a walk over every route."""

import re

import httpx
import pytest
from fastapi.routing import iter_route_contexts

from app.main import create_app
from app.settings import ServerSettings
from app.web import access
from tests.harness import Server, blobs, http_client, npy, output_of

pytestmark = pytest.mark.sql

PASSWORD = "a long enough password"


def browser(server):
    return http_client(server.url, headers={"Origin": server.url})


def join(server, path, name):
    client = browser(server)
    assert client.post(path, data={"name": name, "password": PASSWORD}).status_code == 303
    return client


def log_in(server, name, password=PASSWORD, **request):
    form = {"name": name, "password": password} | request.pop("data", {})
    return browser(server).post("/login", data=form, **request)


def land(server, *arguments, typed=""):
    url = server.environment.get("LAND_DATABASE_URL", "")
    return output_of(*arguments, f"--data-dir={server.data_dir}", typed=typed, LAND_DATABASE_URL=url)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its `api` is the administrator's."""
    with Server(tmp_path_factory.mktemp("data"), "--require-login") as server:
        server.setup_link = re.search(r"/join/\S+", server.process.stdout.readline()).group()
        token = join(server, server.setup_link, "Admin").post("/api/v1/tokens", json={}).json()["token"]
        server.api.headers["Authorization"] = f"Bearer {token}"
        yield server


@pytest.fixture(scope="module")
def dataset(server):
    return server.upload("scene.npy", npy(blobs()[0].reshape(15, 20, 4)))


def invited(server, name, session=None):
    return join(server, server.api.post("/invitations", json={"session_id": session}).json()["path"], name)


def user_id(server, name):
    return next(user["id"] for user in server.api.get("/users").json() if user["name"] == name)


def test_every_route_as_stranger_outsider_member_and_administrator(server, dataset, tmp_path):
    session = server.start_session(dataset)
    server.answer(session, 0, "a")
    stranger, outsider, member = (
        browser(server),
        invited(server, "outsider"),
        invited(server, "member", session),
    )
    ids = {"session_id": session, "dataset_id": dataset["id"]}
    routes = [
        r for r in iter_route_contexts(create_app(ServerSettings(data_dir=tmp_path)).routes) if r.methods
    ]
    assert {route.name for route in routes} >= access.OPEN | access.FOR_EVERY_ACCOUNT | access.FOR_MEMBERS
    # What ends a login or deletes the data goes last.
    last = {"log_out": 1, "delete_session": 2, "delete_dataset": 3}
    for route in sorted(routes, key=lambda route: last.get(route.name, 0)):
        path = re.sub(r"\{(\w+).*?\}", lambda match: ids.get(match[1], "0"), route.path)
        for method in route.methods - {"HEAD"}:

            def status(client, method=method, path=path):
                return client.request(method, server.url + path, json={}).status_code

            if route.name in access.OPEN:
                assert route.path in ("/healthz", "/login", "/join/{secret}")
                continue
            assert status(stranger) == 401, route.name
            if route.name in access.FOR_EVERY_ACCOUNT:
                assert not set(ids.values()) & set(
                    re.findall(r"\w+", outsider.request(method, path, json={}).text)
                )
                continue
            if route.name == "delete_session":  # it has just logged out
                outsider = browser(server)
                outsider.cookies = log_in(server, "outsider").cookies
            assert status(outsider) == 403, route.name
            assert (status(member) == 403) == (route.name not in access.FOR_MEMBERS), route.name
            if route.name != "delete_dataset":
                assert status(server.api) not in (401, 403, 500), route.name


def test_links_work_once_and_only_hashes_are_stored(server):
    assert browser(server).get(server.setup_link).status_code == 404
    path = server.api.post("/invitations", json={}).json()["path"]
    assert browser(server).post(path, data={"name": "ADMIN ", "password": PASSWORD}).status_code == 409
    assert browser(server).post(path, data={"name": "once", "password": "short"}).status_code == 422
    cookie = join(server, path, "once").cookies["land_login"]
    assert browser(server).post(path, data={"name": "twice", "password": PASSWORD}).status_code == 404
    stored = b"".join(file.read_bytes() for file in server.data_dir.glob("land.db*"))
    for secret in (PASSWORD, cookie, server.api.headers["Authorization"].split()[1]):
        assert secret.encode() not in stored


def test_answers_carry_the_account_whatever_the_header_says(server, dataset):
    session = server.start_session(dataset)
    client = invited(server, "named", session)
    client.put(f"/api/v1/sessions/{session}/answers/3", json={"label": "a"}, headers={"X-Annotator": "Admin"})
    assert [line["annotator"] for line in server.export(session, format="log")] == ["named"]
    server.api.delete(f"/sessions/{session}/members/{user_id(server, 'named')}").raise_for_status()
    assert client.get(f"/api/v1/sessions/{session}").status_code == 403


def test_only_an_administrator_sets_the_study_area(server, dataset):
    session = server.start_session(dataset)
    member, mask = invited(server, "surveyor", session), {"file": ("a.npy", npy(blobs()[1].reshape(15, 20)))}
    route = f"{server.url}/api/v1/sessions/{session}/imports"
    assert member.post(f"{route}?study_area=true", files=mask).status_code == 403
    assert member.post(route, files=mask).json()["changed"] == 200


def test_the_cookie_is_guarded(server):
    cookie = log_in(server, "admin").headers["set-cookie"]
    assert ("HttpOnly" in cookie, "SameSite=lax" in cookie, "Secure" in cookie) == (True, True, False)
    assert "Secure" in log_in(server, "admin", headers={"X-Forwarded-Proto": "https"}).headers["set-cookie"]
    for origin in ({}, {"Origin": "http://example.org"}):
        headers = {"Cookie": cookie.split(";")[0]} | origin
        reply = httpx.post(f"{server.url}/api/v1/tokens", json={}, headers=headers, trust_env=False)
        assert reply.status_code == 403


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [
        ("/people?a=1", "/people?a=1"),
        ("//example.org", "/"),
        ("/\\example.org", "/"),
        ("http://example.org", "/"),
    ],
)
def test_logging_in_leads_only_to_our_own_pages(server, wanted, reached):
    assert log_in(server, "admin", data={"next": wanted}).headers["location"] == reached


def test_failed_logins_are_limited(server):
    invited(server, "guessed")
    assert [log_in(server, "guessed", "wrong").status_code for _ in range(11)] == [403] * 10 + [429]
    assert log_in(server, "guessed").status_code == 429
    assert log_in(server, "admin").status_code == 303


def test_a_reset_ends_the_old_password_and_logins(server):
    client = invited(server, "forgetful")
    path = server.api.post(f"/users/{user_id(server, 'forgetful')}/reset").json()["path"]
    assert (client.get("/api/v1/me").status_code, log_in(server, "forgetful").status_code) == (401, 403)
    assert join(server, path, "Admin").get("/api/v1/me").json() == {"name": "forgetful", "admin": False}


def new_token(client):
    return {"Authorization": f"Bearer {client.post('/api/v1/tokens', json={}).json()['token']}"}


@pytest.mark.parametrize("revoke", [False, True])
@pytest.mark.parametrize("reset", [False, True])
def test_a_new_password_offers_to_revoke_the_tokens(server, reset, revoke):
    client = invited(server, name := f"holder {reset} {revoke}")
    assert "revoke_tokens" not in client.get("/account").text
    tokens = [new_token(client), new_token(client)]
    path = server.api.post(f"/users/{user_id(server, name)}/reset").json()["path"] if reset else "/account"
    assert "Also revoke my 2 API tokens" in client.get(path).text
    form = {"old": PASSWORD, "new": PASSWORD * 2, "password": PASSWORD * 2}
    assert client.post(path, data=form | ({"revoke_tokens": "on"} if revoke else {})).status_code == 303
    assert [server.api.get("/me", headers=each).status_code for each in tokens] == [
        401 if revoke else 200
    ] * 2
    assert ("Your API tokens still work" in client.get("/account?changed").text) != revoke
    assert server.api.get("/me").status_code == 200


def test_a_wrong_present_password_is_named_alone_and_changes_nothing(server):
    token = new_token(client := invited(server, "mistyped"))
    reply = client.post("/account", data={"old": "wrong", "new": PASSWORD * 2, "revoke_tokens": "on"})
    assert reply.status_code == 403 and "The present password is wrong." in reply.text
    assert server.api.get("/me", headers=token).status_code == 200


def test_the_last_administrator_stays(server):
    assert server.api.patch(f"/users/{user_id(server, 'Admin')}", json={"disabled": True}).status_code == 409


def test_accounts_and_tokens_from_the_shell(server):
    land(server, "user", "create", "shell", typed=f"{PASSWORD}\n")
    headers = {"Authorization": f"Bearer {land(server, 'token', 'create', 'shell')}"}
    assert server.api.get("/me", headers=headers).json()["name"] == "shell"
    assert "still works" in land(server, "user", "reset", "shell", typed=f"{PASSWORD}\n")
    land(server, "user", "revoke", "shell")
    assert (server.api.get("/me", headers=headers).status_code, log_in(server, "shell").status_code) == (
        401,
        403,
    )
    land(server, "user", "reset", "shell", typed="another long password\n")
    assert log_in(server, "shell", "another long password").status_code == 303


@pytest.mark.parametrize(
    ("host", "flag", "login"),
    [
        ("127.0.0.1", None, False),
        ("::1", None, False),
        ("0.0.0.0", None, True),
        ("", None, True),
        ("0.0.0.0", False, False),
    ],
)
def test_login_is_on_beyond_loopback_unless_turned_off(host, flag, login):
    assert ServerSettings(host=host, require_login=flag).login == login
