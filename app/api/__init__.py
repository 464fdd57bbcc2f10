"""The REST API: thin routes over the services."""

from fastapi import APIRouter, Depends
from fastapi.security import HTTPBearer

from app.api import (
    answers,
    bulk,
    classes,
    datasets,
    duplicates,
    files,
    language_model,
    models,
    people,
    plan,
    reference,
    results,
    review,
    screening,
    search,
    selection,
    sessions,
    suggestions,
    team,
    themes,
    trust,
    uploads,
)
from app.api.schemas import Problem

# This only adds the scheme to the OpenAPI description. `app.web.access` checks the token.
BEARER = HTTPBearer(auto_error=False, description="An API token, where login is on.")

router = APIRouter(
    prefix="/api/v1",
    responses={"4XX": {"model": Problem, "description": "Refused."}},
    dependencies=[Depends(BEARER)],
)
# FastAPI tries the routes in order, several times a request, so those that every answer uses come first.
for section in (
    answers.router,
    team.router,
    plan.router,
    datasets.router,
    datasets.clusters_router,
    sessions.router,
    classes.router,
    review.router,
    files.router,
    models.router,
    trust.router,
    search.finding_router,
    search.router,
    screening.router,
    selection.router,
    uploads.router,
    duplicates.router,
    themes.router,
    bulk.painting_router,
    bulk.router,
    results.router,
    reference.router,
    language_model.router,
    suggestions.router,
    bulk.aside_router,
    files.corrections_router,
    people.router,
):
    router.include_router(section)
