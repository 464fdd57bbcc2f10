"""LAND from Python: send data, label it in the page or with a function, and get the labels back.

The client imports nothing from the server's package `app`, so it works beside a user's own `app.py`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from land_labelling.client import Client
    from land_labelling.connection import LandError
    from land_labelling.model import Model, load
    from land_labelling.session import Session

__all__ = ["Client", "LandError", "Model", "Session", "load"]
_MODULES = {
    "Client": "client",
    "LandError": "connection",
    "Model": "model",
    "Session": "session",
    "load": "model",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, because the command `land` starts in this package and needs none of them.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
