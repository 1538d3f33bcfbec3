"""Common spatial patterns (Koles et al. 1990) with linear discriminant analysis."""

import numpy as np
from pydantic import PositiveInt

from nasion.dsp.covariance import covariances
from nasion.methods.base import Method, State, Training, estimator
from nasion.methods.calibration import temperature
from nasion.methods.linear import fit_lda, linear_logits
from nasion.methods.motor.spatial import class_covariances, contrast, contrasted, powers
from nasion.stages.needs import Needs


@estimator
class CSP(Method):
    """The log power of the spatial filters that best tell the classes apart, and shrinkage LDA.

    More than two classes are each set against the rest, and one LDA reads all their filters.

    Parameters
    ----------
    pairs : filters from each end of the spectrum of a contrast; fewer where the signals' rank is too low.
    """

    pairs: PositiveInt = 2

    NEEDS = Needs(band=(8.0, 30.0), sfreq=128.0)

    def _fit(self, fold: Training) -> State:
        C = covariances(fold.X)
        factor = temperature(fold, lambda fit, held: _scores(self._model(C[fit], fold.y[fit]), C[held]))
        return self._model(C, fold.y) | {"temperature": np.array(factor)}

    def _logits(self, X: np.ndarray) -> np.ndarray:
        return self.state_["temperature"] * _scores(self.state_, covariances(X))

    def _model(self, C: np.ndarray, y: np.ndarray) -> State:
        means = class_covariances(C, y)
        spectra = [contrast(means, label)[1] for label in contrasted(len(means))]
        filters = np.concatenate([[*each[: self.pairs], *each[self.pairs :][-self.pairs :]] for each in spectra])
        return {"filters": filters} | fit_lda(np.log(powers(C, filters)), y)


def _scores(state: State, C: np.ndarray) -> np.ndarray:
    return linear_logits(state, np.log(powers(C, state["filters"])))
