"""LAND from Python: send data, label it in the page or with a function, and get the labels back."""

from app.client.client import Client
from app.client.connection import LandError
from app.client.session import Session

__all__ = ["Client", "LandError", "Session"]
