"""Hands a live source's chunks to a decoder's stream or selector."""

from collections import deque
from collections.abc import Sequence
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from nasion.decoder.decoder import Decoder
from nasion.devices.units import VOLTS
from nasion.errors import warn
from nasion.live.monitor import Monitor
from nasion.live.source import Chunk, Source
from nasion.stages.stream import match

_WARN_EVERY = 2.0  # seconds of signal between two messages about gaps
_MOST_HELD = 4096  # chunks kept while the unit is not known

Result = TypeVar("Result")


class Target(Protocol[Result]):
    """A ``Stream`` or a ``Selector``, made for the source's rate."""

    def push(self, chunk: Any, times: Any = None, *, gaps: Sequence[int] | None = None) -> list[Result]: ...

    def mark(self, time: float, code: str | int) -> list[Result]: ...


class Feeder(Generic[Result]):
    """Picks the decoder's channels, turns them into volts, and watches their quality in ``monitor``."""

    def __init__(self, target: Target[Result], decoder: Decoder, source: Source, unit: str | None = None) -> None:
        model, self._target = decoder.model, target
        names = model.named([source.signals[row] for row in source.eeg])
        cure = "If only the names differ, give the stream's in order with --channel-names."
        self._rows = [source.eeg[row] for row in match(decoder.channels, names, f'The stream "{source.name}"', cure)]
        self._in_use = [row for row, name in zip(self._rows, decoder.channels, strict=True) if name not in model.silent]
        self.monitor = Monitor(source, self._in_use, unit, model.amplitude or None)
        self.origin: float | None = None  # the time of the first sample
        self._held: deque[Chunk] = deque(maxlen=_MOST_HELD)
        self._gap_warned_at = -np.inf
        self._in_gap = False

    @property
    def bad_signal(self) -> bool:
        """Whether nothing should be acted on: half of the electrodes are dead, or the amplitude cannot be right."""
        return self.monitor.mostly_dead or "implausible-unit" in self.monitor.problems

    def add(self, chunk: Chunk) -> list[Result]:
        """What the target now has due; nothing while the signal is bad."""
        results = self.add_unchecked(chunk)
        return [] if self.bad_signal else results

    def add_unchecked(self, chunk: Chunk) -> list[Result]:
        self.monitor.add(chunk)
        if len(chunk.times) or chunk.markers:
            self._held.append(chunk)
        results: list[Result] = []
        while self._held and self.monitor.unit:
            results += self._feed(self._held.popleft(), VOLTS[self.monitor.unit])
        return results

    def _feed(self, chunk: Chunk, volts: float) -> list[Result]:
        results = [result for marker in chunk.markers for result in self._target.mark(*marker)]
        if len(chunk.times):
            self._warn_of_gaps(chunk)
            self.origin = float(chunk.times[0]) if self.origin is None else self.origin
            results += self._target.push(chunk.samples[self._rows] * volts, chunk.times, gaps=chunk.gaps)
        return results

    def _warn_of_gaps(self, chunk: Chunk) -> None:
        finite = np.isfinite(chunk.samples[self._in_use]).all(axis=0)
        goes_on, self._in_gap = self._in_gap and not finite.any(), not finite[-1]
        seconds = self.monitor.seconds
        gaps = [place for place in chunk.gaps if place or self.origin is not None]  # none comes before the first sample
        if (gaps or not finite.all()) and not goes_on and seconds - self._gap_warned_at > _WARN_EVERY:
            self._gap_warned_at = seconds
            what = "missing" if finite.all() else "NaN or hold no signal"
            warn("gap", f"Samples are {what} at {seconds:.1f} s. Decisions resume after one whole window.")
