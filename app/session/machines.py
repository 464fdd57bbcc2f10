"""Programs as annotators."""

from app.errors import Invalid

MARK = "(machine)"  # shown after a program's name. No person's name may end in it, so the two never collide
LONGEST_NAME = 100


class Machine(str):
    """The name of an annotator that is a program. The log and the leases store that fact beside the name."""


def machine_named(name: str) -> Machine:
    name = " ".join(name.removesuffix(MARK).split())
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
        raise Invalid(f"A machine's name has from 1 to {LONGEST_NAME} printable characters.")
    return Machine(f"{name} {MARK}")


def person_named(name: str) -> str:
    if name.endswith(MARK):
        raise Invalid(f"Only a machine's name can end in “{MARK}”. A program names itself with X-Machine.")
    return name
