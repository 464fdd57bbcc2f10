"""The HTML pages, and the fragments of them that are fetched again as things change."""

from fastapi import APIRouter

from app.pages import (
    accounts,
    apply,
    dataset,
    duplicates,
    explore,
    help,
    home,
    labelling,
    language_model,
    map,
    markers,
    panels,
    pictures,
    reference,
    results,
    settings,
    team,
    themes,
    uploads,
)
from app.pages.rendering import error_page

__all__ = ["error_page", "router"]

router = APIRouter(include_in_schema=False)
# FastAPI tries the routes in order, so those that every answer uses come first.
for module in (
    labelling,
    panels,
    home,
    accounts,
    dataset,
    duplicates,
    explore,
    map,
    markers,
    settings,
    language_model,
    team,
    pictures,
    reference,
    results,
    uploads,
    themes,
    apply,
    help,
):
    router.include_router(module.router)
