"""The recommended emotion method: band entropy, and how the channels move together in each band."""

from typing import Annotated

import numpy as np
from pydantic import Field

from nasion.dsp.covariance import cosine_covariances, shrink, tangent_vectors, typical_mean, whitener
from nasion.dsp.rows import in_batches
from nasion.methods.base import State, estimator
from nasion.methods.emotion.de_linear import DELinear
from nasion.methods.emotion.entropy import BANDS, band_shares, gaussian_entropy, padding
from nasion.methods.sharing import per_window

_COMPONENTS = 24  # per band; more would cost a live decision too much time, and a few clips cannot pin them down
_REFERENCE_WINDOWS = 512
_REFERENCE_SHRINKAGE = 0.05
_WINDOW_SHRINKAGE = 0.01


@estimator
class AutoEmotion(DELinear):
    """Two linear discriminants, weighed by their skill on held-out clips or subjects.

    One sees the band entropy of the whitened channels, each of which is rid of what it shares with its neighbours.
    The other sees each band's covariance in the tangent space. Supplied features allow only entropy as it is.
    """

    shrinkage: Annotated[float, Field(gt=0, le=1)] = 0.8

    def _fit_features(self, X: np.ndarray, others: State | None) -> State:
        if self.supplied:
            return {}
        mean = typical_mean(in_batches(self._covariances, X[:: max(1, len(X) // _REFERENCE_WINDOWS)]))
        # A new person keeps the others' components, so that a feature means the same for both.
        basis = others["basis"] if others else np.linalg.eigh(mean)[1][..., -_COMPONENTS:].mT.copy()
        return {
            "basis": basis,
            "channel_whitener": whitener(shrink(mean, _REFERENCE_SHRINKAGE)),
            "component_whitener": whitener(shrink(basis @ mean @ basis.mT, _WINDOW_SHRINKAGE)),
        }

    def _features(self, X: np.ndarray, state: State) -> np.ndarray:
        if self.supplied:
            return super()._features(X, state)
        white, basis = state["channel_whitener"], state["basis"]

        def features(batch: np.ndarray) -> np.ndarray:
            C = self._covariances(batch)
            entropy = gaussian_entropy(np.sum(white @ C * white, axis=-1))
            tangent = tangent_vectors(shrink(basis @ C @ basis.mT, _WINDOW_SHRINKAGE), state["component_whitener"])
            return np.hstack([entropy.reshape(len(C), -1), tangent.reshape(len(C), -1)])

        return in_batches(features, X)

    def _views(self) -> list[slice]:
        n_entropies = len(BANDS) * self.shape_[0]
        return super()._views() if self.supplied else [slice(n_entropies), slice(n_entropies, None)]

    def _covariances(self, X: np.ndarray) -> np.ndarray:
        """Covariances (n_windows, n_bands, n_channels, n_channels) over each window and its context."""
        n_times = X.shape[-1]
        recorded = 1 - padding(X, self._context(X)) / n_times
        return per_window(cosine_covariances)(X, band_shares(n_times, self.sfreq)) / recorded[:, None, None, None]
