"""xDAWN covariances, classified in their tangent space (Rivet et al. 2009; Barachant 2014)."""

import numpy as np
from pydantic import PositiveInt

from nasion.dsp.covariance import covariances, generalized_eigh, riemann_mean, shrink, tangent_vectors, whitener
from nasion.dsp.rows import class_means, in_batches
from nasion.methods.base import State, estimator
from nasion.methods.erp.detector import BATCH, Detector
from nasion.methods.linear import fit_lda, linear_logits

_ALL_FILTERS = 8  # shared among the classes by default: the features grow with the square of their number
_SHRINKAGE = 0.01
_REFERENCE_WINDOWS = 64  # the tangent point need only be near the middle of the data


@estimator
class Xdawn(Detector):
    """Describes a window by the covariance of its filtered signals and the classes' filtered averages.

    Parameters
    ----------
    filters : spatial filters for each class. None: 4 for two classes, and fewer for more.
    """

    filters: PositiveInt | None = None

    def _learn(self, features: np.ndarray, y: np.ndarray) -> tuple[State, np.ndarray]:
        means = class_means(features, y)
        filters = xdawn_filters(features, means, self.filters or max(1, _ALL_FILTERS // len(means)))
        templates = np.concatenate(filters @ means)
        templates /= np.maximum(templates.std(axis=1, keepdims=True), 1e-12)
        model = {"filters": np.concatenate(filters), "templates": templates}
        some = features[:: max(1, len(y) // _REFERENCE_WINDOWS)]
        model["whitener"] = whitener(riemann_mean(_covariances(model, some), tolerance=0.05))
        vectors = _vectors(model, features)
        model |= fit_lda(vectors, y)
        return model, linear_logits(model, vectors)

    def _score(self, model: State, features: np.ndarray) -> np.ndarray:
        return linear_logits(model, _vectors(model, features))


def xdawn_filters(features: np.ndarray, means: np.ndarray, n_filters: int) -> np.ndarray:
    """Filters (n_classes, n_filters, n_channels) that raise each class's average most above the whole signal."""
    total = np.zeros((features.shape[1],) * 2)
    for first in range(0, len(features), BATCH):
        batch = features[first : first + BATCH]
        total += np.tensordot(batch, batch, axes=([0, 2], [0, 2]))
    total /= len(features) * features.shape[2]
    return generalized_eigh(covariances(means), shrink(total, _SHRINKAGE))[1][:, :n_filters]


def _covariances(model: State, features: np.ndarray) -> np.ndarray:
    signals = model["filters"] @ features
    return covariances(np.concatenate([np.broadcast_to(model["templates"], signals.shape), signals], 1), _SHRINKAGE)


def _vectors(model: State, features: np.ndarray) -> np.ndarray:
    return in_batches(lambda batch: tangent_vectors(_covariances(model, batch), model["whitener"]), features, BATCH)
