"""The server's log, on standard error. It holds no secrets and none of the users' data."""

import logging
from typing import Any

from app.faults import describe


class Formatter(logging.Formatter):
    def formatException(self, info: Any) -> str:
        return describe(info[1]) if info[1] else ""


def start_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter("%(asctime)s %(levelname)s %(name)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    own = logging.getLevelNamesMapping()[level.upper()]
    # Below warnings, libraries log what passes through them: addresses, SQL values, parts of uploads.
    logging.basicConfig(level=max(own, logging.WARNING), handlers=[handler], force=True)
    logging.getLogger("app").setLevel(own)
