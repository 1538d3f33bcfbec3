"""The samples that were lost, by a device's sample or packet counter."""

from dataclasses import dataclass

import numpy as np

from nasion.dsp.runs import runs

_USUAL_CYCLES = (100, 101, 128, 129, 200, 201, 250, 256, 65536)
_ENOUGH = 4096  # counts that show the step
_LARGEST_PACKET = 128  # samples
_GANGLION_CYCLE = 100


@dataclass
class Counter:
    """Follows a counter through chunks. It may wrap, step by 2, or number packets of several samples."""

    step: float
    packet: int  # samples that share a count
    cycle: float | None  # the count at which it is back at 0
    exact: bool = True  # whether packets are all of one size, so that a skip gives the number of samples
    falls_are_gaps: bool = True  # without a cycle; False where a wrap may just not have been seen yet
    _last: float = np.nan
    _run: int = 0  # samples so far with the last count
    _before_last: float = np.nan

    def least_gap(self, sfreq: float) -> float:
        """The shortest pause in seconds that stamps still have to show: the counter misses only whole cycles."""
        cycle = self.cycle / self.step * self.packet / sfreq if self.cycle else 0.0
        return min(max(0.75 * cycle, 0.25), 0.75)

    def lost(self, counts: np.ndarray) -> np.ndarray:
        """The number of samples lost before each one; infinite where some were, but the counter cannot say how many."""
        lost = np.zeros(len(counts))
        if not len(counts):
            return lost
        counts = np.concatenate([[self._last], np.rint(counts)])
        if self.cycle:
            counts = _remainder(counts, self.cycle)
        starts, stops = runs(counts)
        lengths = stops - starts
        lengths[0] += self._run - 1
        before, after = counts[starts[:-1]], counts[starts[1:]]
        jumps = _remainder(after - before, self.cycle) if self.cycle else after - before
        # A packet may have begun before the stream did, and a Ganglion's packet 0 holds one sample.
        earlier = np.concatenate([[self._before_last], before])
        partial = np.isnan(earlier[:-1]) | (before == 0)
        held = np.where(partial, np.maximum(lengths[:-1], self.packet), lengths[:-1])
        if self.exact:
            missing = np.maximum(jumps / self.step * self.packet - held, 0)
            missing[missing != np.floor(missing)] = np.inf
        else:
            missing = np.where(jumps > self.step, np.inf, 0.0)
        missing[jumps < 0] = np.inf if self.falls_are_gaps else 0.0
        missing[np.isnan(jumps)] = 0.0
        lost[starts[1:] - 1] = missing
        self._last, self._run, self._before_last = counts[-1], int(lengths[-1]), earlier[-1]
        return lost


def _remainder(values: np.ndarray, cycle: float) -> np.ndarray:
    return values - cycle * np.floor(values / cycle)  # several times faster than % on floats


def find_counter(counts: np.ndarray, cycle: float | None = None, *, whole: bool = True) -> Counter | None:
    """How ``counts`` count, or None if they do not.

    ``cycle`` is the device's, if that is known. Unless they are ``whole``, the counts are only a stream's first.
    """
    counts = np.rint(counts[np.isfinite(counts)])
    starts, stops = runs(counts)
    values, lengths = counts[starts], (stops - starts)[1:-1]
    if len(values) < 3:
        return None
    packet = int(np.quantile(lengths[:_ENOUGH], 0.5, method="higher"))
    if packet > _LARGEST_PACKET:  # it numbers trials
        return None
    exact = bool(np.mean(lengths == packet) > 0.8)
    cycles = [cycle, *_cycles_shown(values)] if whole else [cycle]
    fits = []
    for candidate in dict.fromkeys(cycles):
        jumps = _remainder(np.diff(values), candidate) if candidate else np.diff(values)
        step = float(np.quantile(jumps[:_ENOUGH], 0.5, method="lower"))
        regular = float(np.mean((jumps == step) | (jumps == 0)))
        if step > 0 and regular > 0.5:
            fits.append((regular, Counter(step, packet, candidate, exact, whole)))
    return max(fits, key=lambda fit: fit[0])[1] if fits else None


def _cycles_shown(values: np.ndarray) -> list[float]:
    """The cycles that a counter's wraps suggest. A single fall from an unusual count is a restart, not a wrap."""
    before, after = values[:-1], values[1:]
    step = float(np.median(np.diff(values[:_ENOUGH])))
    cycle = float(values.max() - values.min() + step)
    wraps = int(np.sum((before > values.max() - step) & (after < values.min() + step)))
    cycles = [cycle] if wraps > 1 or (wraps and cycle in _USUAL_CYCLES) else []
    if (after < before).any():  # in a short file, the counts next to the wrap may be among the lost ones
        cycles += [usual for usual in (128, 256, 65536) if usual - 12 < values.max() < usual]
    if np.any((before == 0) & (after == 101)) or np.any((before == 200) & (after == 101)):
        cycles.append(_GANGLION_CYCLE)  # without its accelerometer, a Ganglion counts 0 and then from 101
    return cycles
