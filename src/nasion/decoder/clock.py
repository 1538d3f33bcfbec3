"""Finds gaps in a live stream's time stamps, from the past alone."""

import numpy as np

from nasion.errors import warn
from nasion.io.timing import sample_period

_MEMORY = 2.0  # seconds over which jitter is judged
_FIRST_JITTER = 0.05  # seconds allowed until the stream has shown its own
_SET_BACK = 0.25


class Clock:
    """A gap is a delay beyond the recent ones by more than they vary. Chunking never changes what is found."""

    def __init__(self, sfreq: float) -> None:
        self._period = 1 / sfreq
        self._size = round(_MEMORY * sfreq)
        self._delays = np.zeros(0)  # of recent samples against a steady clock, with the gaps taken out
        self._last = np.nan
        self._first: np.ndarray | None = np.zeros(0)  # stamps, until their pace has been checked

    def gaps(self, times: np.ndarray) -> list[int]:
        """The places in ``times`` that follow a gap."""
        self._check_pace(times)
        steps = np.nan_to_num(np.diff(times, prepend=self._last) - self._period)
        known = len(self._delays)
        delays = np.concatenate([self._delays, np.cumsum(steps) + (self._delays[-1] if known else 0.0)])
        gaps = []
        for place in np.flatnonzero((steps > 0.75 * self._period) | (steps < -_SET_BACK)).tolist():
            recent = delays[max(known + place - self._size, 0) : known + place]
            jitter = float(np.ptp(recent))
            if len(recent) < self._size / 8:
                jitter = max(jitter, _FIRST_JITTER)
            delay = delays[known + place]
            if delay > recent.max() + jitter + 0.75 * self._period or delay < recent.min() - jitter - _SET_BACK:
                gaps.append(place)
                delays[known + place :] -= steps[place]
        self._delays, self._last = delays[-self._size :], times[-1]
        return gaps

    def _check_pace(self, times: np.ndarray) -> None:
        if self._first is None:
            return
        self._first = np.concatenate([self._first, times[: 4 * self._size]])
        if len(self._first) >= 4 * self._size:
            period, self._first = sample_period(self._first), None
            if not 0.8 < period / self._period < 1.25:
                pace = f"The time stamps step by {period:.3g}, and a sample lasts {self._period:.3g} s."
                warn("rate-mismatch", f"{pace} Give the source's true rate, and stamps in seconds.")
