"""Work on a matrix chunk by chunk, on any `concurrent.futures.Executor`."""

import mmap
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np
from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")
Result = TypeVar("Result")

CHUNK_CELLS = 4_000_000
MOST_THREADS = 8


@runtime_checkable
class Matrix(Protocol):
    """Rows × features that need not fit in memory, such as a memory map. It is read by slices of rows."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and features."""

    def __getitem__(self, rows: Any, /) -> Any: ...


def chunks(rows: int, width: int) -> list[slice]:
    """Slices that cover a matrix. They depend only on its shape, so no result depends on the executor."""
    count = -(-rows // max(256, CHUNK_CELLS // max(width, 64)))
    step = -(-rows // count) if rows else 1  # Equal sizes let the cores finish together.
    return [slice(start, min(start + step, rows)) for start in range(0, rows, step)]


def local_threads() -> int:
    """The number of threads to use: one for each core that this process may run on, up to a limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MOST_THREADS)


@contextmanager
def executor_or_threads(executor: Executor | None, spared: int = 0) -> Iterator[Executor]:
    """Yield `executor` or, if it is None, a pool of threads that leaves `spared` cores free.

    BLAS is kept to one thread meanwhile. The tasks already fill the cores, and several BLAS threads would sum
    in another order, so that results would differ between machines.
    """
    with one_blas_thread(), ThreadPoolExecutor(max(local_threads() - spared, 1)) as threads:
        yield executor or threads


def in_order(
    executor: Executor, work: Callable[[Task], Result], tasks: Iterable[Task], ahead: int = 16
) -> Iterator[Result]:
    """Like `executor.map`, but with at most `ahead` results waiting, so that memory stays bounded."""
    running: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            running.append(executor.submit(work, task))
            if len(running) >= ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()


def take_rows(data: Matrix, rows: np.ndarray) -> np.ndarray:
    """`data[rows]`, read chunk by chunk, so that a mapped file is never all resident."""
    order = np.argsort(rows, kind="stable")
    ascending, taken = rows[order], np.empty((len(rows), data.shape[1]), np.asarray(data[:1]).dtype)
    for chunk in chunks(*data.shape):
        first, last = np.searchsorted(ascending, [chunk.start, chunk.stop])
        if first < last:
            taken[order[first:last]] = np.asarray(data[chunk])[ascending[first:last] - chunk.start]
            release_pages(data)
    return taken


def release_pages(array: object) -> None:
    """Give back the memory of a mapped file. A private copy keeps it, or it would lose changes."""
    is_private = False
    while isinstance(array, np.ndarray):
        is_private, array = getattr(array, "mode", "c") == "c" and array.flags.writeable, array.base
    if not is_private and isinstance(array, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        array.madvise(mmap.MADV_DONTNEED)


def one_blas_thread() -> AbstractContextManager[object]:
    """A context in which BLAS uses one thread, so that sums are rounded alike on every machine."""
    return _blas_controller(len(sys.modules)).limit(limits=1, user_api="blas")


@lru_cache(maxsize=1)
def _blas_controller(modules_loaded: int) -> ThreadpoolController:
    """Finding the libraries takes longer than a small fit, so it is done again only after an import."""
    return ThreadpoolController()
