"""Evidence for a flicker that needs no training: a steady sine in what the EEG's own past cannot predict.

A vector autoregression is fitted to the window and to the seconds before the cue. It predicts any rhythm that waxes
and wanes, such as alpha, so its errors are white but for a line of steady phase. A key's *gain* is the power of its
harmonics in the best mixture of those errors, which is a canonical correlation on the scale of a log likelihood.
How the gain falls without a response then hardly depends on the person, so that fixed constants can scale it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from nasion.dsp.resampling import resample
from nasion.methods.base import Method, State
from nasion.methods.ssvep.stimuli import waves
from nasion.selection.evidence import Look

_SHORTEST, _GROWTH = 1.0, 0.25  # seconds of the window
_PAST = [(-8.0, 2.0), (-6.0, 2.0), (-4.0, 2.0), (-2.0, 2.0)]  # in pieces, so that a gap costs only one
_PAST_WORTH = 3.0  # seconds of the window: with more, alpha that sets in when the eyes close would count as a line
_RATE = 128.0
_ORDER = 6  # a higher one would learn to predict the flicker
_MOST_SOURCES = 9
_HARMONIC_WEIGHTS = np.array([1.0, 1.0, 0.7])
_ALPHA, _IN_ALPHA = (7.5, 13.1), 0.85  # Hz, and the weight of a harmonic there
_BESIDE = 2.0  # Hz on each side of a harmonic, against which it must stand out
# Without a response, the gain's tail falls as exp(-_SLOPE * (gain - centre)), or faster. Measured on simulated EEG and
# on recordings of rest, with eyes open and closed, of 4 and 8 channels.
_SLOPE, _CENTRE, _CENTRE_PER_SOURCE = 0.7, 5.5, 1.05


@dataclass(frozen=True)
class FlickerCalibration:
    hertz: np.ndarray  # (n_keys,)

    def schedule(self, span: tuple[float, float], length: float) -> list[tuple[float, float]]:
        longest = span[1] - span[0]
        return _PAST + [(span[0], own) for own in (*np.arange(_SHORTEST, longest - 1e-6, _GROWTH).tolist(), longest)]

    def start(self, method: Method, keys: list[str]) -> "FlickerEvidence":
        return FlickerEvidence(self.hertz)

    def state(self) -> State:
        return {"hertz": self.hertz}


class FlickerEvidence:
    def __init__(self, hertz: np.ndarray) -> None:
        self._hertz = hertz
        self._sources: np.ndarray | None = None  # (n_sources, n_channels)
        self._past: list[np.ndarray] = []  # each piece's mean products of lagged samples

    def add(self, look: Look, X: np.ndarray) -> np.ndarray | None:
        rate = min(max(_RATE, 2.5 * self._hertz.max()), look.stage.sfreq)
        window = resample(X, look.stage.sfreq, rate, round(X.shape[-1] * rate / look.stage.sfreq))[0].astype(float)
        window -= window.mean(axis=1, keepdims=True)
        if self._sources is None:
            self._sources = _principal_sources(window)
        lagged = _lagged(self._sources @ window)
        products = lagged @ lagged.T
        if look.start < look.anchor:
            self._past.append(products / lagged.shape[1])
            return None
        if self._past:
            products += np.mean(self._past, axis=0) * _PAST_WORTH * rate
        errors = _white_errors(lagged, products)
        return _SLOPE * (_gains(errors, self._hertz, rate) - _CENTRE - _CENTRE_PER_SOURCE * len(errors))


def _principal_sources(window: np.ndarray) -> np.ndarray:
    """The strongest mixtures of the channels, at unit power. A flat or a repeated channel adds none."""
    powers, mixtures = np.linalg.eigh(window @ window.T / window.shape[1])
    kept = np.flatnonzero(powers > 1e-7 * powers[-1])[-_MOST_SOURCES:]
    return (mixtures[:, kept] / np.sqrt(powers[kept])).T


def _lagged(signals: np.ndarray) -> np.ndarray:
    """The present of signals (n_sources, n_times), and below it each of its _ORDER delays."""
    n_times = signals.shape[1]
    return np.vstack([signals[:, _ORDER - lag : n_times - lag] for lag in range(_ORDER + 1)])


def _white_errors(lagged: np.ndarray, products: np.ndarray) -> np.ndarray:
    """What the delays do not predict of the present, with an identity covariance."""
    size = len(lagged) // (_ORDER + 1)
    ridge = 1e-6 * products.diagonal().mean() * np.eye(len(products) - size)
    errors = lagged[:size] - np.linalg.solve(products[size:, size:] + ridge, products[size:, :size]).T @ lagged[size:]
    covariance = errors @ errors.T / errors.shape[1]
    return np.linalg.solve(np.linalg.cholesky(covariance + 1e-9 * np.trace(covariance) * np.eye(size)), errors)


def _level_around(errors: np.ndarray, hertz: np.ndarray, sfreq: float) -> np.ndarray:
    """The errors' power beside each frequency: 1 where they are white, and more where the regression falls short."""
    n_times = errors.shape[1]
    power = np.mean(np.abs(fft.rfft(errors)) ** 2, axis=0) / n_times
    distances = np.abs(fft.rfftfreq(n_times, 1 / sfreq) - hertz[..., None])
    own = sfreq / n_times  # the width of a line
    beside = (distances > own) & (distances <= own + _BESIDE)
    return beside @ power / np.maximum(beside.sum(axis=-1), 1)


def _gains(errors: np.ndarray, hertz: np.ndarray, sfreq: float) -> np.ndarray:
    n_harmonics, n_times = len(_HARMONIC_WEIGHTS), errors.shape[1]
    multiples = np.outer(hertz, np.arange(1, n_harmonics + 1))
    weights = _HARMONIC_WEIGHTS * np.where((multiples > _ALPHA[0]) & (multiples < _ALPHA[1]), _IN_ALPHA, 1.0)
    weights[multiples > 0.45 * sfreq] = 0  # where the filters have left nothing
    weights /= np.sqrt(np.maximum(_level_around(errors, multiples, sfreq), 1.0))
    amplitudes = weights[..., None] * (waves(hertz, n_harmonics, sfreq, n_times) @ errors.T) / np.sqrt(n_times)
    parts = np.concatenate([amplitudes.real, amplitudes.imag], axis=1)
    return np.linalg.eigvalsh(parts @ parts.mT)[:, -1]
