"""Describe an exception for the log. Its message is left out, since it may quote a secret or users' data."""

import os
import traceback


def describe(error: BaseException) -> str:
    """The traceback and kind of `error`, after those of its causes."""
    chain: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in chain:
        chain.append(link)
        link = link.__cause__ or (None if link.__suppress_context__ else link.__context__)
    return "\nwhich led to\n".join(
        f"Traceback:\n{''.join(traceback.format_tb(each.__traceback__))}{_headline(each)}"
        for each in reversed(chain)
    )


def _headline(error: BaseException) -> str:
    kind = f"{type(error).__module__}.{type(error).__qualname__}".removeprefix("builtins.")
    if isinstance(error, OSError) and isinstance(error.errno, int):
        return f"{kind}: {os.strerror(error.errno)}"
    # These speak of the installation. A database driver's first line names no values; SQLAlchemy's may.
    from_driver = type(error).__name__ == "OperationalError" and not kind.startswith("sqlalchemy")
    if from_driver or isinstance(error, ImportError):
        return f"{kind}: {next(iter(str(error).splitlines()), '')}"
    return kind
