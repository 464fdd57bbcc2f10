"""What routes ask for by type."""

from typing import Annotated

from fastapi import Depends, Header, Request

from app.errors import Conflict
from app.services.access.logins import OWNER, Visitor
from app.wiring import Services


async def _services(request: Request) -> Services:
    return request.app.state.services


async def _visitor(request: Request) -> Visitor:
    return request.state.visitor


async def _account(request: Request) -> Visitor:
    if request.state.visitor is OWNER:
        raise Conflict("Login is off, so nobody has an account here. Start LAND with --require-login.")
    return request.state.visitor


def client_address(request: Request) -> str:
    return request.client.host if request.client else ""


async def _annotator(
    request: Request,
    x_annotator: Annotated[str, Header(max_length=200, description="Who answers, if login is off.")] = "",
) -> str:
    if request.state.visitor is not OWNER:
        return request.state.visitor.name
    try:
        return x_annotator.encode("latin-1").decode().strip()  # headers arrive as Latin-1
    except UnicodeError:
        return x_annotator.strip()


Wired = Annotated[Services, Depends(_services)]
Visiting = Annotated[Visitor, Depends(_visitor)]
Account = Annotated[Visitor, Depends(_account)]
Annotator = Annotated[str, Depends(_annotator)]
