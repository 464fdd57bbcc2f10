"""Routes: setting rows aside."""

from fastapi import APIRouter

router = APIRouter(prefix="/sessions/{session_id}", tags=["Setting rows aside"])
