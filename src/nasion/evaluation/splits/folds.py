"""Folds over the table of windows.

The table has a row per window, in order of recording and time, and the columns ``source``, ``subject``,
``session``, ``run``, ``trial`` (unique in the study), ``label``, ``onset`` and ``end`` (seconds in the source).
Where the study selects, it also has ``attempt`` (unique in the study).
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

_ROUNDING = 1e-7  # seconds: windows that only touch share no sample


@dataclass(frozen=True)
class Fold:
    """Rows of the table."""

    subject: str
    name: str
    train: np.ndarray
    test: np.ndarray
    validation: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    adapt: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # the test subject's own, to adapt on


@dataclass(frozen=True)
class FoldPrediction:
    """What one method made of one fold's test windows."""

    method: str
    fold: Fold
    probabilities: np.ndarray  # (n_windows, n_classes)
    predicted: np.ndarray


def by_method_and_subject(predictions: list[FoldPrediction]) -> dict[tuple[str, str], list[FoldPrediction]]:
    groups: dict[tuple[str, str], list[FoldPrediction]] = {}
    for part in predictions:
        groups.setdefault((part.method, part.fold.subject), []).append(part)
    return groups


def purged(fold: Fold, table: pd.DataFrame, past: float) -> Fold:
    """The fold without the windows that share a sample with a test window, each with ``past`` seconds before it."""
    source, begin, end = table["source"].to_numpy(), table["onset"].to_numpy() - past, table["end"].to_numpy()
    held = np.concatenate([fold.test, fold.validation])

    def apart(rows: np.ndarray) -> np.ndarray:
        keep = np.ones(len(rows), dtype=bool)
        for number in np.intersect1d(source[rows], source[held]):
            here, theirs = source[rows] == number, held[source[held] == number]
            # Windows of one source are equally long, so their starts and ends sort alike.
            before_my_end = np.searchsorted(np.sort(begin[theirs]), end[rows[here]] - _ROUNDING)
            over_by_my_start = np.searchsorted(np.sort(end[theirs]), begin[rows[here]] + _ROUNDING)
            keep[here] = before_my_end == over_by_my_start
        return rows[keep]

    return replace(fold, train=apart(fold.train), adapt=apart(fold.adapt))
