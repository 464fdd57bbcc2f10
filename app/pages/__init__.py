"""The HTML pages, and the fragments of them that are fetched again as things change."""

from fastapi import APIRouter

from app.pages import (
    classes,
    dataset,
    home,
    images,
    labelling,
    login,
    map,
    people,
    pictures,
    progress,
    review,
    team,
)
from app.pages.errors import error_page

__all__ = ["error_page", "router"]

router = APIRouter(include_in_schema=False)
router.include_router(home.router)
router.include_router(login.router)
router.include_router(people.router)
router.include_router(dataset.router)
router.include_router(map.router)
router.include_router(classes.router)
router.include_router(review.router)
router.include_router(team.router)
router.include_router(labelling.router)
router.include_router(progress.router)
router.include_router(pictures.router)
router.include_router(images.router)
