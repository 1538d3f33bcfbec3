"""Holding out attempts: all that scales evidence comes from scores by a method that had not seen them."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nasion.dsp.runs import even_chunks
from nasion.methods.base import Method
from nasion.selection.signal import FilteredRecording
from nasion.study.attempts import Attempt

FOLDS = 3
_ENOUGH = 60  # held-out attempts, after which no further fold is fitted


@dataclass(frozen=True)
class RecordedAttempt:
    attempt: Attempt
    signal: FilteredRecording
    subject: str = ""


def refit(like: Method, X: np.ndarray, y: np.ndarray, groups: np.ndarray) -> Method:
    """A method fitted on these windows; or, if ``like`` is fitted already, adapted to them."""
    return like.adapt(X, y, groups) if hasattr(like, "state_") else copy.copy(like).fit(X, y, groups)


def groups_of(subjects: Sequence[str]) -> np.ndarray:
    """For each attempt, what a method's inner splits keep whole: its subject where there are several, else itself."""
    return np.unique(subjects, return_inverse=True)[1] if len(set(subjects)) > 1 else np.arange(len(subjects))


def held_out_masks(kinds: np.ndarray, subjects: Sequence[str], n_folds: int = FOLDS) -> Iterator[np.ndarray]:
    """Which attempts to hold out in turn: whole subjects if there are several, else a stretch of each kind.

    Every kind (n_attempts,) from 0 up stays in training, so its only attempt is never held out.
    """
    names, people = np.unique(subjects, return_inverse=True)
    folds = np.zeros(len(kinds), dtype=int)
    for kind in np.unique(kinds):
        folds[kinds == kind] = even_chunks(np.sum(kinds == kind), n_folds)
    folds = even_chunks(len(names), n_folds)[people] if len(names) > 1 else folds
    n_held = 0
    for number in np.unique(folds):
        held = (folds == number) & ((kinds < 0) | np.isin(kinds, kinds[folds != number]))
        if held.any() and n_held < _ENOUGH:
            n_held += int(held.sum())
            yield held
