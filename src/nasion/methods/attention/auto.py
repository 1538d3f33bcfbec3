"""The recommended attention method."""

from itertools import pairwise
from typing import ClassVar

import numpy as np
from scipy import fft

from nasion.dsp.filters import filter_bank
from nasion.dsp.rows import class_means
from nasion.dsp.spectra import band_overlap
from nasion.methods.attention.bands import (
    CLASSIC,
    HIGH_PASSED,
    INNER_FOLDS,
    Bands,
    check_window,
    feature_rows,
    held,
    log_power,
)
from nasion.methods.base import Method, State, Training, estimator
from nasion.methods.calibration import fit_temperature, temperature
from nasion.methods.linear import fit_lda, linear_logits, scaled_model
from nasion.stages.needs import Needs

_EDGES = (0.5, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0)
NARROW: Bands = tuple(pairwise(_EDGES))
_SLICE = 0.25  # seconds
# Ledoit and Wolf count windows as independent, but what varies most is the person or the trial, and those are few.
_SHRINKAGE = 0.3
_EVEN_AT = 5  # the new person's windows per class at which their model and the other people's weigh the same


@estimator
class AutoAttention(Method):
    """The mean of two shrinkage LDAs: on a fine spectrum, and on the level and unsteadiness of the classic bands.

    The first resolves a person's own peaks. The second tells a steady rhythm from a blink or a twitch of equal power.
    """

    NEEDS: ClassVar[Needs] = HIGH_PASSED

    def _fit(self, fold: Training) -> State:
        check_window(fold.X.shape[-1], self.sfreq)
        return self._calibrated(fold, feature_rows(self._features, fold.X))

    def _adapt(self, fold: Training) -> State:
        features = feature_rows(self._features, fold.X)
        # People differ most in their level of power, so the others' model is moved to this person's.
        centre = class_means(features, fold.y).mean(axis=0)
        others = {"weights": self.state_["weights"], "bias": -centre @ self.state_["weights"]}
        # Its say dwindles where this person's classes differ in another way.
        others = scaled_model(fit_temperature(linear_logits(others, features), fold.y), others)
        fewest = np.bincount(fold.y).min()
        own, share = self._calibrated(fold, features), fewest / (fewest + _EVEN_AT)
        return {name: share * own[name] + (1 - share) * others[name] for name in own}

    def _logits(self, X: np.ndarray) -> np.ndarray:
        return linear_logits(self.state_, feature_rows(self._features, X))

    def _calibrated(self, fold: Training, features: np.ndarray) -> State:
        def score(fit: np.ndarray, held: np.ndarray) -> np.ndarray:
            return linear_logits(self._discriminants(features[fit], fold.y[fit]), features[held])

        return scaled_model(temperature(fold, score, INNER_FOLDS), self._discriminants(features, fold.y))

    def _discriminants(self, features: np.ndarray, y: np.ndarray) -> State:
        views = np.split(features, [len(held(NARROW, self.sfreq)) * self.shape_[0]], axis=1)
        fine, coarse = (fit_lda(view, y, _SHRINKAGE) for view in views)
        return {
            "weights": np.vstack([fine["weights"], coarse["weights"]]) / 2,
            "bias": (fine["bias"] + coarse["bias"]) / 2,
        }

    def _features(self, X: np.ndarray) -> np.ndarray:
        """(n_windows, n_features, n_channels): narrow bands, then each classic band's level, then its unsteadiness."""
        X = X - X.mean(axis=-1, keepdims=True, dtype=np.float64)
        n_times = X.shape[-1]
        # A cosine transform needs no taper, which would waste half of a short window.
        spectrum = fft.dct(X, norm="ortho") ** 2 @ _shares(held(NARROW, self.sfreq), n_times, self.sfreq)
        n_slices = max(1, round(n_times / self.sfreq / _SLICE))
        edges = np.arange(n_slices + 1) * n_times // n_slices
        squares = filter_bank(X, self.sfreq, held(CLASSIC, self.sfreq)) ** 2
        slices = log_power(np.add.reduceat(squares, edges[:-1], axis=-1) / np.diff(edges))
        return np.concatenate([log_power(spectrum / n_times).mT, slices.mean(axis=-1), slices.std(axis=-1)], axis=1)


def _shares(bands: Bands, n_times: int, sfreq: float) -> np.ndarray:
    """How much of each bin of a cosine transform lies in each band, shape (n_times, n_bands)."""
    return band_overlap(np.arange(n_times), 1.0, np.array(bands) * 2 * n_times / sfreq)
