"""Refuse a dataset that would not fit in memory, before trying."""

from contextlib import suppress
from pathlib import Path

import psutil

from app.errors import TooLarge
from app.limits import GIB, Limits
from land_core import Settings
from land_core.stages.landmarks.choice import POOL
from land_core.stages.landmarks.reduction import landmark_count

BASE_BYTES = 300 * 2**20  # the interpreter, its libraries and the chunks in hand
BYTES_A_ROW = 100
BYTES_A_POINT, BYTES_AN_EDGE = 6000, 150
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def needed_bytes(rows: int, features: int, settings: Settings) -> int:
    landmarks = landmark_count(rows, settings)
    points, pool = landmarks or rows, min(rows, POOL * (landmarks or 0))
    edges = points * max(2 * settings.neighbors, settings.density_neighbors)
    matrices = features * max(40 * points, 20 * pool)
    return BASE_BYTES + rows * BYTES_A_ROW + points * BYTES_A_POINT + edges * BYTES_AN_EDGE + matrices


def machine_bytes() -> int:
    sizes = [psutil.virtual_memory().total]
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # "max" stands for no limit
            sizes.append(int(Path(path).read_text(encoding="ascii")))
    return min(sizes)


def check_memory(rows: int, features: int, settings: Settings, limits: Limits) -> None:
    needed, there = needed_bytes(rows, features, settings), limits.max_memory_bytes or machine_bytes()
    if needed > there:
        whose = "LAND_MAX_MEMORY_BYTES allows" if limits.max_memory_bytes else "this machine has"
        raise TooLarge(
            f"Preparing {rows:,} rows of {features:,} features would take about {needed / GIB:.1f} GiB of "
            f"memory, and {whose} {there / GIB:.1f} GiB. Use fewer rows or features, or more memory."
        )
