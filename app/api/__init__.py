"""The REST API: thin routes over the services."""

from fastapi import APIRouter

from app.api import answers, datasets, exports, sessions
from app.api.schemas import Problem

router = APIRouter(prefix="/api/v1", responses={"4XX": {"model": Problem, "description": "Refused."}})
for module in (datasets, sessions, answers, exports):
    router.include_router(module.router)
