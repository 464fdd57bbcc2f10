"""What routes ask for by type."""

from typing import Annotated

from fastapi import Depends, Header, Request

from app.wiring import Services


async def _services(request: Request) -> Services:
    return request.app.state.services


async def _annotator(
    x_annotator: Annotated[str, Header(max_length=200, description="Who is answering.")] = "",
) -> str:
    try:
        return x_annotator.encode("latin-1").decode().strip()  # headers arrive as Latin-1
    except UnicodeError:
        return x_annotator.strip()


Wired = Annotated[Services, Depends(_services)]
Annotator = Annotated[str, Depends(_annotator)]
