"""The timeline of a whole file: it learns counter, period and jitter from all of it, and waits longer."""

import numpy as np

from nasion.devices.blanks import Screen
from nasion.devices.clock import HINDSIGHT, Clock
from nasion.devices.counter import Counter, find_counter
from nasion.devices.delays import drift_of, jitter_of, steady_period
from nasion.devices.rates import sample_period
from nasion.devices.rows import Rows
from nasion.devices.table import GENERIC, Device
from nasion.devices.timeline import Block, Timeline

_ALL_BLANK = 0.9  # a file with more blank rows than this is flat, and is left as it is
_LEAST_BACKLOG = 0.1  # seconds of delay, well above what a clock drifts in the next
_LONGEST_BACKLOG = 30.0  # seconds within which a link may still deliver what it held back
_SHOWS_PACE = 5.0  # seconds; fewer, in bursts, are no match for a stated rate
_SHORTEST_STRETCH = 500  # samples over which a drift can be told


class Hindsight(Timeline):
    """Unless it ``trims``, start-up rows are filled in and not dropped, so that the file's own time base holds."""

    def __init__(self, sfreq: float, device: Device, *, trims: bool, zero_within: np.ndarray | float = 0.0) -> None:
        super().__init__(sfreq, device)
        self._screen = Screen(sfreq, zeros_are_blank=device.starts_with_zeros, zero_within=zero_within)
        self._trims, self._period = trims, 1 / sfreq
        self.exact = True  # the stamps were computed from a rate, and not taken on arrival

    @property
    def period(self) -> float:
        return self._period

    def read(self, rows: Rows) -> Block:
        return self._advance(rows, True)

    def _screened(self, rows: Rows, final: bool) -> Rows:
        if rows.blank.mean() > _ALL_BLANK:
            rows.blank = np.zeros(len(rows), bool)
        screened = self._screen.push(rows.samples, rows.blank, final=True)
        if screened.blank.mean() <= _ALL_BLANK:
            rows.samples, rows.blank, rows.zero = screened
        else:
            rows.blank = np.zeros(len(rows), bool)
        return rows

    def _find_counter(self, counts: np.ndarray, enough: int) -> Counter | None:
        return find_counter(counts, self._device.counter_cycle)

    def _timed(
        self, rows: Rows, numbers: np.ndarray, restarts: np.ndarray, final: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        if np.isnan(rows.stamps[0]):
            return numbers / self.sfreq, restarts
        stamps = rows.stamps - rows.stamps[0]
        period = self._first_period(stamps, numbers)
        counter = self._counter
        # A column that merely numbers the rows looks like a counter, but would not show a loss.
        vouches = counter and (counter.cycle or rows.lost.any() or self._device is not GENERIC)
        least_gap = counter.least_gap(self.sfreq) if counter and vouches else 0.0
        times, gaps = _fitted(rows.stamps, numbers, restarts, period, least_gap)
        caught_up = _without_backlogs(rows.stamps, times, numbers, gaps & ~restarts, period)
        if caught_up is not rows.stamps:
            times, gaps = _fitted(caught_up, numbers, restarts, period, least_gap)
        drift = _drift_between(gaps, numbers, caught_up - rows.stamps[0] - numbers * period)
        self._period = period + drift if abs(drift) < 0.01 * period else period
        if abs(self._period / period - 1) > 8e-4:
            times, gaps = _fitted(caught_up, numbers, restarts, self._period, least_gap)
        unevenness = np.abs(np.diff(stamps) - np.diff(numbers) * self._period)[~gaps[1:]]
        self.exact = not (unevenness > 0.04 * period).any()
        return times, gaps

    def _first_period(self, stamps: np.ndarray, numbers: np.ndarray) -> float:
        period = sample_period(stamps, numbers)
        if abs(period * self.sfreq - 1) > 0.02:  # frequent losses slow the pace over long spans, but not over short
            short = sample_period(stamps, numbers, longest=round(self.sfreq / 8) + 1)
            if abs(short * self.sfreq - 1) < 0.02:
                return short
            brief = len(stamps) < _SHOWS_PACE * self.sfreq and not steady_period(stamps, numbers)
            if brief and numbers[-1] < len(stamps):  # with losses counted, the stamps say more than a rough rate did
                return 1 / self.sfreq
        return period if period > 0 else 1 / self.sfreq


def _fitted(
    stamps: np.ndarray, numbers: np.ndarray, restarts: np.ndarray, period: float, least_gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """The sample times, and whether each sample follows a gap."""
    delays = stamps - stamps[0] - numbers * period
    if len(delays) < 2 or _is_steady(delays, period):
        return stamps, restarts
    jitter = jitter_of(delays, period, max(round(1 / period), 2))
    times, gaps = Clock(1 / period, least_gap, HINDSIGHT, period, jitter).push(stamps, numbers, restarts, final=True)
    return _centred(times, stamps, numbers, gaps, jitter.tolerance) if jitter.lift else times, gaps


def _without_backlogs(
    stamps: np.ndarray, times: np.ndarray, numbers: np.ndarray, gaps: np.ndarray, period: float
) -> np.ndarray:
    """The stamps, but on time where a supposed gap was made up for later: lost samples never come back."""
    mended = stamps
    for first in np.flatnonzero(gaps).tolist():
        rise = times[first] - times[first - 1] - period
        if rise < _LEAST_BACKLOG or mended[first] != stamps[first]:
            continue
        ahead = slice(first, first + round(_LONGEST_BACKLOG / period))
        on_time = times[first - 1] + (numbers[ahead] - numbers[first - 1]) * period
        lateness = stamps[ahead] - on_time
        back = int(np.argmax(lateness < rise / 8))
        if abs(lateness[back]) < rise / 8:
            mended = mended.copy() if mended is stamps else mended
            mended[first : first + back] = on_time[:back]
    return mended


def _is_steady(delays: np.ndarray, period: float) -> bool:
    """Whether stamps are so even that they are the sample times as they stand: the usual case, and a quick one."""
    return bool(np.ptp(np.diff(delays)) < 0.7 * period)


def _centred(times: np.ndarray, stamps: np.ndarray, numbers: np.ndarray, gaps: np.ndarray, reach: float) -> np.ndarray:
    """Times on the line through each stretch's stamps, for jitter that goes both ways."""
    times = times.copy()
    for stretch in np.split(np.arange(len(times)), np.flatnonzero(gaps)):
        near = stretch[np.abs(stamps[stretch] - times[stretch]) <= 2 * reach]
        if len(near) >= _SHORTEST_STRETCH / 10:
            line = np.polynomial.Polynomial.fit(numbers[near], stamps[near] - stamps[near[0]], 1)
            fitted = stamps[near[0]] + line(numbers[stretch])
            if np.abs(fitted - times[stretch]).max() <= 2 * reach:  # else the clock wanders
                times[stretch] = fitted
    return times


def _drift_between(gaps: np.ndarray, numbers: np.ndarray, delays: np.ndarray) -> float:
    """The drift of the longest unbroken stretches, if any is long enough to tell."""
    edges = np.concatenate([[0], np.flatnonzero(gaps), [len(gaps)]])
    lengths = np.diff(edges)
    longest = np.argsort(-lengths)[:16]
    if lengths.max() < _SHORTEST_STRETCH:
        return 0.0
    stretches = [slice(edges[place], edges[place + 1]) for place in longest]
    drifts = [drift_of(numbers[stretch], delays[stretch]) for stretch in stretches]
    return float(np.average(drifts, weights=lengths[longest].astype(float) ** 2))
