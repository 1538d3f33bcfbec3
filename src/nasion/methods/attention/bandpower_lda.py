"""Band power with linear discriminant analysis: the second baseline of Fahimi et al. 2019."""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

from nasion.dsp.rows import in_batches
from nasion.methods.attention.bands import CLASSIC, HIGH_PASSED, INNER_FOLDS, check_window, held, log_power
from nasion.methods.base import Method, State, Training, estimator
from nasion.methods.calibration import temperature
from nasion.methods.linear import fit_lda, linear_logits, scaled_model

_LOSS, _ATTENUATION = 3.0, 30.0  # decibels at a band's edges, and beyond the transition
_TRANSITION = 2.0  # Hz


@estimator
class BandPowerLDA(Method):
    """The mean square in five Chebyshev type II bands of each channel, and shrinkage LDA.

    Parameters
    ----------
    log : use the logarithm of power, whose distribution is near the normal one that LDA assumes.
    """

    log: bool = True

    NEEDS = HIGH_PASSED

    def _fit(self, fold: Training) -> State:
        check_window(fold.X.shape[-1], self.sfreq)
        features = in_batches(self._features, fold.X)

        def score(fit: np.ndarray, held: np.ndarray) -> np.ndarray:
            return linear_logits(fit_lda(features[fit], fold.y[fit]), features[held])

        return scaled_model(temperature(fold, score, INNER_FOLDS), fit_lda(features, fold.y))

    def _logits(self, X: np.ndarray) -> np.ndarray:
        return linear_logits(self.state_, in_batches(self._features, X))

    def _features(self, X: np.ndarray) -> np.ndarray:
        """(n_windows, n_channels * n_bands)"""
        # By Parseval's theorem, this is the mean square of the filtered window, mirrored at its ends.
        power = fft.dct(X.astype(np.float64), norm="ortho") ** 2 @ _power_gains(X.shape[-1], self.sfreq) / X.shape[-1]
        return (log_power(power) if self.log else power).reshape(len(X), -1)


@lru_cache(maxsize=16)
def _power_gains(n_times: int, sfreq: float) -> np.ndarray:
    """Each filter's squared response at the bins of a cosine transform, shape (n_times, n_bands)."""
    frequencies, gains = np.arange(n_times) * sfreq / (2 * n_times), []
    for low, high in held(CLASSIC, sfreq):
        stops = (max(low - _TRANSITION, low / 2), min(high + _TRANSITION, 0.49 * sfreq))
        sections = signal.iirdesign((low, high), stops, _LOSS, _ATTENUATION, ftype="cheby2", output="sos", fs=sfreq)
        gains.append(np.abs(signal.sosfreqz(sections, frequencies, fs=sfreq)[1]) ** 2 * (frequencies > 0))
    return np.stack(gains, axis=1)
