"""Task-discriminant component analysis (Liu et al. 2021)."""

from typing import Annotated

import numpy as np
from pydantic import Field, PositiveInt

from nasion.dsp.covariance import generalized_eigh, shrink
from nasion.dsp.rows import class_means
from nasion.methods.base import estimator
from nasion.methods.ssvep.cca import Harmonics
from nasion.methods.ssvep.stimuli import references
from nasion.methods.ssvep.templates import TemplateMethod

_SHRINKAGE = 1e-3


def advanced(X: np.ndarray, delays: int) -> np.ndarray:
    """The channels of (n, n_channels, n_times), then their copies advanced by 1 to ``delays`` samples."""
    n, n_channels, n_times = X.shape
    stack = np.zeros((n, delays + 1, n_channels, n_times), X.dtype)
    for delay in range(min(delays + 1, n_times)):
        stack[:, delay, :, : n_times - delay] = X[..., delay:]
    return stack.reshape(n, -1, n_times)


def _scatter(X: np.ndarray) -> np.ndarray:
    rows = X.swapaxes(0, 1).reshape(X.shape[1], -1)
    return (rows @ rows.T).astype(float)


def _advanced_scatter(X: np.ndarray, delays: int) -> np.ndarray:
    """``_scatter(advanced(X, delays))`` from one product per lag, without making the copies."""
    n_channels = X.shape[1]
    padded = np.zeros((n_channels, len(X), X.shape[2] + delays), X.dtype)
    padded[..., : X.shape[2]] = X.swapaxes(0, 1)
    flat = padded.reshape(n_channels, -1)
    blocks = np.empty((delays + 1, n_channels, delays + 1, n_channels))
    for lag in range(delays + 1):
        block = (flat[:, : flat.shape[1] - lag] @ flat[:, lag:].T).astype(float)
        for first in range(delays + 1 - lag):
            blocks[first, :, first + lag], blocks[first + lag, :, first] = block, block.T
            block = block - padded[..., first] @ padded[..., first + lag].T  # the sample that the next copy lacks
    return blocks.reshape((delays + 1) * n_channels, -1)


@estimator
class TDCA(TemplateMethod):
    """Correlates a window with each class's average, through spatio-temporal filters that set the classes apart.

    Parameters
    ----------
    sub_bands : how many of the bands from 6, 14, 22... Hz to use.
    harmonics : how many multiples of each frequency to use, the fundamental included.
    delays : how many advanced copies of the channels the filters see.
    components : how many filters to keep in each sub-band.
    """

    harmonics: Harmonics = 5
    delays: Annotated[int, Field(ge=0, le=32)] = 5
    components: PositiveInt = 8

    def _learn(self, X: np.ndarray, y: np.ndarray, hertz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        bases = references(hertz, self.harmonics, self.sfreq, X.shape[-1]).astype(X.dtype)
        plain = class_means(X, y)
        means, residuals = advanced(plain, self.delays), X - plain[y]
        if len(y) == len(plain):  # with one trial a class, all that is not at the harmonics stands in for the noise
            residuals = X - X @ bases[y].mT @ bases[y]
        # Delaying the references instead of the windows gives the same projections from far fewer numbers.
        delayed = advanced(bases[..., ::-1], self.delays)[..., ::-1]
        harmonic = (residuals @ np.ascontiguousarray(delayed.mT)[y]).reshape(*X.shape[:2], self.delays + 1, -1)
        within = _advanced_scatter(residuals, self.delays)
        within += _scatter(harmonic.swapaxes(1, 2).reshape(len(X), len(within), -1))
        coordinates = means @ bases.mT
        between = _advanced_scatter(plain, self.delays) + _scatter(coordinates)
        if len(means) > 1:
            centres = np.stack([means.mean(axis=0), np.tensordot(coordinates, bases, ([0, 2], [0, 1])) / len(means)])
            between -= len(means) * _scatter(centres)
        filters = generalized_eigh(between, shrink(within / len(X), _SHRINKAGE))[1][: self.components].astype(X.dtype)
        return filters, filters @ means

    def _match(self, X: np.ndarray, filters: np.ndarray, templates: np.ndarray, hertz: np.ndarray) -> np.ndarray:
        n, _, n_times = X.shape
        bases = references(hertz, self.harmonics, self.sfreq, n_times).astype(X.dtype)
        windows = filters @ advanced(X, self.delays)
        ours = (windows.reshape(-1, n_times) @ bases.reshape(-1, n_times).T).reshape(n, len(filters), len(bases), -1)
        theirs = templates @ bases.mT
        products = windows.reshape(n, -1) @ templates.reshape(len(bases), -1).T + np.einsum(
            "nckh,kch->nk", ours, theirs
        )
        squares = np.einsum("nct,nct->n", windows, windows)[:, None] + np.einsum("nckh,nckh->nk", ours, ours)
        squares *= np.sum(templates**2, axis=(1, 2)) + np.sum(theirs**2, axis=(1, 2))
        return products / np.maximum(np.sqrt(squares), 1e-12)
