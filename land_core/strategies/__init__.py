"""The ways to choose questions, by name. To follow how the default chooses, start in `adaptive`."""

from land_core.strategies.adaptive import Adaptive
from land_core.strategies.base import Strategy
from land_core.strategies.cbal import Cbal
from land_core.strategies.paper import Land, Random

STRATEGIES: dict[str, type[Strategy]] = {"adaptive": Adaptive, "land": Land, "random": Random, "cbal": Cbal}
DEFAULT_STRATEGY = "adaptive"


def find_strategy(name: str) -> type[Strategy]:
    """The class of that name, or a ValueError that lists the names."""
    if name not in STRATEGIES:
        raise ValueError(f"There is no strategy {name!r}. Choose from: {', '.join(STRATEGIES)}.")
    return STRATEGIES[name]
