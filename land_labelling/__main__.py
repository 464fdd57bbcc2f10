"""Starts the command `land` in such a way that a user's own `app.py` cannot hide the server's package."""

import os
import sys
from importlib.machinery import PathFinder
from pathlib import Path

OUR_APP = Path(__file__).resolve().parents[1] / "app" / "__init__.py"


def main() -> None:
    """Run `land` with the arguments in `sys.argv`."""
    sys.path[:] = filter(_is_harmless, sys.path)
    # Worker processes inherit this variable, to which editors such as PyCharm add the project's folder.
    if folders := os.environ.get("PYTHONPATH"):
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(_is_harmless, folders.split(os.pathsep)))

    from app import cli

    cli.main()


def _is_harmless(folder: str) -> bool:
    """Whether this entry of the search path holds no other module called `app`."""
    found = PathFinder.find_spec("app", [folder])
    return found is None or found.origin is None or Path(found.origin).resolve() == OUR_APP.resolve()


if __name__ == "__main__":
    main()
