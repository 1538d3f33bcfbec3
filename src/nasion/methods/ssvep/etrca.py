"""Ensemble task-related component analysis (Nakanishi et al. 2018)."""

import numpy as np

from nasion.dsp.covariance import generalized_eigh, shrink
from nasion.dsp.rows import class_means
from nasion.methods.base import estimator
from nasion.methods.ssvep.stimuli import references
from nasion.methods.ssvep.templates import TemplateMethod

_SHRINKAGE = 1e-5  # above the rounding of float32 products
_LONE_HARMONICS = 3


@estimator
class ETRCA(TemplateMethod):
    """Correlates a window with each class's average, through the spatial filters under which trials repeat best.

    Parameters
    ----------
    sub_bands : how many of the bands from 6, 14, 22... Hz to use.
    """

    def _learn(self, X: np.ndarray, y: np.ndarray, hertz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        means = class_means(X, y)
        repeated, total = (means @ means.mT).astype(float), class_means(X @ X.mT, y).astype(float)
        # One trial repeats nothing, so its part at the flicker's harmonics stands in.
        if (lone := (np.bincount(y) == 1) & (hertz > 0)).any():
            part = means[lone] @ references(hertz[lone], _LONE_HARMONICS, self.sfreq, X.shape[-1]).mT
            repeated[lone] = part @ part.mT
        filters = generalized_eigh(repeated, shrink(total, _SHRINKAGE))[1][:, 0]
        # With more classes than channels, this square root of the stack gives the same correlations from fewer rows.
        filters = np.linalg.qr(filters).R.astype(X.dtype)
        return filters, filters @ means

    def _match(self, X: np.ndarray, filters: np.ndarray, templates: np.ndarray, hertz: np.ndarray) -> np.ndarray:
        windows, means = (filters @ X).reshape(len(X), -1), templates.reshape(len(templates), -1)
        norms = np.outer(np.linalg.norm(windows, axis=1), np.linalg.norm(means, axis=1))
        return windows @ means.T / np.maximum(norms, 1e-12)
