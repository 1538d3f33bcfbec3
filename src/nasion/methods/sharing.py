"""Computes once what depends on one window or one subject alone, however many folds it is a part of.

A shared function is a plain one that is given signals and fixed options. Its result is found again only by the hash of
all those arguments, so it can know no label and no other fold, and a fold's result is what it would be without sharing.
Nothing is kept outside ``sharing()``, so a live decoder neither pays for it nor grows.
"""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any

import numpy as np

from nasion.jobs.store import digest

Features = Callable[..., np.ndarray]  # of an array whose first axis is the windows, and then of fixed options

_MOST_BYTES = 1 << 28  # in each process; what was used longest ago makes room
_active = ContextVar("sharing", default=False)


class _Store:
    def __init__(self) -> None:
        self._arrays: OrderedDict[str, np.ndarray] = OrderedDict()
        self._size, self._lock = 0, threading.Lock()  # a Dask worker runs its jobs on threads

    def get(self, key: str) -> np.ndarray | None:
        with self._lock:
            if key in self._arrays:
                self._arrays.move_to_end(key)
            return self._arrays.get(key)

    def put(self, key: str, array: np.ndarray) -> None:
        with self._lock:
            if key not in self._arrays:
                self._arrays[key] = array.copy()
                self._size += array.nbytes
            while self._size > _MOST_BYTES:
                self._size -= self._arrays.popitem(last=False)[1].nbytes

    def clear(self) -> None:
        with self._lock:
            self._arrays.clear()
            self._size = 0


_store = _Store()


@contextmanager
def sharing() -> Iterator[None]:
    """Shared functions keep and reuse their results within this block, and in every later one of the process."""
    token = _active.set(True)
    try:
        yield
    finally:
        _active.reset(token)


@contextmanager
def forgetting() -> Iterator[None]:
    """Free this process's shared results when the block ends."""
    try:
        yield
    finally:
        _store.clear()


def per_window(function: Features) -> Features:
    """Share a function each of whose rows depends on the same row of its first argument alone."""

    @wraps(function)
    def shared(X: np.ndarray, *options: Any) -> np.ndarray:
        if not _active.get() or not len(X):
            return function(X, *options)
        call = digest(function.__module__, function.__name__, X.shape[1:], X.dtype, *options)
        keys = [call + hashlib.sha256(window).hexdigest() for window in np.ascontiguousarray(X)]
        rows: list[Any] = [_store.get(key) for key in keys]
        if missing := [number for number, row in enumerate(rows) if row is None]:
            for number, row in zip(missing, function(X[missing], *options), strict=True):
                rows[number] = row
                _store.put(keys[number], row)
        return np.stack(rows)

    return shared


def per_subject(function: Features) -> Features:
    """Share a function of all of one subject's windows."""

    @wraps(function)
    def shared(X: np.ndarray, *options: Any) -> np.ndarray:
        if not _active.get():
            return function(X, *options)
        key = digest(function.__module__, function.__name__, X, *options)
        if (result := _store.get(key)) is not None:
            return result.copy()
        _store.put(key, result := function(X, *options))
        return result

    return shared
