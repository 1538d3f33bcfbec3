"""Whitens the background EEG in space and time, so that a flicker's response stands out wherever it lies."""

from typing import NamedTuple

import numpy as np

from nasion.dsp.covariance import covariances, shrink, whitener
from nasion.methods.base import State
from nasion.methods.ssvep.stimuli import references

_MEMORY = 0.024  # seconds of the past from which the background is predicted
_FLOOR = 0.02  # white noise, as a share of the variance, that keeps the filters' stop bands from being blown up
_RANK_TOLERANCE = 1e-7
_KEPT_HARMONICS = 3
_BATCH = 64


class Whitened(NamedTuple):
    """Windows whose background is white, weighted by the inverse of their own covariance.

    That weighting mutes a source that is loud in just this window, such as a tense muscle.
    """

    signals: np.ndarray  # (n, n_sources, n_times)
    precision: np.ndarray  # (n, n_sources, n_sources): the weights, and so also the covariance of ``signals``
    plain: np.ndarray  # (n, n_sources, n_times): whitened in space only

    def rows(self, rows: np.ndarray) -> "Whitened":
        return Whitened(self.signals[rows], self.precision[rows], self.plain[rows])

    def through(self, filters: np.ndarray) -> "Whitened":
        return Whitened(filters @ self.signals, filters @ self.precision @ filters.T, filters @ self.plain)


def fit_background(X: np.ndarray, sfreq: float) -> State:
    """A vector autoregressive model of windows (n, n_channels, n_times), which needs no labels."""
    X = _levelled(X)
    covariance = covariances(X).mean(axis=0)
    sizes = np.sqrt(np.diag(covariance))
    gains = (sizes > 1e-6 * sizes.max()) / np.maximum(sizes, 1e-12)
    values, vectors = np.linalg.eigh(covariance * np.outer(gains, gains))
    present = values >= _RANK_TOLERANCE * values[-1]
    sphering = (vectors[:, present] / np.sqrt(values[present] + 1e-4)).T * gains
    size, order = len(sphering), int(np.clip(round(_MEMORY * sfreq), 1, X.shape[-1] // 4))
    moments = np.zeros((size * (order + 1),) * 2)
    for first in range(0, len(X), _BATCH):
        rows = np.hstack(list(_lagged(_levelled(sphering @ X[first : first + _BATCH]), order)[..., order:]))
        moments += rows @ rows.T
    n_samples = len(X) * (X.shape[-1] - order)
    moments = moments / n_samples + (_FLOOR + len(moments) / n_samples) * np.eye(len(moments))
    # A window's first samples have less of a past, so each length of past gets a filter of its own.
    innovations = np.zeros((order + 1, size, len(moments)))
    for lags in range(order + 1):
        past = slice(size, size * (lags + 1))
        weights = np.linalg.solve(moments[past, past], moments[past, :size]).T
        error = moments[:size, :size] - weights @ moments[past, :size]
        innovations[lags, :, : past.stop] = whitener(error) @ np.hstack([np.eye(size), -weights])
    return {"sphering": sphering, "innovations": innovations}


def whiten(X: np.ndarray, state: State) -> Whitened:
    parts = [_whiten(X[first : first + _BATCH], state) for first in range(0, len(X), _BATCH)]
    return parts[0] if len(parts) == 1 else Whitened(*map(np.concatenate, zip(*parts, strict=True)))


def _whiten(X: np.ndarray, state: State) -> Whitened:
    filters = state["innovations"]
    order = len(filters) - 1
    plain = _levelled(state["sphering"] @ X)
    lagged = _lagged(plain, order)
    white = filters[-1] @ lagged
    white[..., :order] = (filters[:-1] @ lagged[..., :order].transpose(2, 1, 0)).transpose(2, 1, 0)
    white = _levelled(white)
    _, size, n_times = white.shape
    # The fewer samples a window has for each source, the less its own covariance is believed.
    precision = np.linalg.inv(shrink(white @ white.mT / n_times, 0.1 + 0.9 * size / (size + n_times / 3)))
    return Whitened(precision @ white, precision, plain)


def in_fresh_noise(signals: np.ndarray, hertz: np.ndarray, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """Whitened windows, of which only the part at the harmonics of each one's flicker (n,) is kept.

    The rest is new white noise. A model that is shown these cannot tell the classes by their background.
    """
    values, place = np.unique(hertz, return_inverse=True)
    bases = references(values, _KEPT_HARMONICS, sfreq, signals.shape[-1]).astype(signals.dtype)[place]
    noise = rng.standard_normal(signals.shape, dtype=np.float32) * signals.std()
    return noise + (signals - noise) @ bases.mT @ bases


def _levelled(X: np.ndarray) -> np.ndarray:
    """Each window without its means and at unit power, so that no person or artifact outweighs the rest."""
    X = X - X.mean(axis=-1, keepdims=True, dtype=np.float64)
    return X / np.sqrt(np.maximum(np.einsum("nct,nct->n", X, X) / X[0].size, 1e-24))[:, None, None]


def _lagged(X: np.ndarray, order: int) -> np.ndarray:
    n, size, n_times = X.shape
    stack = np.zeros((n, order + 1, size, n_times))
    for lag in range(order + 1):
        stack[:, lag, :, lag:] = X[..., : n_times - lag]
    return stack.reshape(n, -1, n_times)
