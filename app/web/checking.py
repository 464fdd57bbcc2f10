"""The service for screenfuls, as routes ask for it. It holds no state of its own."""

from typing import Annotated

from fastapi import Depends

from app.services.labelling.checking import Checking
from app.web.dependencies import Wired


async def _checking(services: Wired) -> Checking:
    return Checking(services.database, services.sessions, services.settings.lease_seconds)


Checks = Annotated[Checking, Depends(_checking)]
