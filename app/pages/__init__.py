"""The HTML pages, and the fragments of them that are fetched again as things change."""

from fastapi import APIRouter

from app.pages import (
    classes,
    dataset,
    finding,
    home,
    images,
    labelling,
    login,
    map,
    people,
    pictures,
    progress,
    results,
    review,
    screenfuls,
    search,
    team,
)
from app.pages.errors import error_page

__all__ = ["error_page", "router"]

router = APIRouter(include_in_schema=False)
for module in (  # those of every step first, as in the API
    labelling,
    progress,
    home,
    login,
    people,
    dataset,
    map,
    classes,
    review,
    team,
    pictures,
    images,
    finding,
    search,
    screenfuls,
    results,
):
    router.include_router(module.router)
