"""Pages: finding."""

from fastapi import APIRouter

router = APIRouter()
