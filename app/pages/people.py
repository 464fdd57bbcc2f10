"""One's own account, and the administrator's page of people."""

from collections import Counter

from fastapi import APIRouter, Request, Response

from app.errors import Forbidden, Invalid, Refusal, TooMany
from app.pages.login import Ticked, Typed
from app.pages.rendering import render
from app.store.db.accounts import Purpose
from app.web.dependencies import Account, Wired, client_address
from app.web.errors import status_of
from app.web.login import redirect_with_cookie
from app.web.urls import url

router = APIRouter()


@router.get("/account")
def account_page(request: Request, services: Wired, account: Account) -> Response:
    return _account(request, services, account, None)


@router.post("/account")
def change_password(
    request: Request,
    services: Wired,
    account: Account,
    old: Typed = "",
    new: Typed = "",
    revoke_tokens: Ticked = False,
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
def people_page(request: Request, services: Wired, account: Account) -> Response:
    return render(
        request,
        "access/people.html",
        users=services.people.all(),
        sessions={session.id: session for session in services.sessions.all()},
        datasets={dataset.id: dataset for dataset in services.datasets.all()},
        given={(each.user_id, each.session_id) for each in services.people.memberships()},
        token_counts=Counter(each.user_id for each in services.people.credentials(Purpose.TOKEN)),
        invitations=services.people.credentials(Purpose.INVITATION),
    )
