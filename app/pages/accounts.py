"""Logging in and out, joining by a link, one's own account, and the administrator's page of people.

These use plain forms, so that password managers work.
"""

import re
from collections import Counter
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from app.errors import Conflict, Forbidden, Invalid, Refusal, TooMany
from app.pages.rendering import render
from app.store.db.accounts import Credential, Purpose
from app.web.access import COOKIE, redirect_with_cookie
from app.web.dependencies import Account, Wired, client_address
from app.web.errors import status_of
from app.web.urls import url

router = APIRouter()
FormText = Annotated[str, Form()]
FormCheckbox = Annotated[bool, Form()]
OWN_PATH = re.compile(r"(/[\w-][\w.-]*)*/?(\?[\w.,=&%-]*)?", re.ASCII)  # never another site


@router.get("/login")
def login_page(request: Request, services: Wired, next: str = "") -> Response:
    if not services.settings.login:
        return RedirectResponse(url(request, "home_page"), 303)
    return render(request, "access/login.html", next=next, name="", error=None)


@router.post("/login")
def log_in(
    request: Request, services: Wired, name: FormText = "", password: FormText = "", next: FormText = ""
) -> Response:
    try:
        secret = services.logins.log_in(name, password, client_address(request))
    except (Forbidden, TooMany) as error:
        return render(request, "access/login.html", status_of(error), next=next, name=name, error=error)
    path = next.removeprefix("/") if next.startswith("/") and OWN_PATH.fullmatch(next) else ""
    return redirect_with_cookie(request, url(request, "home_page") + path, secret)


@router.post("/logout")
def log_out(request: Request, services: Wired, account: Account) -> Response:
    services.logins.log_out(request.cookies.get(COOKIE, ""))
    return redirect_with_cookie(request, url(request, "login_page"), None)


@router.get("/join/{secret}")
def join_page(request: Request, services: Wired, secret: str) -> Response:
    return _join_form(request, services, services.links.find_link(secret), "", None)


@router.post("/join/{secret}")
def join(
    request: Request,
    services: Wired,
    secret: str,
    name: FormText = "",
    password: FormText = "",
    revoke_tokens: FormCheckbox = False,
) -> Response:
    link = services.links.find_link(secret)
    try:
        cookie = services.links.use(secret, name, password, revoke_tokens)
    except (Invalid, Conflict) as error:
        return _join_form(request, services, link, name, error)
    if link.session_id:
        target = url(request, "labelling_page", session_id=link.session_id)
    else:
        target = url(request, "home_page")
    return redirect_with_cookie(request, target, cookie)


def _join_form(
    request: Request, services: Wired, link: Credential, name: str, error: Refusal | None
) -> Response:
    tokens = services.people.tokens(link.user_id) if link.user_id else []
    status = status_of(error) if error else 200
    return render(request, "access/join.html", status, link=link, name=name, tokens=tokens, error=error)


@router.get("/account")
def account_page(request: Request, services: Wired, account: Account) -> Response:
    return _account(request, services, account, None)


@router.post("/account")
def change_password(
    request: Request,
    services: Wired,
    account: Account,
    old: FormText = "",
    new: FormText = "",
    revoke_tokens: FormCheckbox = False,
) -> Response:
    try:
        secret = services.logins.change_password(
            account.name, old, new, client_address(request), revoke_tokens
        )
    except (Forbidden, Invalid, TooMany) as error:
        return _account(request, services, account, error)
    return redirect_with_cookie(request, f"{url(request, 'account_page')}?changed", secret)


def _account(request: Request, services: Wired, account: Account, error: Refusal | None) -> Response:
    tokens = services.people.tokens(account.user_id)
    status, changed = status_of(error) if error else 200, "changed" in request.query_params
    return render(request, "access/account.html", status, tokens=tokens, error=error, changed=changed)


@router.get("/people")
def people_page(request: Request, services: Wired, account: Account, session: str = "") -> Response:
    return render(
        request,
        "access/people.html",
        chosen=session,
        users=services.people.all(),
        sessions={session.id: session for session in services.sessions.all()},
        datasets={dataset.id: dataset for dataset in services.datasets.all()},
        given={(each.user_id, each.session_id) for each in services.people.memberships()},
        token_counts=Counter(each.user_id for each in services.people.credentials(Purpose.TOKEN)),
        invitations=services.people.credentials(Purpose.INVITATION),
    )
