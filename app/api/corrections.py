"""Routes: corrections."""

from fastapi import APIRouter

router = APIRouter(prefix="/sessions/{session_id}", tags=["Corrections"])
