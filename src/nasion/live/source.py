"""What every live source gives."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Protocol

import numpy as np

from nasion.errors import InputError

Marker = tuple[float, str]


@cache
def _clock() -> Callable[[], float]:
    from nasion.live.lsl import lsl

    try:
        return lsl().local_clock
    except InputError:
        return time.perf_counter


def now() -> float:
    """Seconds on the clock of ``Chunk.times``: LSL's, or without the live extra another that never steps."""
    return _clock()()


@dataclass
class Chunk:
    samples: np.ndarray  # (n_signals, n_samples), in the source's own unit
    times: np.ndarray  # (n_samples,), on the clock of ``now``
    markers: list[Marker] = field(default_factory=list)
    backlog: int = 0  # samples that had to be left waiting
    gaps: list[int] = field(default_factory=list)  # the places that follow a gap
    raw: "Chunk | None" = None  # the rows, stamps and markers that came meanwhile, as a recording keeps them
    news: list[str] = field(default_factory=list)  # what the user should see, and is no fault


class RawSource(Protocol):
    """Gives rows as a device sends them, with their stamps on the clock of ``now``."""

    name: str
    sfreq: float
    signals: list[str]
    unit: str | None  # None where the source does not say

    def read(self) -> Chunk:
        """What has come since the last call, after at most a short wait."""

    def close(self) -> None: ...


class Source(RawSource, Protocol):
    """Gives an even series of samples with fitted times, and markers that have the time of their sample."""

    eeg: list[int]  # the signals that are EEG
    device: str  # its key in the table of devices

    @property
    def has_markers(self) -> bool: ...

    def mark(self, time: float, code: str) -> None:
        """Add a marker of the caller's own, from any thread."""

    def finish(self) -> Chunk:
        """What is still held back, at the end."""

    def restart(self) -> Chunk:
        """Finish, and go on with a clock that knows no past, as the reader of a new recording will."""
