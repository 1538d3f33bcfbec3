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


class Source(Protocol):
    name: str
    sfreq: float
    signals: list[str]
    eeg: list[int]  # the signals that are EEG
    unit: str | None  # None where the source does not say

    @property
    def has_markers(self) -> bool: ...

    def read(self) -> Chunk:
        """What has come since the last call, after at most a short wait."""

    def close(self) -> None: ...
