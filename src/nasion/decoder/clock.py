"""The clock model, for a caller who pushes samples with the stamps that they came with."""

from typing import NamedTuple

import numpy as np

from nasion.devices.clock import LIVE, Clock
from nasion.devices.rates import sample_period
from nasion.errors import warn

_PACE_SHOWS = 4.0  # seconds of samples


class Timed(NamedTuple):
    samples: np.ndarray  # (n_channels, n)
    stamps: np.ndarray  # (n,), as they came
    times: np.ndarray  # (n,), fitted
    gaps: list[int]  # the places that follow a gap


class StreamClock:
    """Late samples wait to see if they catch up. They wait for less than a ``window``, so a real gap delays nothing."""

    def __init__(self, sfreq: float, n_channels: int, window: float) -> None:
        self._clock = Clock(sfreq, patience=LIVE._replace(late=min(LIVE.late, 0.49 * window)))
        self._pace = PaceCheck(sfreq)
        self._samples, self._stamps = np.zeros((n_channels, 0)), np.zeros(0)
        self._count = 0

    @property
    def n_held(self) -> int:
        return len(self._stamps)

    def push(self, samples: np.ndarray, stamps: np.ndarray, *, final: bool = False) -> Timed:
        """The samples that are settled now; if ``final``, all."""
        self._pace.add(stamps)
        numbers = self._count + np.arange(len(stamps), dtype=float)
        self._count += len(stamps)
        times, gaps = self._clock.push(stamps, numbers, np.zeros(len(stamps), bool), final=final)
        samples, self._samples = np.split(np.concatenate([self._samples, samples], axis=1), [len(times)], axis=1)
        stamps, self._stamps = np.split(np.concatenate([self._stamps, stamps]), [len(times)])
        return Timed(samples, stamps, times, np.flatnonzero(gaps).tolist())

    def flush(self) -> Timed:
        return self.push(self._samples[:, :0], self._stamps[:0], final=True)


class PaceCheck:
    """Warns if a stream's first stamps do not keep its stated rate."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._wanted = sfreq, round(_PACE_SHOWS * sfreq)
        self._stamps = np.zeros(0)

    def add(self, stamps: np.ndarray) -> None:
        if len(self._stamps) == self._wanted:
            return
        self._stamps = np.concatenate([self._stamps, stamps[: self._wanted - len(self._stamps)]])
        if len(self._stamps) == self._wanted and not 0.8 < (period := sample_period(self._stamps)) * self._sfreq < 1.25:
            pace = f"The time stamps step by {period:.3g}, and a sample lasts {1 / self._sfreq:.3g} s."
            warn("rate-mismatch", f"{pace} Give the source's true rate, and stamps in seconds.")
