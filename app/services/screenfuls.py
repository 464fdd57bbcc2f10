"""Checking rows by the screenful."""

from sqlalchemy.orm import Session

from app.services.state import State


def rows_on_loan(db: Session, state: State, annotator: str) -> list[int]:
    """The rows of other people's live screenfuls."""
    return []


def odd_rows(state: State, annotator: str) -> list[int]:
    """The odd ones out that wait to be asked about singly, in order."""
    return []
