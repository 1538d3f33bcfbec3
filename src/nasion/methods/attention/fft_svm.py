"""Band energies with a polynomial support vector machine: the first baseline of Fahimi et al. 2019."""

from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from nasion.dsp.rows import in_batches, sample_rows
from nasion.dsp.spectra import band_power
from nasion.methods.attention.bands import HIGH_PASSED, INNER_FOLDS, Bands, check_window, held, log_power
from nasion.methods.base import Method, State, Training, estimator
from nasion.methods.calibration import temperature

_BANDS: Bands = ((0.5, 3.0), (4.0, 7.0), (8.0, 13.0), (14.0, 30.0))
_MOST_WINDOWS = 5000  # a kernel machine's cost grows with the square of this
_REACH = 5.0  # standard deviations; a polynomial would turn an artifact beyond them into certainty


@estimator
class FFTSVM(Method):
    """Delta, theta, alpha and beta energy and the alpha/beta ratio of each channel, normalised, and an SVM.

    Parameters
    ----------
    degree : that of the polynomial kernel.
    C : the penalty on margin violations, as in scikit-learn's SVC.
    """

    degree: Annotated[int, Field(ge=1, le=6)] = 2
    C: PositiveFloat = 1.0

    NEEDS = HIGH_PASSED

    def _fit(self, fold: Training) -> State:
        check_window(fold.X.shape[-1], self.sfreq)
        fold = fold.subset(sample_rows(fold.y, _MOST_WINDOWS))
        features, y = in_batches(self._features, fold.X), fold.y

        def score(fit: np.ndarray, held: np.ndarray) -> np.ndarray:
            return self._margins(self._machines(features[fit], y[fit]), features[held])

        return self._machines(features, y) | {"temperature": np.array(temperature(fold, score, INNER_FOLDS))}

    def _logits(self, X: np.ndarray) -> np.ndarray:
        return self.state_["temperature"] * self._margins(self.state_, in_batches(self._features, X))

    def _features(self, X: np.ndarray) -> np.ndarray:
        """(n_windows, n_channels * 5), as logarithms."""
        energy = log_power(band_power(X.astype(np.float64), self.sfreq, held(_BANDS, self.sfreq)))
        return np.concatenate([energy, energy[..., 2:3] - energy[..., 3:]], axis=-1).reshape(len(X), -1)

    def _machines(self, features: np.ndarray, y: np.ndarray) -> State:
        """One SVM for two classes, else one for each class against the rest."""
        from sklearn.svm import SVC

        spread = features.std(axis=0)
        state = {"centre": features.mean(axis=0), "spread": np.where(spread > 1e-6, spread, 1.0)}
        points, n_classes = _normalised(state, features), y.max() + 1
        weights, bias = np.zeros((len(y), n_classes)), np.zeros(n_classes)
        for label in range(n_classes) if n_classes > 2 else [1]:
            machine = SVC(C=self.C, kernel="poly", degree=self.degree, gamma="auto", coef0=1, class_weight="balanced")
            machine.fit(points, y == label)
            weights[machine.support_, label], bias[label] = machine.dual_coef_[0], machine.intercept_[0]
        used = weights.any(axis=1)
        return state | {"vectors": points[used], "weights": weights[used], "bias": bias}

    def _margins(self, state: State, features: np.ndarray) -> np.ndarray:
        kernel = (_normalised(state, features) @ state["vectors"].T / features.shape[1] + 1) ** self.degree
        return kernel @ state["weights"] + state["bias"]


def _normalised(state: State, features: np.ndarray) -> np.ndarray:
    return np.clip((features - state["centre"]) / state["spread"], -_REACH, _REACH)
