"""A decoder that takes samples as they come."""

from bisect import insort
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nasion.decoder.clock import Clock
from nasion.decoder.history import History
from nasion.decoder.model import Model
from nasion.dsp.resampling import n_samples
from nasion.errors import InputError, listing, warn
from nasion.io.events import event_key, spell
from nasion.stages.window import offsets

_LATEST_MARKER = 120.0  # seconds by which a marker may trail its samples
_SLOWEST = 20.0  # Hz
_BATCH = 512


@dataclass(frozen=True)
class Decision:
    onset: float  # the window's start, on the clock of ``times``
    predicted: str
    probabilities: dict[str, float]
    event: str | None = None  # the code of the marker that it answers


class Stream:
    """Made by ``Decoder.stream``. How samples are cut into chunks, and when markers come, changes no decision."""

    def __init__(self, model: Model, every: float | None, sfreq: float, events: Sequence[str | int] | None) -> None:
        if not _SLOWEST <= sfreq < np.inf:
            raise InputError(f"sfreq = {sfreq} is not allowed. Give the source's rate in Hz.")
        design = model.design_for(events)
        self._model, self._sfreq = model, sfreq
        self._every = None if every is None else model.check_every(every, sfreq)
        self._inputs, self._codes = design.inputs, design.class_of()
        self._filters, self._window = model.stages(sfreq)
        pieces = offsets(design.window or (0.0, design.length), design.length, design.step)
        self._shifts = [n_samples(shift, sfreq) for shift in pieces.tolist()]
        reach = self._window.past + self._window.size + max(map(abs, self._shifts))
        self._history = History(len(design.channels), reach + n_samples(_LATEST_MARKER, sfreq))
        self._clock = Clock(sfreq)
        self._markers: list[tuple[float, str]] = []  # whose samples have not come yet
        self._waiting: list[tuple[int, int, str]] = []  # windows by start, with their marker's sample and code
        self._slides = 0
        self._unit_checked = False
        # Builds whatever the method caches, so that the first decision is as quick as the others.
        model.decide(np.random.default_rng(0).normal(0, model.method.scale_, (1, *model.method.shape_)))

    def mark(self, time: float, code: str | int) -> list[Decision]:
        """Tell of a marker, on the clock of ``times``. Returns the decisions now due."""
        code = code if isinstance(code, str | bytes) else np.ravel(code)[0]  # LSL delivers a list of one
        if self._every or event_key(code) not in self._codes:
            return []
        if not np.isfinite(time):
            raise InputError(f"A marker's time must be a number of seconds; got {time}.")
        insort(self._markers, (float(time), spell(code)))
        return self._due()

    def push(self, chunk: Any, times: Any = None) -> list[Decision]:
        """Take (n_channels, n_samples) in volts, and return the decisions now due.

        ``times`` (n_samples,) are in seconds, and reveal gaps. Without them, time runs steadily from 0.
        """
        chunk, history = np.asarray(chunk, dtype=np.float64), self._history
        if chunk.ndim != 2 or len(chunk) != len(self._inputs):
            raise InputError(
                f"A chunk must have the shape ({len(self._inputs)}, n_samples), "
                f"with the rows {listing(self._inputs)}; got {chunk.shape}."
            )
        if not chunk.size:
            return []
        if times is None:
            held = history.count - history.first
            origin = history.times[held - 1] - (history.count - 1) / self._sfreq if held else 0.0
            times = round(origin, 9) + (history.count + np.arange(chunk.shape[1])) / self._sfreq
        times = np.asarray(times, dtype=np.float64)
        if times.shape != chunk.shape[1:] or not np.isfinite(times).all():
            raise InputError(f"times must hold a number for each of the {chunk.shape[1]} samples; got {times.shape}.")
        gaps = self._clock.gaps(times)
        history.append(self._filters.push(self._model.without_silent(chunk), gaps), times, gaps)
        return self._due()

    def unbroken_since(self) -> int:
        """The sample since which the signal has been unbroken."""
        history = self._history
        return int(history.floors[history.count - history.first - 1]) if history.count else 0

    def _due(self) -> list[Decision]:
        history, size = self._history, self._window.size
        while (
            self._markers and history.count and self._markers[0][0] <= history.times[history.count - history.first - 1]
        ):
            time, code = self._markers.pop(0)
            if (sample := self._sample_at(time)) is not None:
                for shift in self._shifts:
                    insort(self._waiting, (sample + shift, sample, code))
        while self._every and (start := n_samples(self._slides * self._every, self._sfreq)) + size <= history.count:
            self._waiting.append((start, start, ""))
            self._slides += 1
        n_ready = sum(start + size <= history.count for start, _, _ in self._waiting)
        ready = [window for window in self._waiting[:n_ready] if self._is_whole(*window[:2])]
        del self._waiting[:n_ready]
        return [
            decision
            for first in range(0, len(ready), _BATCH)
            for decision in self._decide(ready[first : first + _BATCH])
        ]

    def _sample_at(self, time: float) -> int | None:
        """A marker's sample, by the steady clock that the second before it gives; None if it fell into a gap."""
        history = self._history
        held = history.count - history.first
        # Searched from the end, where markers nearly always are.
        for span in (4096, held):
            earlier = np.flatnonzero(history.times[max(held - span, 0) : held] < time - 1e-7)
            if len(earlier):
                break
        after = max(held - span, 0) + int(earlier[-1]) + 1 if len(earlier) else 0
        if history.first and history.first + after - self._window.past + min(self._shifts[0], 0) <= history.first:
            warn("late-marker", f"A marker came over {_LATEST_MARKER:g} s after its samples, too late for a decision.")
            return None
        if history.times[after] - time < 1e-7:
            return history.first + after
        stretch = max(int(history.stretches[after]) - history.first, 0)
        recent = np.arange(max(stretch, after - round(self._sfreq)), after + 1)
        place = n_samples(time - np.mean(history.times[recent] - recent / self._sfreq), self._sfreq)
        return history.first + place if place >= stretch else None

    def _is_whole(self, start: int, anchor: int) -> bool:
        history = self._history
        last = start + self._window.size - 1 - history.first
        latest = min(max(last, anchor - history.first), history.count - history.first - 1)
        return (
            start >= history.first and history.floors[last] <= start and history.stretches[latest] <= min(start, anchor)
        )

    def _decide(self, windows: list[tuple[int, int, str]]) -> list[Decision]:
        history, classes = self._history, list(self._model.design.classes)
        starts = np.array([start for start, _, _ in windows]) - history.first
        X = self._window.cut(history.signal, starts, np.maximum(history.floors[starts] - history.first, 0))
        if not self._unit_checked:
            self._unit_checked = True
            self._model.doubt_unit(X)
        probabilities, predicted = self._model.decide(X)
        return [
            Decision(onset, classes[chosen], dict(zip(classes, row, strict=True)), code or None)
            for onset, chosen, row, (_, _, code) in zip(
                history.times[starts].tolist(), predicted, probabilities.tolist(), windows, strict=True
            )
        ]
