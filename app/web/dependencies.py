"""FastAPI dependencies: routes get the services, the visitor and the annotator by these types."""

from typing import Annotated

from fastapi import Depends, Header, Query, Request

from app.errors import Conflict, Forbidden
from app.services.access.logins import OWNER, Visitor
from app.session.machines import machine_named, person_named
from app.wiring import Services


async def _services(request: Request) -> Services:
    return request.app.state.services


async def _visitor(request: Request) -> Visitor:
    return request.state.visitor


async def _account(request: Request) -> Visitor:
    if request.state.visitor is OWNER:
        raise Conflict("Login is off, so nobody has an account here. Start LAND with --require-login.")
    return request.state.visitor


async def _blinded(request: Request) -> str | None:
    return request.state.blinded


def client_address(request: Request) -> str:
    return request.client.host if request.client else ""


async def _annotator(
    request: Request,
    x_annotator: Annotated[str, Header(max_length=200, description="Who answers, if login is off.")] = "",
    x_machine: Annotated[str | None, Header(description="The program that answers, if no person.")] = None,
    x_revocations: Annotated[int | None, Header(include_in_schema=False)] = None,
) -> str:
    # A page may queue an answer for a long time, so it sends the count of revocations that it was loaded
    # with. A higher count now means that access was revoked in between.
    if x_revocations is not None and x_revocations < request.state.visitor.revocations:
        raise Forbidden(
            "An answer was dropped, because your access was revoked before it could be saved. "
            "Reload the page before you go on."
        )
    if x_machine is not None:
        if request.state.blinded is not None:
            raise Forbidden("This session is blind, so you can act only under your own name.")
        return machine_named(_decoded(x_machine))
    if request.state.visitor is not OWNER:
        return request.state.visitor.name
    return person_named(_decoded(x_annotator))


def _decoded(header: str) -> str:
    try:
        return header.encode("latin-1").decode().strip()  # headers arrive as Latin-1
    except UnicodeError:
        return header.strip()


Wired = Annotated[Services, Depends(_services)]
Visiting = Annotated[Visitor, Depends(_visitor)]
Account = Annotated[Visitor, Depends(_account)]
# The visitor's name if the session is blind to them, so that they may see only their own lines; or else None.
Blinded = Annotated[str | None, Depends(_blinded)]
Annotator = Annotated[str, Depends(_annotator)]
# The columns that a session hides, for a route that knows only its dataset.
HiddenColumns = Annotated[list[str], Query(alias="reference", default_factory=list)]
