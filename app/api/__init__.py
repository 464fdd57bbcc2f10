"""The REST API: thin routes over the services."""

from fastapi import APIRouter, Depends
from fastapi.security import HTTPBearer

from app.api import (
    answers,
    archives,
    arrivals,
    aside,
    classes,
    clusters,
    corrections,
    datasets,
    exports,
    finding,
    painting,
    people,
    results,
    review,
    screenfuls,
    search,
    sessions,
    team,
    trust,
)
from app.api.schemas import Problem

# Only for the description: `app.web.login` checks the token.
BEARER = HTTPBearer(auto_error=False, description="An API token, where login is on.")

router = APIRouter(
    prefix="/api/v1",
    responses={"4XX": {"model": Problem, "description": "Refused."}},
    dependencies=[Depends(BEARER)],
)
# FastAPI tries the routes in order, several times a request, so those of every step come first.
for module in (
    answers,
    team,
    datasets,
    archives,
    clusters,
    sessions,
    classes,
    review,
    exports,
    arrivals,
    trust,
    finding,
    search,
    painting,
    screenfuls,
    results,
    aside,
    corrections,
    people,
):
    router.include_router(module.router)
