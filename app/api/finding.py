"""Routes: finding every member."""

from fastapi import APIRouter

router = APIRouter(prefix="/sessions/{session_id}", tags=["Finding every member"])
