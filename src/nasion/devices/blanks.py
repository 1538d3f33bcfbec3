"""Rows that hold no signal: zeros, one sample repeated for long, and samples that a recorder marks as made up."""

from typing import NamedTuple

import numpy as np

from nasion.dsp.runs import runs

LONGEST_BRIDGE = 0.042  # seconds; a quarter of a cycle at 6 Hz, and 10 samples at 250 Hz
_LONG_ZEROS = 0.1  # seconds for which no EEG stays at exactly zero
_LONG_FREEZE = 0.5  # seconds for which no EEG stays at any one value
_AFTER = 8  # samples after a zero that show whether it belongs to the signal


def most_bridged(sfreq: float) -> int:
    return max(int(LONGEST_BRIDGE * sfreq), 1)


class Screened(NamedTuple):
    samples: np.ndarray  # (n_channels, n_rows). A short blank is filled in, and a long one is NaN
    blank: np.ndarray  # (n_rows,)
    zero: np.ndarray  # (n_rows,), the blanks that were zeros


class Screen:
    """Finds blanks in chunks. It holds rows back only while they may turn out to be the beginning of one."""

    def __init__(self, sfreq: float, *, zeros_are_blank: bool = False, zero_within: np.ndarray | float = 0.0) -> None:
        self._zero_within = zero_within
        self._sfreq, self._zeros_are_blank = sfreq, zeros_are_blank
        self._long_freeze = max(round(_LONG_FREEZE * sfreq), _AFTER)
        self._long_zeros = max(round(_LONG_ZEROS * sfreq), _AFTER)
        self._samples: np.ndarray | None = None  # the last rows that were given out, and then the held ones
        self._invalid = np.zeros(0, bool)
        self._n_given = 0

    def push(self, samples: np.ndarray, invalid: np.ndarray, *, final: bool = False) -> Screened:
        """The rows that can be judged now. ``samples`` is never changed."""
        if self._samples is not None:
            samples = np.concatenate([self._samples, samples], axis=1)
        invalid = np.concatenate([self._invalid, invalid])
        zero, frozen = _zero_rows(samples, self._zero_within), _repeated_rows(samples)
        first = self._n_given
        stop = samples.shape[1] if final else max(self._judged(zero, frozen, invalid), first)
        if zero.any() or frozen.any() or invalid.any():
            zero = self._blank_zeros(samples, zero)
            blank = zero | invalid | _long_runs(frozen, self._long_freeze)
            filled = _filled(samples, blank, zero, most_bridged(self._sfreq)) if blank.any() else samples
        else:
            blank, filled = zero, samples
        context = max(stop - self._long_freeze - _AFTER, 0) if not final else stop
        self._samples, self._invalid = samples[:, context:].copy(), invalid[context:]
        self._n_given = stop - context
        return Screened(filled[:, first:stop], blank[first:stop], zero[first:stop])

    def _judged(self, zero: np.ndarray, frozen: np.ndarray, invalid: np.ndarray) -> int:
        """The number of rows whose verdict no later row can change."""
        n_rows = len(zero)
        if not (zero[-_AFTER:].any() or frozen[-1:].any() or invalid[-1:].any()):
            return n_rows
        sure = _long_runs(zero, self._long_zeros) | _long_runs(frozen, self._long_freeze)
        sure |= _long_runs(invalid, most_bridged(self._sfreq) + 1)
        stop = n_rows
        if len(recent := np.flatnonzero((zero & ~sure)[-_AFTER:])):
            stop = max(n_rows - _AFTER, 0) + int(recent[0])
        while stop and (zero[stop - 1] or frozen[stop - 1] or invalid[stop - 1]) and not sure[stop - 1]:
            stop -= 1
        return stop

    def _blank_zeros(self, samples: np.ndarray, zero: np.ndarray) -> np.ndarray:
        """Zeros are signal where they are brief and the signal passes through them, as whole numbers around 0 do."""
        if self._zeros_are_blank or not zero.any():
            return zero
        starts, stops = _true_runs(zero)
        following = samples[:, np.minimum(stops[:, None] + np.arange(_AFTER), len(zero) - 1)]
        moving, far = _far_from_zero(following)
        blank = (2 * far.sum(axis=0) > moving.sum(axis=0)) | (stops - starts >= self._long_zeros)
        found = zero.copy()
        found[zero] = np.repeat(blank, stops - starts)
        return found


def _far_from_zero(following: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which channels move in the samples along the last axis, and which of those could not have come from zero."""
    with np.errstate(invalid="ignore"):
        largest_step = np.abs(np.diff(following)).max(axis=-1)
        moving = largest_step > 0
        return moving, moving & (np.abs(following[..., 0]) > 4 * largest_step)


def is_half_started(samples: np.ndarray) -> bool:
    """Whether the first row lacks half of its channels, as when only one of a Cyton and its Daisy has sent yet."""
    if samples.shape[1] <= _AFTER or len(samples) < 8:
        return False
    moving, far = _far_from_zero(samples[:, 1 : 1 + _AFTER])
    return bool(moving.any() and 3 * np.sum(far & (samples[:, 0] == 0)) > moving.sum())


def may_have_blanks(samples: np.ndarray, zero_within: np.ndarray | float = 0.0) -> bool:
    """A quick look at a whole file, most of which have none."""
    repeated = _repeated_rows(samples)
    return bool(_zero_rows(samples, zero_within).any() or (repeated[1:] & repeated[:-1]).any())


def _zero_rows(samples: np.ndarray, within: np.ndarray | float) -> np.ndarray:
    zero = np.ones(samples.shape[1], bool)
    for channel, most in zip(samples, np.broadcast_to(within, len(samples)), strict=True):
        zero &= np.abs(channel) <= most if most else channel == 0
        if not zero.any():
            break
    return zero


def _repeated_rows(samples: np.ndarray) -> np.ndarray:
    repeated = np.zeros(samples.shape[1], bool)
    repeated[1:] = True
    for channel in samples:
        repeated[1:] &= channel[1:] == channel[:-1]
        if not repeated.any():
            break
    return repeated


def _true_runs(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts, stops = runs(flags)
    return starts[flags[starts]], stops[flags[starts]]


def _long_runs(flags: np.ndarray, least: int) -> np.ndarray:
    starts, stops = runs(flags)
    return np.repeat(flags[starts] & (stops - starts >= least), stops - starts)


def _filled(samples: np.ndarray, blank: np.ndarray, zero: np.ndarray, longest: int) -> np.ndarray:
    filled, n_rows = samples.copy(), len(blank)
    for start, stop in zip(*_true_runs(blank), strict=True):
        if stop - start > longest or stop - start == n_rows:
            filled[:, start:stop] = np.nan
        elif stop == n_rows:
            filled[:, start:stop] = samples[:, [start - 1]]
        elif start == 0 or zero[start]:  # a device sends zeros as it starts, so what came before may be unrelated
            filled[:, start:stop] = samples[:, [stop]]
        else:
            filled[:, start:stop] = line_between(samples[:, [start - 1]], samples[:, [stop]], stop - start)
    return filled


def line_between(before: np.ndarray, after: np.ndarray, count: int) -> np.ndarray:
    """``count`` samples on the straight line between two, which have the shape (n_channels, 1)."""
    with np.errstate(invalid="ignore"):
        return before + (after - before) * np.arange(1, count + 1) / (count + 1)
