"""Routes for people, invitations, access to labelling sessions, and API tokens."""

from datetime import datetime

from fastapi import APIRouter, Request
from pydantic import Field

from app.api.schemas import Body, Reply, Text
from app.services.access.credentials import Issued
from app.store.db.accounts import Purpose
from app.web.dependencies import Account, Visiting, Wired
from app.web.urls import url

router = APIRouter(tags=["People"])


class Me(Reply):
    name: str
    admin: bool


class Person(Me):
    id: str
    disabled: bool


class PersonChanges(Body):
    admin: bool | None = None
    disabled: bool | None = None


class NewInvitation(Body):
    session_id: Text | None = Field(None, description="The labelling session that the newcomer is given.")


class Invitation(Reply):
    id: str
    session_id: str | None
    expires_at: datetime


class Link(Invitation):
    path: str = Field(description="Works once, and is shown only now.")


class NewToken(Body):
    label: Text = ""


class Token(Reply):
    id: str
    label: str
    created_at: datetime


class IssuedToken(Token):
    token: str = Field(description="Shown only now.")


def _link(request: Request, issued: Issued) -> Link:
    return Link(
        **dict(Invitation.model_validate(issued.record)), path=url(request, "join_page", secret=issued.secret)
    )


@router.get("/me")
def get_me(visitor: Visiting) -> Me:
    return Me.model_validate(visitor)


@router.get("/users")
def list_users(services: Wired) -> list[Person]:
    return [Person.model_validate(user) for user in services.people.all()]


@router.patch("/users/{user_id}")
def change_user(user_id: str, body: PersonChanges, services: Wired) -> Person:
    """Disabling someone revokes their logins and tokens. Their answers stay."""
    return Person.model_validate(services.people.change(user_id, body.admin, body.disabled))


@router.post("/users/{user_id}/reset", status_code=201)
def reset_password(user_id: str, request: Request, services: Wired) -> Link:
    """End someone's password and logins, and make a link at which they choose a new one. Tokens stay."""
    return _link(request, services.links.reset(user_id))


@router.delete("/users/{user_id}/tokens", status_code=204)
def revoke_tokens(user_id: str, services: Wired) -> None:
    """Revoke all of someone's API tokens."""
    services.people.revoke_tokens(user_id)


@router.post("/invitations", status_code=201)
def create_invitation(body: NewInvitation, request: Request, services: Wired) -> Link:
    return _link(request, services.links.invite(body.session_id))


@router.get("/invitations")
def list_invitations(services: Wired) -> list[Invitation]:
    return [Invitation.model_validate(each) for each in services.people.credentials(Purpose.INVITATION)]


@router.delete("/invitations/{invitation_id}", status_code=204)
def delete_invitation(invitation_id: str, services: Wired) -> None:
    services.people.revoke(Purpose.INVITATION, invitation_id)


@router.get("/sessions/{session_id}/members")
def list_members(session_id: str, services: Wired) -> list[Person]:
    services.sessions.state(session_id)
    members = {each.user_id for each in services.people.memberships() if each.session_id == session_id}
    return [Person.model_validate(user) for user in services.people.all() if user.id in members]


@router.put("/sessions/{session_id}/members/{user_id}", status_code=204)
def put_member(session_id: str, user_id: str, services: Wired) -> None:
    services.people.set_membership(session_id, user_id, member=True)


@router.delete("/sessions/{session_id}/members/{user_id}", status_code=204)
def delete_member(session_id: str, user_id: str, services: Wired) -> None:
    services.people.set_membership(session_id, user_id, member=False)


@router.get("/tokens")
def list_tokens(account: Account, services: Wired) -> list[Token]:
    """One's own API tokens."""
    return [Token.model_validate(each) for each in services.people.tokens(account.user_id)]


@router.post("/tokens", status_code=201)
def create_token(body: NewToken, account: Account, services: Wired) -> IssuedToken:
    issued = services.people.new_token(account.user_id, body.label)
    return IssuedToken(**dict(Token.model_validate(issued.record)), token=issued.secret)


@router.delete("/tokens/{token_id}", status_code=204)
def delete_token(token_id: str, account: Account, services: Wired) -> None:
    services.people.revoke(Purpose.TOKEN, token_id, account.user_id)
