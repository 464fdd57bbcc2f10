"""Refusals. Each message is a sentence for the user that names the cause."""


class Refusal(Exception):
    """A request or file that LAND turns down, having changed nothing."""


class Invalid(Refusal):
    """The input makes no sense as given."""


class TooLarge(Refusal):
    """The input is past a stated limit."""


class NotFound(Refusal):
    """The thing named does not exist."""


class Conflict(Refusal):
    """The request is sound, but not in the present state."""
