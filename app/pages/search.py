"""Pages: search."""

from fastapi import APIRouter

router = APIRouter()
