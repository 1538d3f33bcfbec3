"""Finds the same samples in two recordings, whatever their format, unit, offset or cropping."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from nasion.dsp.runs import runs
from nasion.errors import InputError, Notice
from nasion.evaluation.splits.folds import Fold

_INTERVALS = 3  # in a key; more would miss short overlaps, and fewer would match by luck
_SHAPE = 3 * np.arange(32)  # samples after a landmark that are kept to confirm a match
_LEAST_MATCHES = 4  # at one and the same shift, which is a few seconds of samples
_LARGEST_GROUP = 256  # of landmarks with one key, since a periodic signal has thousands and all pairs are compared
_ALIKE = 0.995  # the cosine of two shapes: room for a format's rounding, and no more
_CURE = "Remove one of them, or narrow `files`."


class Landmarks(NamedTuple):
    """The peaks of one channel. The intervals from each to the next few are its key."""

    keys: np.ndarray
    samples: np.ndarray
    shapes: np.ndarray


def landmarks(signal: np.ndarray, sfreq: float, breaks: np.ndarray) -> Landmarks:
    channel = next((row for row in signal if np.fmax.reduce(row) > np.fmin.reduce(row)), signal[0])
    lag = max(round(0.1 * sfreq), 1)  # whole cycles of either mains, which all recordings share
    change = np.nan_to_num(channel[lag:] - channel[:-lag], posinf=0, neginf=0)
    for sample in breaks:
        change[max(sample - lag, 0) : sample] = 0
    size = np.abs(change)
    peak = (size == maximum_filter1d(size, max(round(0.4 * sfreq), 16))) & (size > 0)
    peaks = np.flatnonzero(peak[: -_SHAPE[-1]] & ~np.roll(peak, 1)[: -_SHAPE[-1]])
    starts, intervals = peaks[:-_INTERVALS], np.diff(peaks)
    keys = sum(intervals[place:][: len(starts)] << (16 * place) for place in range(_INTERVALS))
    shapes = change[starts[:, None] + _SHAPE]
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    return Landmarks(np.asarray(keys), starts, shapes.astype(np.float16))


def duplicate_pairs(marks: list[Landmarks]) -> list[tuple[int, int]]:
    keys, samples, shapes = (np.concatenate(part) for part in zip(*marks, strict=True))
    owners = np.repeat(np.arange(len(marks)), [len(mark.keys) for mark in marks])
    order = np.argsort(keys, kind="stable")
    matches = Counter[tuple[int, int, int]]()
    starts, stops = runs(keys[order])
    for start, stop in zip(starts[stops - starts > 1], stops[stops - starts > 1], strict=True):
        group = order[start:stop][:_LARGEST_GROUP]
        alike = shapes[group].astype(np.float32)
        for first, second in group[np.argwhere(np.triu(alike @ alike.T > _ALIKE, 1))].tolist():
            if owners[first] != owners[second]:
                matches[int(owners[first]), int(owners[second]), int(samples[second] - samples[first])] += 1
    return sorted({(first, second) for (first, second, _), count in matches.items() if count >= _LEAST_MATCHES})


def window_keys(signal: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """A hash of some samples of each window; 0 for a flat one."""
    rows, places = np.arange(len(signal))[:: -(-len(signal) // 8)], np.linspace(0, size - 1, 16).astype(int)
    values = signal[rows[:, None, None], starts[:, None] + places].astype(np.float32)
    weights = np.random.default_rng(0).integers(1, 2**63, (len(rows), 1, len(places)), dtype=np.uint64)
    lively = (np.diff(values) != 0).mean(axis=(0, 2)) > 0.3
    return (values.view(np.uint32) * weights).sum(axis=(0, 2), dtype=np.uint64) * lively


def check_duplicates(
    marks: list[Landmarks], keys: np.ndarray, names: list[str], table: pd.DataFrame, folds: list[Fold]
) -> list[Notice]:
    """``keys`` are the ``window_keys`` of the table's rows."""
    source = table["source"].to_numpy()
    # Rows that hold the same samples: those of two whole recordings, or copies of one window.
    twins = [
        (np.flatnonzero(source == first), np.flatnonzero(source == second)) for first, second in duplicate_pairs(marks)
    ]
    copies = pd.Series(keys)[lambda series: series.duplicated(keep=False) & (series != 0)]
    twins += [(rows[:1], rows[1:]) for rows in copies.groupby(copies).groups.values()]
    messages = {}
    for first, second in twins:
        if len(first) and len(second):
            one, other = names[source[first[0]]], names[source[second[0]]]
            same = f"{one} and {other} hold the same samples" if one != other else f"{one} holds the same samples twice"
            messages[same] = Notice("duplicate-recording", f"{same}, so they count twice. {_CURE}")
            if _across(np.asarray(first), np.asarray(second), folds):
                raise InputError(
                    f"{same} [duplicate-recording], and the split would train on one and test on the other.\n{_CURE}"
                )
    return list(messages.values())


def _across(first: np.ndarray, second: np.ndarray, folds: list[Fold]) -> bool:
    return any(
        np.isin(tested, fold.test).any() and np.isin(seen, np.r_[fold.train, fold.adapt, fold.validation]).any()
        for fold in folds
        for tested, seen in ((first, second), (second, first))
    )
