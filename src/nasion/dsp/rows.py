"""Taking some rows, or a few at a time."""

import math
from collections.abc import Callable

import numpy as np

_BATCH_VALUES = 1 << 17  # few enough that a copy for each of several bands stays in the cache


def thinned(n_rows: int, most: int) -> np.ndarray:
    """At most ``most`` rows, evenly spread."""
    return np.unique(np.linspace(0, n_rows - 1, min(n_rows, most)).astype(int))


def thinned_by_class(y: np.ndarray, most: int) -> np.ndarray:
    """At most ``most`` rows of each class, class by class, so that a rare one is not thinned away."""
    classes = (np.flatnonzero(y == label) for label in np.unique(y))
    return np.concatenate([rows[thinned(len(rows), most)] for rows in classes])


def sample_rows(y: np.ndarray, most: int) -> np.ndarray:
    """About ``most`` rows in their own order, shared equally among the classes."""
    if len(y) <= most:
        return np.arange(len(y))
    return np.sort(thinned_by_class(y, math.ceil(most / len(np.unique(y)))))


def class_means(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The mean row (n_classes, ...) of each class, for labels that count from 0."""
    members = (y == np.arange(y.max() + 1)[:, None]).astype(X.real.dtype)
    return np.tensordot(members / members.sum(axis=1, keepdims=True), X, axes=1)


def in_batches(function: Callable[[np.ndarray], np.ndarray], X: np.ndarray, size: int | None = None) -> np.ndarray:
    """``function(X)``, from ``size`` rows at a time, which bounds its scratch memory."""
    size = size or max(1, _BATCH_VALUES // X[0].size)
    return np.concatenate([function(X[first : first + size]) for first in range(0, len(X), size)])
