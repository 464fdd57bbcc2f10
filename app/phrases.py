"""Pieces of the sentences that users read."""

from collections.abc import Sequence

SEPARATOR = "; "  # between the names of a row's tags


def printable(text: str) -> str:
    """With a space for each line break, control or other character that cannot be shown."""
    return "".join(c if c.isprintable() else " " for c in text)


def quote(text: str, length: int = 40) -> str:
    """The user's text, made short and printable for a message."""
    shown = printable(text[:length]).strip()
    return f"“{shown}{'…' if len(text) > length else ''}”"


def listing(items: Sequence[str], most: int = 6) -> str:
    """`a, b and c`, cut short when there are many."""
    shown = list(items) if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def exact_percentage(share: float) -> str:
    """A share that the user has set, such as a target."""
    return f"{100 * share:g}%"


def dimensions(shape: Sequence[int]) -> str:
    return " × ".join(f"{length:,}" for length in shape)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[:length] + "…"
