"""Programs as annotators. Their names end in a mark that no person's may have."""

from app.errors import Invalid

MARK = "(machine)"
LONGEST_NAME = 100


def machine_named(name: str) -> str:
    name = " ".join(name.removesuffix(MARK).split())
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
        raise Invalid(f"A machine's name has from 1 to {LONGEST_NAME} printable characters.")
    return f"{name} {MARK}"


def person_named(name: str) -> str:
    if is_machine(name):
        raise Invalid(f"Only a machine's name can end in “{MARK}”. A program names itself with X-Machine.")
    return name


def is_machine(annotator: str) -> bool:
    return annotator.endswith(MARK)
