"""A decoder that takes samples as they come."""

from bisect import insort
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nasion.decoder.buffer import SignalBuffer, marker_text
from nasion.decoder.model import Model
from nasion.dsp.resampling import n_samples
from nasion.io.events import event_key
from nasion.stages.window import offsets

_BATCH = 512


@dataclass(frozen=True)
class Decision:
    onset: float  # the window's start, on the clock of ``times``
    predicted: str
    probabilities: dict[str, float]
    event: str | None = None  # the code of the marker that it answers


class Stream:
    """Made by ``Decoder.stream``. How samples are cut into chunks, and when markers come, changes no decision.

    While it learns, the markers must also come in their order.
    """

    def __init__(
        self, model: Model, every: float | None, sfreq: float, events: Sequence[str | int] | None, learn: bool = False
    ) -> None:
        design = model.design_for(events)
        span = design.window or (0.0, design.length)
        self._model, self._sfreq, self._codes = model, sfreq, design.class_of()
        self.buffer = SignalBuffer(model, sfreq, span)
        self._every = None if every is None else model.check_every(every, sfreq)
        self._shifts = [n_samples(shift, sfreq) for shift in offsets(span, design.length, design.step).tolist()]
        self._waiting: list[tuple[int, int, str]] = []  # windows by start, with their marker's sample and code
        self._slides = 0
        self._unit_checked = False
        # Builds whatever the method caches, so that the first decision is as quick as the others.
        model.decide(np.random.default_rng(0).normal(0, model.method.scale_, (1, *model.method.shape_)))
        if learn:
            self._model = model.learning((every or design.step) / design.length)

    def mark(self, time: float, code: str | int) -> list[Decision]:
        """Tell of a marker, on the clock of ``times``. Returns the decisions now due."""
        code = marker_text(code)
        if self._every or event_key(code) not in self._codes:
            return []
        self.buffer.mark(time, code)
        return self._due()

    def push(self, chunk: Any, times: Any = None, *, gaps: Sequence[int] | None = None) -> list[Decision]:
        """Take (n_channels, n_samples) in volts, and return the decisions now due.

        ``times`` (n_samples,) are in seconds, and reveal gaps. Without them, time runs steadily from 0.
        A caller who knows the gaps gives ``gaps``, the places in the chunk that follow one.
        """
        self.buffer.push(chunk, times, gaps)
        return self._due()

    def _due(self) -> list[Decision]:
        buffer, size = self.buffer, self.buffer.window.size
        for sample, code in buffer.placed_markers():
            for shift in self._shifts:
                insort(self._waiting, (sample + shift, sample, code))
        while self._every and (start := n_samples(self._slides * self._every, self._sfreq)) + size <= buffer.count:
            self._waiting.append((start, start, ""))
            self._slides += 1
        n_ready = sum(start + size <= buffer.count for start, _, _ in self._waiting)
        ready = [window for window in self._waiting[:n_ready] if buffer.is_whole(window[0], size, window[1])]
        del self._waiting[:n_ready]
        return [
            decision
            for first in range(0, len(ready), _BATCH)
            for decision in self._decide(ready[first : first + _BATCH])
        ]

    def _decide(self, windows: list[tuple[int, int, str]]) -> list[Decision]:
        buffer, classes = self.buffer, list(self._model.design.classes)
        X = buffer.cut(buffer.window, [start for start, _, _ in windows])
        if not self._unit_checked:
            self._unit_checked = True
            self._model.check_unit(X)
        probabilities, predicted = self._model.decide(X)
        return [
            Decision(buffer.time_of(start), classes[chosen], dict(zip(classes, row, strict=True)), code or None)
            for (start, _, code), chosen, row in zip(windows, predicted, probabilities.tolist(), strict=True)
        ]
