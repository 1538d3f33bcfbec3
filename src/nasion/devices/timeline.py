"""From the rows that a device sent to an even series of samples with their times and gaps."""

from dataclasses import dataclass

import numpy as np

from nasion.devices.blanks import Screen, is_half_started, line_between, most_bridged
from nasion.devices.clock import LIVE, Clock
from nasion.devices.counter import Counter, find_counter
from nasion.devices.rows import Rows
from nasion.devices.table import GENERIC, Device

_OPENING = 0.5  # seconds of a stream from which its counter is learnt
_STALE = 0.25  # seconds; what comes before a restart within them was left in a buffer from an earlier session
_STALE_PAUSE = 1.0  # seconds between two stamps that tell of such a restart
_UNCHANGED = 1e-5  # seconds within which a stamp is its sample's time as it stands


@dataclass
class Block:
    """Samples that are settled. They follow those of the block before."""

    samples: np.ndarray  # (n_channels, n_samples); NaN where a long run of rows held no signal
    times: np.ndarray  # (n_samples,), on the clock of the stamps, or without stamps in seconds from the first row
    gaps: np.ndarray  # the places in this block that follow a gap
    bridged: np.ndarray  # (n_samples,), True where a sample was lost or blank and has been filled in
    blank: np.ndarray  # (n_samples,), True where a sample is NaN because its row held no signal
    sample_of_row: np.ndarray  # for each row that went into this block, its sample as counted from the very first
    n_dropped: int = 0  # start-up rows. Each has the next sample in ``sample_of_row``


