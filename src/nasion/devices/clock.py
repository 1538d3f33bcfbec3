"""The clock model: when each sample was taken, given when it arrived.

A sample's *delay* is its stamp minus its number times the sample period. A link can only add to that, by holding
samples back, and they then catch up. So the lowest delay of the last seconds, the *floor*, gives the sample times, and
only lost samples raise the floor for good.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from nasion.devices.blanks import LONGEST_BRIDGE
from nasion.devices.delays import Jitter, drift_of, jitter_of, steady_period

_FALLING = 0.02  # seconds per second by which a delay must shrink to count as catching up
_LONG_LATE = 0.5  # seconds of late samples in a row from which a loss is suspected
_BEHIND = 1.0  # seconds before a suspected loss that give the level to compare with
_REVIEWS = (1.0, 16.0)  # seconds between two estimates of period and jitter: at first, and at most
_DRIFT_SHOWS = 6.0  # seconds of jittery stamps from which their pace can be told
_LONGEST_PACKET = 2.0  # seconds
_DRIFT = 0.002  # seconds per second by which the floor may rise unseen during a stall
_JUST_BEFORE = 0.1  # seconds
_PASS = 8192  # samples handled at a time
_NEAR = 16  # samples within which the stamps and the counter tell of the same gap


class Patience(NamedTuple):
    """How far the model looks, in seconds."""

    memory: float  # back, for the floor
    late: float  # ahead, in steps of this length, for late samples to catch up
    start: float  # ahead, in steps of this length, for the floor at a start


LIVE = Patience(memory=4.0, late=0.75, start=0.125)
HINDSIGHT = Patience(memory=6.0, late=2.5, start=2.5)


class Clock:
    """Turns stamps into sample times and gaps. How they are cut into chunks never changes the result.

    Samples are held back at a start, and while they are late and may still catch up. ``least_gap`` is the shortest
    rise of the floor that counts, in seconds. A ``period`` and ``jitter`` that were measured on a whole file stay as
    they are; without them, both are learnt on the way.
    """

    def __init__(
        self,
        sfreq: float,
        least_gap: float = 0.0,
        patience: Patience = LIVE,
        period: float | None = None,
        jitter: Jitter | None = None,
    ) -> None:
        self.period = period or 1 / sfreq
        self._sfreq, self._least_gap, self._patience = sfreq, least_gap, patience
        self._jitter = jitter or Jitter(0.6 * self.period)
        self._learns = jitter is None
        self._origin: float | None = None
        self._stamps, self._numbers, self._starts = np.zeros(0), np.zeros(0), np.zeros(0, bool)  # of held samples
        self._shift = 0.0  # samples that the gaps so far would have held; it keeps the floor level across them
        self._past = np.zeros((2, 0))  # the numbers and stamps that the floor rests on
        self._seen: list[np.ndarray] = []  # the same as they came, to learn from
        self._n_settled, self._next_review = 0, self._samples(_REVIEWS[0])
        self._last_stamp = self._last_time = -np.inf
        self._times: list[np.ndarray] = []
        self._gaps: list[int] = []

    def push(
        self, stamps: np.ndarray, numbers: np.ndarray, starts: np.ndarray, *, final: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The times of the samples now settled, oldest first, and whether each follows a gap.

        ``numbers`` count the samples, lost ones included. ``starts`` is True where a gap is known already.
        If ``final``, nothing is held back.
        """
        if self._origin is None and len(stamps):
            self._origin = float(stamps[0])
        origin = self._origin or 0.0
        self._stamps = np.concatenate([self._stamps, stamps - origin])
        self._numbers = np.concatenate([self._numbers, numbers])
        self._starts = np.concatenate([self._starts, starts])
        first = self._n_settled
        while len(self._stamps) and self._advance(final):
            if self._learns and self._n_settled >= self._next_review:
                self._review()
        gaps = np.zeros(self._n_settled - first, bool)
        gaps[np.array(self._gaps, int) - first] = True
        times = np.concatenate([np.zeros(0), *self._times]) + origin
        self._times, self._gaps = [], []
        return times, gaps

    @property
    def _tolerance(self) -> float:
        return max(self._jitter.tolerance, self._least_gap)

    @property
    def _steady(self) -> bool:
        return self._jitter.tolerance < 0.61 * self.period

    @property
    def _set_back(self) -> float:
        return max(25 * self.period, 0.1)

    def _samples(self, seconds: float) -> int:
        return max(round(seconds * self._sfreq), 2)

    def _delays(self, stop: int) -> np.ndarray:
        return self._stamps[:stop] - (self._numbers[:stop] + self._shift) * self.period

    def _past_delays(self) -> np.ndarray:
        return self._past[1] - self._past[0] * self.period

    def _advance(self, final: bool) -> bool:
        """Settle some of the held samples; False if the first of them has to wait."""
        if not self._n_settled or self._starts[0]:
            return self._start(final)
        past, delays = self._past_delays(), self._delays(_PASS)
        memory = self._samples(self._patience.memory)
        floors = minimum_filter1d(np.concatenate([past, delays]), memory, mode="nearest", origin=(memory - 1) // 2)
        before, floors = floors[len(past) - 1 : -1], floors[len(past) :]
        steps = np.diff(self._stamps[: len(delays)], prepend=self._last_stamp)
        self._starts[: len(delays)] |= (steps < -self._set_back) & (delays < before - self._set_back)
        if self._starts[0]:
            return True
        stop = _first(self._starts[: len(delays)], len(delays))
        # Up to the first run of late samples that is long, or whose end is not known yet.
        on_time = np.flatnonzero(delays[:stop] <= before[:stop] + self._tolerance)
        late_runs = np.diff(on_time, prepend=-1) - 1
        on_time = on_time[: _first(late_runs >= self._samples(_LONG_LATE), len(on_time))]
        if not len(on_time):
            return self._judge_late(float(before[0]), final)
        if self._learns:  # a review comes at the same sample whatever the chunks
            on_time = on_time[: np.searchsorted(on_time, self._next_review - self._n_settled - 1) + 1]
        count = int(on_time[-1]) + 1
        self._assign_times(floors[:count], on_time=True)
        return True

    def _look_ahead(self, step: float, target: float, final: bool) -> tuple[np.ndarray, bool] | None:
        """The next delays, until one is down to ``target`` or they stop falling; and whether that much was there.

        None if that takes samples which have not come yet.
        """
        size, level = self._samples(step), np.inf
        for stop in range(size, len(self._stamps) + size + 1, size):
            delays, stamps = self._delays(stop), self._stamps[:stop]
            set_back = np.diff(delays) < -self._set_back
            set_back &= (np.diff(stamps) < -self._set_back) & (delays[1:] < np.minimum.accumulate(delays)[:-1])
            # LSL dates a packet back from its arrival, so packets that come together overlap. That is catching up.
            if np.isfinite(target):
                set_back &= delays[1:] < target - self._set_back
            elif self._learns:
                set_back &= np.diff(stamps) < -_LONGEST_PACKET
            end = 1 + _first(self._starts[1:stop] | set_back, len(delays) - 1)
            if (caught_up := _first(delays[:end] <= target, end)) < end:
                return delays[: caught_up + 1], True
            if end < len(delays):
                self._starts[end] = True
                return delays[:end], False
            if end < stop:
                return (delays, False) if final else None
            if delays[-size:].min() > level - _FALLING * step:
                return delays, True
            level = delays.min()
        raise AssertionError("the last step reaches past the held samples")

    def _start(self, final: bool) -> bool:
        """Find the floor of the first samples, or of those after a gap."""
        if (ahead := self._look_ahead(self._patience.start, -np.inf, final)) is None:
            return False
        delays = ahead[0]
        if self._n_settled:
            self._gaps.append(self._n_settled)
            self._last_time = -np.inf
            self._shift += (delays.min() - self._past_delays().min()) / self.period
        elif self._learns:
            self.period = steady_period(self._stamps[: len(delays)], self._numbers[: len(delays)]) or self.period
            self._jitter = jitter_of(self._delays(len(delays)), self.period, self._samples(1))
        delays = self._delays(len(delays))
        count = _first(delays <= delays.min() + self._tolerance, 0) + 1
        self._assign_times(np.full(count, delays.min()))
        return True

    def _judge_late(self, floor: float, final: bool) -> bool:
        """Tell a stall that catches up, and a clock that wanders, from a loss."""
        if (ahead := self._look_ahead(self._patience.late, floor + self._tolerance, final)) is None:
            return False
        delays, whole = ahead
        level = float(delays.min())
        tolerance = self._tolerance
        if self._learns:  # the link may have just got worse
            tolerance = max(tolerance, jitter_of(delays, self.period, self._samples(1)).tolerance)
        cut_off = not whole and len(delays) < self._samples(_LONG_LATE) and not self._steady
        catching_up = not whole and self._still_falling(delays, tolerance)
        before_gap = len(delays) < min(_NEAR, len(self._stamps)) and self._starts[len(delays)]
        if level <= floor + self._tolerance or before_gap or catching_up or (cut_off and level < floor + 3 * tolerance):
            self._assign_times(np.full(len(delays), floor))
            return True
        past, second = self._past_delays(), self._samples(_BEHIND)
        # The higher of two seconds, so that one early stamp is not taken for the level.
        behind = max(past[-second:].min(), past[-2 * second :][:second].min())
        count = _first(delays <= level + tolerance, 0) + 1
        steps = np.diff(delays[:count], prepend=past[-1])
        n_lost = (level - behind) / self.period
        if self._learns and not (self._steady and abs(n_lost - round(n_lost)) < 0.15):
            tolerance = max(tolerance, LONGEST_BRIDGE)  # a few long packets may all be this late by chance
        near = max(self._samples(_JUST_BEFORE), count)
        risen_again = len(delays) > near and delays[near:].min() > level + tolerance
        if risen_again and not self._steady and level < floor + 3 * tolerance:  # a late packet just before a loss
            self._assign_times(np.full(count, floor))
        elif level - behind > tolerance + _DRIFT * count * self.period and steps.max() > tolerance / 2:
            if lost_after := int(steps.argmax()):
                self._assign_times(np.full(lost_after, floor))
            self._gaps.append(self._n_settled)
            self._last_time = -np.inf
            self._shift += (level - floor) / self.period
            self._assign_times(np.full(count - lost_after, floor))
        else:
            self._past = self._past[:, :0]
            self._assign_times(np.full(count, level))
        return True

    def _still_falling(self, delays: np.ndarray, tolerance: float) -> bool:
        """Whether late samples were catching up when the stream ended."""
        if len(delays) < self._samples(_BEHIND):
            return bool(delays[-1] == delays.min() < delays[0] - tolerance)
        half = len(delays) // 2
        return bool(delays[half:].min() < delays[:half].min() - tolerance)

    def _assign_times(self, floors: np.ndarray, *, on_time: bool = False) -> None:
        """Give the first held samples their times. Later floors rest on their stamps only if they were on time."""
        count = len(floors)
        numbers = self._numbers[:count] + self._shift
        times = numbers * self.period + floors + self._jitter.lift
        self._times.append(np.maximum.accumulate(np.maximum(times, self._last_time)))
        self._last_time, self._last_stamp = self._times[-1][-1], self._stamps[count - 1]
        stamps = self._stamps[:count]
        rested = np.stack([numbers, stamps if on_time else numbers * self.period + floors])
        self._past = np.concatenate([self._past, rested], axis=1)[:, -self._samples(self._patience.memory) :]
        if self._learns:
            self._seen.append(np.stack([numbers, stamps]))
        self._stamps, self._numbers, self._starts = self._stamps[count:], self._numbers[count:], self._starts[count:]
        self._n_settled += count

    def _review(self) -> None:
        longest = self._samples(_REVIEWS[1])
        self._seen = [np.concatenate(self._seen, axis=1)[:, -longest:]]
        numbers, stamps = self._seen[0]
        if self._steady or len(numbers) >= self._samples(_DRIFT_SHOWS):
            drift = drift_of(numbers, stamps - numbers * self.period)
            self.period += float(np.clip(drift, -0.05 * self.period, 0.05 * self.period))
        self._jitter = jitter_of(stamps - numbers * self.period, self.period, self._samples(1))
        self._next_review = self._n_settled + min(self._n_settled, longest)


def _first(flags: np.ndarray, otherwise: int) -> int:
    return int(flags.argmax()) if flags.any() else otherwise


def place(moments: np.ndarray, times: np.ndarray, sfreq: float) -> np.ndarray:
    """The sample whose time is nearest to each moment; -1 where none is within a sample and a half."""
    times = np.maximum.accumulate(times)
    after = np.clip(np.searchsorted(times, moments), 0, len(times) - 1)
    before = np.maximum(after - 1, 0)
    # A moment midway takes the later sample, also once both have been rounded to microseconds in a file.
    nearest = np.where(moments - times[before] < times[after] - moments - 1e-5, before, after)
    return np.where(np.abs(times[nearest] - moments) <= 1.5 / sfreq, nearest, -1)
