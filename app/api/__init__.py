"""The REST API: thin routes over the services."""

from fastapi import APIRouter

from app.api import answers, arrivals, classes, clusters, datasets, exports, review, sessions, trust
from app.api.schemas import Problem

router = APIRouter(prefix="/api/v1", responses={"4XX": {"model": Problem, "description": "Refused."}})
for module in (datasets, clusters, sessions, classes, answers, review, exports, arrivals, trust):
    router.include_router(module.router)
