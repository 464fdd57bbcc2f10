"""Describe an exception for the log. Its message is left out, since it may quote a secret or users' data."""

import os
import traceback


def causes(error: BaseException, hidden: bool = False) -> list[BaseException]:
    """`error` and what led to it, the latest first. `hidden` includes those raised `from None`."""
    chain: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in chain:
        chain.append(link)
        link = link.__cause__ or (None if link.__suppress_context__ and not hidden else link.__context__)
    return chain


def describe(error: BaseException) -> str:
    """The traceback and kind of `error`, after those of its causes."""
    return "\nwhich led to\n".join(
        f"Traceback:\n{''.join(traceback.format_tb(each.__traceback__))}{_headline(each)}"
        for each in reversed(causes(error))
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
