"""The recommended motor imagery decoder."""

from typing import ClassVar

import numpy as np

from nasion.dsp.covariance import matrix_function, shrink
from nasion.dsp.rows import class_means
from nasion.methods.base import State, Training, estimator
from nasion.methods.motor.bands import Bands, band_covariances, needs_of, usable_bands
from nasion.methods.motor.spatial import steady_mean
from nasion.methods.motor.tangent import Tangent
from nasion.stages.needs import Needs

_MOST_COMPONENTS = 32  # a decision takes time with the cube of this
_EMPHASIS = 0.25  # the power of the class scatter by which each side of a tangent matrix is scaled
_EMPHASIS_FLOOR = 0.1  # of the mean scatter, so that no direction is shut out on the word of a few trials
_RHYTHMS = (8.0, 30.0)  # Hz: mu and beta
_OUTSIDE = 0.7  # the weight of a band outside them, where eyes and muscles change from day to day


@estimator
class AutoMotor(Tangent):
    """The tangent space of each band of a filter bank, stretched where the classes differ, and ridge regression.

    The stretching is a soft form of common spatial patterns: it favours the same directions and discards none.
    What differs most between days and people counts less: each band's overall power, and the unsteady bands.

    Parameters
    ----------
    bands : the filter bank, as [low, high] in Hz. The default's octaves overlap, so every rhythm is inside one.
    """

    bands: Bands = ((4.0, 8.0), (6.0, 12.0), (8.0, 16.0), (12.0, 24.0), (16.0, 32.0), (24.0, 40.0))

    PENALTY: ClassVar[float] = 2.0

    def needs(self) -> Needs:
        return needs_of(self.bands)

    def _fit(self, fold: Training) -> State:
        bands = usable_bands(self.bands, self.sfreq, fold.X.shape[-1])
        return self._fit_tangent(fold, {"bands": bands, "components": self._components(fold.X, bands)})

    def _components(self, X: np.ndarray, bands: np.ndarray) -> np.ndarray:
        """The channels themselves or, of very many, their principal components: shape (size, n_channels)."""
        if X.shape[1] <= _MOST_COMPONENTS:
            return np.eye(X.shape[1])
        mean = steady_mean(band_covariances(X[:: max(1, len(X) // 128)], self.sfreq, bands))
        mean /= np.maximum(np.trace(mean, axis1=1, axis2=2), 1e-12)[:, None, None]
        return np.linalg.eigh(mean.sum(axis=0))[1].T[: -_MOST_COMPONENTS - 1 : -1].copy()

    def _covariances(self, X: np.ndarray, state: State) -> np.ndarray:
        signals = state["components"].astype(X.dtype) @ X
        return shrink(band_covariances(signals, self.sfreq, state["bands"]), self.shrinkage)

    def _classifier(self, vectors: np.ndarray, y: np.ndarray) -> State:
        size = min(self.shape_[0], _MOST_COMPONENTS)
        vectors = _levelled(vectors, size)
        stretch = self._stretch(vectors, y, size)
        model = super()._classifier(_stretched(vectors, stretch), y)
        # Both steps are linear and self-adjoint, so they fold into the weights and cost a decision nothing.
        return model | {"weights": _levelled(_stretched(model["weights"].T, stretch), size).T}

    def _stretch(self, vectors: np.ndarray, y: np.ndarray, size: int) -> np.ndarray:
        """The matrices (n_bands, size, size) by which both sides of each band's tangent matrix are multiplied."""
        means = class_means(vectors, y)
        differences = _matrices(means - means.mean(axis=0), size)
        scatter = np.sum(differences @ differences, axis=0)
        level = max(float(np.einsum("bii->bi", scatter).mean()), 1e-24)
        emphasis = matrix_function(scatter / level, lambda values: (values + _EMPHASIS_FLOOR) ** _EMPHASIS)
        noise = np.mean((vectors - means[y]).reshape(len(y), len(scatter), -1) ** 2, axis=(0, 2))
        steadiness = 1 / np.maximum(noise / max(noise.mean(), 1e-24), 0.1)
        low, high = usable_bands(self.bands, self.sfreq, self.shape_[1]).T
        inside = (np.clip(high, *_RHYTHMS) - np.clip(low, *_RHYTHMS)) / (high - low)
        weights = steadiness * (_OUTSIDE + (1 - _OUTSIDE) * inside)
        return emphasis * np.sqrt(weights)[:, None, None]


def _levelled(vectors: np.ndarray, size: int) -> np.ndarray:
    """Tangent vectors in which what a band's channels gain or lose all together is divided by their number."""
    diagonal = np.equal(*np.triu_indices(size))
    by_band = vectors.reshape(len(vectors), -1, len(diagonal))
    common = by_band[..., diagonal].mean(axis=-1, keepdims=True)
    return (by_band - (1 - 1 / size) * common * diagonal).reshape(len(vectors), -1)


def _matrices(vectors: np.ndarray, size: int) -> np.ndarray:
    """Tangent vectors (n, n_features) as symmetric matrices (n, n_bands, size, size)."""
    rows, columns = np.triu_indices(size)
    place = np.empty((size, size), dtype=int)
    place[rows, columns] = place[columns, rows] = np.arange(len(rows))
    return vectors.reshape(len(vectors), -1, len(rows))[..., place] * np.where(np.eye(size), 1, np.sqrt(0.5))


def _stretched(vectors: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    rows, columns = np.triu_indices(stretch.shape[-1])
    matrices = stretch @ _matrices(vectors, stretch.shape[-1]) @ stretch
    return (matrices[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))).reshape(len(vectors), -1)
