"""The names that people give to datasets and labelling sessions."""

import re

from app.errors import Invalid

LONGEST_NAME = 200


def tidy_name(name: str) -> str:
    """On one line, and empty if nothing of it can be seen."""
    name = " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", name).split())
    return name if any(letter.isprintable() for letter in name.replace(" ", "")) else ""


def checked_name(name: str) -> str:
    if len(name := tidy_name(name)) > LONGEST_NAME:
        raise Invalid(f"A name has at most {LONGEST_NAME} characters.")
    return name


def dataset_name(name: str) -> str:
    if not (name := checked_name(name)):
        raise Invalid("A dataset's name cannot be blank.")
    return name
