"""Keeps the last few things that were slow to load, for all threads."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from threading import Lock
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Loaded(Generic[Key, Value]):
    """Each is loaded once, and while it is, only those who want that one wait."""

    def __init__(self, load: Callable[[Key], Value], size: int = 3) -> None:
        self._load, self._lock = load, Lock()
        self._slot: Callable[[Key], tuple[Lock, list[Value]]] = lru_cache(size)(lambda key: (Lock(), []))

    def get(self, key: Key) -> Value:
        with self._lock:
            lock, held = self._slot(key)
        with lock:
            if not held:
                held.append(self._load(key))
            return held[0]
