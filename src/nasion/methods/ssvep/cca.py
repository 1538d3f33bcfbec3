"""Canonical correlation analysis against sines and cosines (Nakanishi et al. 2015)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from nasion.dsp.covariance import generalized_eigh, whitener
from nasion.dsp.rows import sample_rows
from nasion.methods.base import State, Training, estimator
from nasion.methods.calibration import HeldOut
from nasion.methods.learning import LearningMethod, Scorer
from nasion.methods.ssvep.stimuli import FlickerMethod, distinct, references
from nasion.methods.ssvep.threshold import calibration

Harmonics = Annotated[int, Field(ge=1, le=12)]

_CALIBRATION_WINDOWS = 128  # plenty for a factor and a threshold
# While learning, in windows that do not overlap:
_HALF_SAY = 5  # after so many, the learnt filter has half of its full say
_MEMORY = 200  # older windows fade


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
class CCA(LearningMethod, FlickerMethod):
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

    def _fixed_logits(self, X: np.ndarray) -> np.ndarray:
        return self._scores(X, self.state_["hertz"]) * self.state_["factor"] + self.state_["bias"]

    def _learning_scorer(self, share: float) -> Scorer:
        """Learns in each sub-band the one spatial filter that best passes the flickers chosen so far.

        A window's own best mixture also fits its noise, and a filter from many windows does not (Wong et al. 2022).
        """
        values, place = distinct(self.state_["hertz"])
        bases = references(values, self.harmonics, self.sfreq, self.shape_[1])
        response, total, count = np.zeros(1), np.zeros(1), 0.0

        def score(window: np.ndarray) -> np.ndarray:
            nonlocal response, total, count
            bands, scores = self._sub_bands(window)[0], self._correlations(window, bases)[0]
            if count:
                filters = generalized_eigh(response, total)[1][:, :1]
                learnt = self._combined(canonical_correlations(filters @ bands, bases)[None])[0]
                # The scores keep their level and about their spread, for which the threshold was set.
                say = count / (count + _HALF_SAY)
                scores = (scores + say * (learnt - learnt.mean() + scores.mean())) / (1 + say)
            logits = np.append(scores, 0)[place] * self.state_["factor"] + self.state_["bias"]
            if (chosen := place[logits.argmax()]) < len(values):
                bands = bands / np.maximum(np.linalg.norm(bands, axis=(1, 2), keepdims=True), 1e-12)
                harmonics, kept = bands @ bases[chosen].T, 1 - share / _MEMORY
                response, total = kept * response + harmonics @ harmonics.mT, kept * total + bands @ bands.mT
                count += share
            return logits[None]

        return score

    def _scores(self, X: np.ndarray, hertz: np.ndarray) -> np.ndarray:
        values, place = distinct(hertz)
        scores = np.zeros((len(X), len(values) + 1))
        scores[:, :-1] = self._correlations(X, references(values, self.harmonics, self.sfreq, X.shape[-1]))
        return scores[:, place]

    def _correlations(self, X: np.ndarray, bases: np.ndarray) -> np.ndarray:
        return canonical_correlations(X, bases)

    def _sub_bands(self, X: np.ndarray) -> np.ndarray:
        """The windows (n, n_bands, n_channels, n_times) that are correlated, without their means."""
        return (X - X.mean(axis=-1, keepdims=True, dtype=np.float64))[:, None]

    def _combined(self, correlations: np.ndarray) -> np.ndarray:
        """Scores (n, n_bases) from each sub-band's correlations (n, n_bands, n_bases)."""
        return correlations[:, 0]
