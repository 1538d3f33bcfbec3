"""Evidence for a flicker that needs no training: whether a steady sine helps to predict the EEG.

The window is fitted twice by a vector autoregression: once from its own past alone, and once with a sine and a
cosine at a harmonic of the key's frequency too. The past explains any rhythm that waxes and wanes, such as alpha, so
that only a line of steady phase gains much. Without one, the gain in log likelihood is gamma distributed with a shape
of the number of channels, whatever the background is.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from nasion.dsp.resampling import resample
from nasion.methods.base import Method, State
from nasion.methods.ssvep.stimuli import waves
from nasion.selection.evidence import Look

_SHORTEST, _GROWTH = 1.0, 0.25  # seconds
_RATE = 128.0
_HARMONICS = 3
_ORDER = 6
_MOST_SOURCES = 8
_STRENGTHS = np.array([0.0, 0.5, 2.0, 8.0])  # of a harmonic, per second and against the background's


def line_gains(window: np.ndarray, hertz: np.ndarray, sfreq: float) -> tuple[np.ndarray, int]:
    """The gains in log likelihood (n_frequencies, _HARMONICS) of a window (n_channels, n_times), and their shape."""
    _, sizes, right = np.linalg.svd(window - window.mean(axis=1, keepdims=True), full_matrices=False)
    sources = right[sizes > 1e-4 * sizes[0]][:_MOST_SOURCES]
    n_sources, n_times = len(sources), window.shape[1] - _ORDER
    if not n_sources:
        return np.zeros((len(hertz), _HARMONICS)), 0
    lagged = np.vstack([sources[:, _ORDER - lag : _ORDER - lag + n_times] for lag in (*range(1, _ORDER + 1), 0)])
    basis = linalg.qr(lagged.T, mode="economic", check_finite=False)[0]
    sinusoids = waves(hertz, _HARMONICS, sfreq, n_times)
    pairs = np.stack([sinusoids.real, sinusoids.imag], axis=2)
    parts = pairs @ basis
    past, present = parts[..., :-n_sources], parts[..., -n_sources:]
    unexplained = pairs @ pairs.mT - past @ past.mT + 1e-6 * np.eye(2)
    wilks = np.linalg.det(unexplained - present @ present.mT) / np.linalg.det(unexplained)
    bartlett = n_times - n_sources * _ORDER - (n_sources + 3) / 2
    return -bartlett / 2 * np.log(wilks), n_sources


@dataclass(frozen=True)
class FlickerCalibration:
    hertz: np.ndarray  # (n_keys,)

    def schedule(self, span: tuple[float, float], length: float) -> list[tuple[float, float]]:
        longest = span[1] - span[0]
        return [(span[0], own) for own in (*np.arange(_SHORTEST, longest - 1e-6, _GROWTH).tolist(), longest)]

    def start(self, method: Method, keys: list[str]) -> "FlickerCalibration":
        return self

    def add(self, look: Look, X: np.ndarray) -> np.ndarray:
        seconds, rate = look.stage.length, min(_RATE, look.stage.sfreq)
        window = resample(X, look.stage.sfreq, rate, round(seconds * rate))[0].astype(float)
        gains, n_sources = line_gains(window, self.hertz, rate)
        strengths = _STRENGTHS * seconds / max(n_sources, 1)
        ratios = gains[..., None] * strengths / (1 + strengths) - n_sources * np.log1p(strengths)
        return np.sum(np.logaddexp.reduce(ratios, axis=-1) - np.log(len(strengths)), axis=1)

    def state(self) -> State:
        return {"hertz": self.hertz}