class Timeline:
    """Reads a stream chunk by chunk, from its past alone. How it is cut into chunks never changes the result.

    Start-up rows are dropped, short losses are bridged, and stamps become sample times and gaps. Rows are held back
    for the first quarter of a second (half, with a counter), and while it is open whether late samples will catch up:
    for ``patience`` seconds, or for as long as they are catching up.
    """

    def __init__(self, sfreq: float, device: Device | None = None, patience: float = 2 * LIVE.late) -> None:
        self.sfreq, self._device = sfreq, device or GENERIC
        self._patience = LIVE._replace(late=patience / 2)
        self._screen = Screen(sfreq, zeros_are_blank=self._device.starts_with_zeros)
        self._counter: Counter | None = None
        self._clock: Clock | None = None
        self._unscreened = self._unopened = self._untimed = Rows.of(np.zeros((1, 0)))
        self._opened = False
        self._trims = True
        self._number = -1.0  # of the last row, lost samples included
        self._n_samples = self._n_stale = 0
        self._last: np.ndarray | None = None  # the last sample that was given out
        self._last_time = np.nan
        self._gap_waits = False  # a gap whose first rows were dropped

    @property
    def period(self) -> float:
        """The seconds between two samples, as the stamps so far show them."""
        return self._clock.period if self._clock else 1 / self.sfreq

    def push(
        self,
        samples: np.ndarray,
        stamps: np.ndarray | None = None,
        counts: np.ndarray | None = None,
        invalid: np.ndarray | None = None,
        *,
        final: bool = False,
    ) -> Block:
        """Take the EEG (n_channels, n_rows), and return what is now settled; if ``final``, all of it.

        For each row, ``stamps`` are in seconds, ``counts`` are the device's counter, and ``invalid`` is True where the
        device says that it made the row up. Give the same of them in each call.
        """
        rows = Rows.of(samples, stamps, counts, invalid)
        return self._advance(rows if final else rows.copy(), final)

    def flush(self) -> Block:
        """What is still held back, once the stream has ended."""
        return self._advance(self._unscreened[:0], True)

    def _advance(self, rows: Rows, final: bool) -> Block:
        rows = self._screened(rows, final)
        if self._opened:
            self._count(rows)
        else:
            rows = self._opening(rows, final)
        restarts = rows.restarts | (rows.lost > most_bridged(self.sfreq))
        numbers = self._number + np.cumsum(1 + np.where(np.isfinite(rows.lost), rows.lost, 0.0))
        if len(rows):
            self._number = numbers[-1]
        times, gaps = self._timed(rows, numbers, restarts, final)
        rows = self._untimed + rows
        rows, self._untimed = rows[: len(times)], rows[len(times) :]
        return self._assembled(rows, np.where(np.abs(times - rows.stamps) < _UNCHANGED, rows.stamps, times), gaps)

    def _opening(self, rows: Rows, final: bool) -> Rows:
        """No rows until there are enough to learn the counter from; then those from the device's real start on."""
        self._unopened += rows
        rows = self._unopened
        counted = np.isfinite(rows.counts[:1]).any()
        enough = max(round((_OPENING if counted else _STALE) * self.sfreq), 2)
        if not len(rows) or (len(rows) < enough and not final):
            return rows[:0]
        self._opened, self._unopened = True, rows[:0].copy()
        self._counter = self._find_counter(rows.counts, enough) if counted else None
        self._count(rows)
        self._n_stale = _stale_rows(rows, self.sfreq) if self._trims else 0
        rows.lost[self._n_stale], rows.restarts[self._n_stale] = 0.0, False
        return rows[self._n_stale :]

    def _count(self, rows: Rows) -> None:
        if self._counter:
            rows.lost = self._counter.lost(rows.counts)

    def _find_counter(self, counts: np.ndarray, enough: int) -> Counter | None:
        return find_counter(counts[:enough], self._device.counter_cycle, whole=False)

    def _timed(
        self, rows: Rows, numbers: np.ndarray, restarts: np.ndarray, final: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        if not self._clock and np.isfinite(rows.stamps[:1]).any():
            self._clock = Clock(
                self.sfreq, self._counter.least_gap(self.sfreq) if self._counter else 0.0, self._patience
            )
        if not self._clock:
            return numbers / self.sfreq, restarts
        return self._clock.push(rows.stamps, numbers, restarts, final=final)

    def _screened(self, rows: Rows, final: bool) -> Rows:
        if not len(rows) and not len(self._unscreened):
            return rows
        screened = self._screen.push(rows.samples, rows.blank, final=final)
        rows = self._unscreened + rows
        rows, self._unscreened = rows[: len(screened.blank)], rows[len(screened.blank) :]
        rows.samples, rows.blank, rows.zero = screened
        return rows

    def _assembled(self, rows: Rows, times: np.ndarray, gaps: np.ndarray) -> Block:
        """Drop the zeros that follow a gap, and put in the samples that were lost."""
        n_stale, self._n_stale = self._n_stale, 0
        filled = rows.blank & ~np.isnan(rows.samples[0])
        kept, gaps = self._after_gaps(rows.zero & filled, gaps)
        lost = np.where(gaps | ~kept, 0, rows.lost).astype(int)
        places = np.cumsum(lost + kept) - kept  # of each row in the block
        samples, bridged, blank = rows.samples, filled, rows.blank & ~filled
        if lost.any() or not kept.all():
            source = np.repeat(np.arange(len(rows)), lost + kept)
            samples, bridged, blank, times = samples[:, source], bridged[source], blank[source], times[source]
            for place, count in zip(places[lost > 0].tolist(), lost[lost > 0].tolist(), strict=True):
                first = place - count
                before = samples[:, [first - 1]] if first or self._last is None else self._last
                samples[:, first:place] = line_between(before, samples[:, [place]], count)
                began = times[first - 1] if first else self._last_time
                times[first:place] = np.linspace(began, times[place], count + 2)[1:-1]
                bridged[first:place] = True
        sample_of_row = self._n_samples + np.concatenate([np.zeros(n_stale, int), places])
        if len(times):
            self._last, self._last_time = samples[:, -1:].copy(), times[-1]
            self._n_samples += len(times)
        return Block(samples, times, places[gaps], bridged, blank, sample_of_row, n_stale + int(np.sum(~kept)))

    def _after_gaps(self, zero: np.ndarray, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which rows are kept, and which of those follow a gap."""
        kept, gaps = np.ones(len(gaps), bool), gaps.copy()
        if self._gap_waits and len(gaps):
            gaps[0], self._gap_waits = True, False
        for row in np.flatnonzero(zero).tolist():
            if gaps[row] and self._trims:
                kept[row] = gaps[row] = False
                if row + 1 < len(gaps):
                    gaps[row + 1] = True
                else:
                    self._gap_waits = True
        return kept, gaps


def _stale_rows(rows: Rows, sfreq: float) -> int:
    """How many rows come before the device's real start."""
    rows = rows[: max(round(_STALE * sfreq), 2)]
    restarts = rows.lost[1:] > most_bridged(sfreq)
    restarts |= np.diff(rows.stamps) > _STALE_PAUSE
    restarts |= rows.zero[:-1] & ~rows.zero[1:]
    n_stale = int(np.flatnonzero(restarts)[-1]) + 1 if restarts.any() else 0
    return n_stale + is_half_started(rows.samples[:, n_stale:])
