"""Pages: screenfuls."""

from fastapi import APIRouter

router = APIRouter()
