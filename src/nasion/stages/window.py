"""The window stage: a pure function of one window and its past."""

from dataclasses import dataclass

import numpy as np

from nasion.dsp.resampling import n_samples, resample
from nasion.stages.needs import Needs

_BATCH_VALUES = 1 << 19  # full-rate samples held at a time, few enough to stay in the cache


def offsets(window: tuple[float, float], length: float, step: float) -> np.ndarray:
    """Where each piece of ``window`` starts, in seconds from the event."""
    count = int(np.floor((window[1] - window[0] - length) / step + 1e-6)) + 1
    return window[0] + step * np.arange(max(count, 0))


@dataclass(frozen=True)
class WindowStage:
    """Cuts, baselines and resamples windows of the stream stage's output."""

    length: float
    needs: Needs
    source_sfreq: float
    sfreq: float

    @property
    def size(self) -> int:
        """Source samples in a window."""
        return n_samples(self.length, self.source_sfreq)

    @property
    def past(self) -> int:
        """Source samples used before a window."""
        return n_samples(self.needs.past, self.source_sfreq)

    @property
    def n_times(self) -> int:
        return n_samples(self.length, self.sfreq) + n_samples(self.needs.context, self.sfreq)

    def cut(self, signal: np.ndarray, starts: np.ndarray, floors: np.ndarray) -> np.ndarray:
        """Windows (n_windows, n_channels, n_times) of ``signal`` (n_channels, n_samples), in float32.

        ``floors`` is where each window's unbroken stretch begins; that sample stands in for any earlier past.
        """
        out = np.empty((len(starts), len(signal), self.n_times), dtype=np.float32)
        past, size = self.past, self.size
        baseline, context = (n_samples(span, self.source_sfreq) for span in (self.needs.baseline, self.needs.context))
        batch = max(1, _BATCH_VALUES // (len(signal) * (past + size)))
        for first in range(0, len(starts), batch):
            rows = slice(first, first + batch)
            windows = np.empty((len(starts[rows]), len(signal), past + size), dtype=np.float32)
            for window, start, floor in zip(windows, starts[rows], floors[rows], strict=True):
                lacking = max(floor - (start - past), 0)
                window[:, lacking:] = signal[:, start - past + lacking : start + size]
                window[:, :lacking] = signal[:, floor, None] if lacking else 0
            out[rows] = resample(windows[..., past - context :], self.source_sfreq, self.sfreq, self.n_times)
            if baseline:
                out[rows] -= windows[..., past - baseline : past].mean(axis=-1, keepdims=True)
        return out
