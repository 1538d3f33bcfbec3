"""Gives each marker its sample, once that has come, by the rule that the reader of a recording uses."""

from collections import deque
from typing import NamedTuple

import numpy as np

from nasion.devices.clock import place
from nasion.errors import counted, listing, warn
from nasion.io.events import event_key
from nasion.live.source import Marker

_KEEP = 130.0  # seconds of sample times; a decoder's own history is shorter
_TWICE = 0.25  # seconds within which a trigger channel repeats a marker that its program was sent
_TICK = 1e-6  # seconds, the precision of a recording
_WARN_EVERY = 5.0  # seconds


class _Waiting(NamedTuple):
    time: float
    code: str
    from_channel: bool


class MarkerPlacer:
    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._waiting: list[_Waiting] = []
        self._unpaired: deque[_Waiting] = deque(maxlen=256)
        # For each block, the clock model's times as they never fall, and the times that were handed on.
        self._blocks: deque[tuple[np.ndarray, np.ndarray]] = deque()
        self._latest = self._latest_handed = self._warned_at = -np.inf

    def forget_samples(self) -> None:
        self._blocks.clear()
        self._latest = -np.inf

    def add_times(self, fitted: np.ndarray) -> np.ndarray:
        """The times to hand on. They rise strictly, so that a marker with one of them names one sample."""
        if not len(fitted):
            return fitted
        ticks = _TICK * np.arange(1, len(fitted) + 1)
        handed = np.maximum.accumulate(np.maximum(fitted - ticks, self._latest_handed)) + ticks
        level = np.maximum.accumulate(np.maximum(fitted, self._latest))
        self._latest, self._latest_handed = level[-1], handed[-1]
        self._blocks.append((level, handed))
        while self._blocks[0][0][-1] < self._latest - _KEEP:
            self._blocks.popleft()
        return handed

    def add(self, markers: list[Marker], *, from_channel: bool = False) -> None:
        for time, code in markers:
            # As a recording keeps them, so that it gives the same.
            self._waiting.append(_Waiting(round(time, 6), " ".join(code.splitlines()), from_channel))

    def due(self, *, final: bool = False) -> tuple[list[Marker], list[Marker]]:
        """The markers whose samples have come: with their samples' times, and all of them with their own."""
        due = [marker for marker in self._waiting if final or marker.time <= self._latest]
        if not due:
            return [], []
        self._waiting = [marker for marker in self._waiting if not (final or marker.time <= self._latest)]
        due = [marker for marker in sorted(due, key=lambda marker: marker.time) if not self._is_repeat(marker)]
        times = [self._time_of_sample(marker.time) for marker in due]
        lost = [marker.code for marker, time in zip(due, times, strict=True) if time is None]
        if lost and (final or self._latest >= self._warned_at + _WARN_EVERY):
            self._warned_at = self._latest
            which = f"{counted(len(lost), 'marker')} ({listing(dict.fromkeys(lost), 4)})"
            warn("lost-events", f"{which} fell before, after or between the samples, and cannot be used.")
        placed = [(time, marker.code) for marker, time in zip(due, times, strict=True) if time is not None]
        return placed, [(marker.time, marker.code) for marker in due]

    def _is_repeat(self, marker: _Waiting) -> bool:
        """A marker that comes both on a stream and in a trigger channel counts once, at the first of its times."""
        for earlier in self._unpaired:
            near = earlier.from_channel != marker.from_channel and abs(earlier.time - marker.time) <= _TWICE
            if near and event_key(earlier.code) == event_key(marker.code):
                self._unpaired.remove(earlier)
                return True
        self._unpaired.append(marker)
        return False

    def _time_of_sample(self, time: float) -> float | None:
        blocks = []
        for block in reversed(self._blocks):  # markers are nearly always at the end
            blocks.append(block)
            if block[0][0] < time:
                break
        if not blocks:
            return None
        level, handed = np.concatenate(blocks[::-1], axis=1)
        sample = place(np.array([time]), level, self._sfreq)[0]
        if sample >= 0:
            return float(handed[sample])
        # One that is older than all that is kept has a sample in the recording, and the decoder says that it is late.
        return time if time < level[0] and self._latest - level[0] > _KEEP - 5 else None
