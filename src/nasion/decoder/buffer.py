"""A live signal, filtered and kept for a while, with its markers placed on it."""

from bisect import insort
from collections.abc import Sequence
from typing import Any

import numpy as np

from nasion.decoder.clock import StreamClock, Timed
from nasion.decoder.history import History
from nasion.decoder.model import Model
from nasion.decoder.rejection import Rejection
from nasion.devices.clock import place
from nasion.devices.table import SLOWEST
from nasion.dsp.resampling import n_samples
from nasion.errors import InputError, listing, warn
from nasion.io.events import spell
from nasion.stages.window import WindowStage

_LATEST_MARKER = 120.0  # seconds by which a marker may trail its samples


def marker_text(code: Any) -> str:
    return spell(code if isinstance(code, str | bytes) else np.ravel(code)[0])  # LSL delivers a list of one


class SignalBuffer:
    """What a ``Stream`` and a ``Selector`` share. Samples are numbered from the first that was pushed.

    ``span`` is the seconds from a marker within which its windows lie.
    """

    def __init__(self, model: Model, sfreq: float, span: tuple[float, float]) -> None:
        if not SLOWEST <= sfreq < np.inf:
            raise InputError(f"sfreq = {sfreq} is not allowed. Give the source's rate in Hz.")
        self._model, self._sfreq, self._inputs = model, sfreq, model.design.inputs
        self._filters, self.window = model.stages(sfreq)
        self._before = self.window.past - min(n_samples(span[0], sfreq), 0)
        reach = self._before + max(n_samples(span[1], sfreq), self.window.size)
        keep = reach + n_samples(_LATEST_MARKER, sfreq)
        self._history = History(len(model.design.channels), keep)
        self._rejection = Rejection(model.design, sfreq, keep) if model.rejects else None
        self._clock = StreamClock(sfreq, len(self._inputs), self.window.size / sfreq)
        self._n_pushed, self._origin = 0, 0.0  # from which time runs on, for samples that come without any
        self._markers: list[tuple[float, str]] = []  # whose samples have not come yet

    @property
    def count(self) -> int:
        """How many samples have come."""
        return self._history.count

    def mark(self, time: float, code: str) -> None:
        if not np.isfinite(time):
            raise InputError(f"A marker's time must be a number of seconds; got {time}.")
        insort(self._markers, (float(time), code), key=lambda marker: marker[0])

    def push(self, chunk: Any, times: Any = None, gaps: Sequence[int] | None = None) -> None:
        """As ``Stream.push``."""
        chunk = np.asarray(chunk, dtype=np.float64)
        if chunk.ndim != 2 or len(chunk) != len(self._inputs):
            raise InputError(
                f"A chunk must have the shape ({len(self._inputs)}, n_samples), "
                f"with the rows {listing(self._inputs)}; got {chunk.shape}."
            )
        if not chunk.size:
            return
        if times is None:
            times = round(self._origin, 9) + (self._n_pushed + np.arange(chunk.shape[1])) / self._sfreq
            gaps = [] if gaps is None and not self._clock.n_held else gaps
        times = np.asarray(times, dtype=np.float64)
        if times.shape != chunk.shape[1:] or not np.isfinite(times).all():
            raise InputError(f"times must hold a number for each of the {chunk.shape[1]} samples; got {times.shape}.")
        self._n_pushed += len(times)
        self._origin = times[-1] - (self._n_pushed - 1) / self._sfreq
        if gaps is None:
            self._append(self._clock.push(chunk, times))
        else:
            self.flush()
            self._append(Timed(chunk, times, times, list(gaps)))

    def flush(self) -> None:
        """Settle the late samples that still wait to catch up."""
        if self._clock.n_held:
            self._append(self._clock.flush())

    def _append(self, timed: Timed) -> None:
        if not len(timed.times):
            return
        samples = self._model.without_silent(timed.samples)
        self._history.append(self._filters.push(samples, timed.gaps), timed.times, timed.gaps, timed.stamps)
        if self._rejection:
            self._rejection.push(samples, timed.times, timed.gaps)

    def placed_markers(self) -> list[tuple[int, str]]:
        """The markers whose samples have come since the last call, each with its sample, in time order."""
        placed = []
        while self._markers and self.count and self._markers[0][0] <= self.time_of(self.count - 1):
            time, code = self._markers.pop(0)
            if (sample := self._sample_at(time)) is not None:
                placed.append((sample, code))
        return placed

    def time_of(self, sample: int) -> float:
        return float(self._history.times[sample - self._history.first])

    def is_whole(self, start: int, size: int, anchor: int) -> bool:
        """Whether a window has no sample missing or beyond ``reject``, and no gap between it and its marker's."""
        history = self._history
        last = start + size - 1 - history.first
        latest = min(max(last, anchor - history.first), history.count - history.first - 1)
        if start < history.first or history.floors[last] > start or history.stretches[latest] > min(start, anchor):
            return False
        return not (self._rejection and self._rejection.rejects(start, size))

    def cut(self, window: WindowStage, starts: Sequence[int]) -> np.ndarray:
        """Whole windows (n_windows, n_channels, n_times)."""
        history = self._history
        places = np.array(starts) - history.first
        return window.cut(history.signal, places, np.maximum(history.floors[places] - history.first, 0))

    def _sample_at(self, time: float) -> int | None:
        """A marker's sample; None if it fell into a gap."""
        history = self._history
        held = history.count - history.first
        # Searched from the end, where markers nearly always are.
        for span in (4096, held):
            earlier = np.flatnonzero(history.times[max(held - span, 0) : held] < time - 1e-7)
            if len(earlier):
                break
        after = max(held - span, 0) + int(earlier[-1]) + 1 if len(earlier) else 0
        if history.first and after <= self._before:
            warn("late-marker", f"A marker came over {_LATEST_MARKER:g} s after its samples, too late for a decision.")
            return None
        # A marker that came with a sample has its very stamp, which may be late by a whole burst.
        first = max(after - round(self._sfreq), 0)
        stamped = np.flatnonzero(np.abs(history.stamps[first : after + 1] - time) < 1e-7)
        if len(stamped):
            return history.first + first + int(stamped[0])
        first = max(after - 1, 0)
        nearest = int(place(np.array([time]), history.times[first : after + 1], self._sfreq)[0])
        return None if nearest < 0 else history.first + first + nearest
