"""Canonical correlation analysis against sines and cosines (Nakanishi et al. 2015)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from nasion.dsp.covariance import whitener
from nasion.dsp.rows import sample_rows
from nasion.methods.base import State, Training, estimator
from nasion.methods.calibration import HeldOut
from nasion.methods.ssvep.stimuli import FlickerMethod, distinct, references
from nasion.methods.ssvep.threshold import calibration

Harmonics = Annotated[int, Field(ge=1, le=12)]

_CALIBRATION_WINDOWS = 128  # plenty for a factor and a threshold


def canonical_correlations(X: np.ndarray, bases: np.ndarray) -> np.ndarray:
    """The first canonical correlation (n, n_bases) of windows (n, n_channels, n_times) with each basis.

    ``bases`` (n_bases, n_rows, n_times) holds centred orthonormal rows.
    """
    n, n_channels, n_times = X.shape
    centred = X - X.mean(axis=-1, keepdims=True, dtype=np.float64)
    products = (centred.reshape(-1, n_times) @ bases.reshape(-1, n_times).T).reshape(n, n_channels, -1)
    white = (whitener(centred @ centred.mT) @ products).reshape(n, n_channels, len(bases), -1).swapaxes(1, 2)
    gram = white.mT @ white if bases.shape[1] <= n_channels else white @ white.mT
    return np.sqrt(np.clip(np.linalg.eigvalsh(gram)[..., -1], 0, 1))


@estimator
class CCA(FlickerMethod):
    """Picks the frequency whose sines and cosines correlate best with some mixture of the channels.

    Training only sets the probabilities' sharpness, and the threshold for "not looking".

    Parameters
    ----------
    harmonics : how many multiples of each frequency to use, the fundamental included.
    """

    harmonics: Harmonics = 2

    def _fit(self, fold: Training) -> State:
        hertz = self._stimuli()
        self._warn_of_shared_frequencies(hertz)
        rows = sample_rows(fold.y, _CALIBRATION_WINDOWS)
        held = HeldOut(rows, fold.y[rows], self._scores(fold.X[rows], hertz), unseen=True)  # CCA learns nothing
        return {"hertz": hertz} | calibration(held, hertz == 0)

    def _logits(self, X: np.ndarray) -> np.ndarray:
        return self._scores(X, self.state_["hertz"]) * self.state_["factor"] + self.state_["bias"]

    def _scores(self, X: np.ndarray, hertz: np.ndarray) -> np.ndarray:
        values, place = distinct(hertz)
        scores = np.zeros((len(X), len(values) + 1))
        scores[:, :-1] = self._correlations(X, references(values, self.harmonics, self.sfreq, X.shape[-1]))
        return scores[:, place]

    def _correlations(self, X: np.ndarray, bases: np.ndarray) -> np.ndarray:
        return canonical_correlations(X, bases)
