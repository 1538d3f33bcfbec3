"""Resampling of one window from its own samples alone."""

from functools import lru_cache

import numpy as np
from scipy import sparse, special

_ZERO_CROSSINGS = 10
_KAISER_BETA = 5.0
_STRETCH = 32  # output samples from one product
_DENSE_UP_TO = 1 << 21  # weights; past this the matrix is nearly all zeros


def n_samples_each(seconds: np.ndarray | float, sfreq: float) -> np.ndarray:
    """The one rounding of times to samples, so that offline and live agree."""
    # Halves go up, and the small term keeps 0.14 + 1.0 - 0.14 from landing on the other side of one.
    return np.floor(np.multiply(seconds, sfreq) + 0.5 + 1e-6).astype(int)


def n_samples(seconds: float, sfreq: float) -> int:
    return int(n_samples_each(seconds, sfreq))


@lru_cache(maxsize=16)
def _weights(n_in: int, n_out: int, step: float) -> np.ndarray | sparse.csr_array:
    """Windowed-sinc weights, shape (n_in, n_out), for an output sample every ``step`` input samples."""
    width = max(step, 1.0)
    reach = int(np.ceil(_ZERO_CROSSINGS * width))
    centres = step * np.arange(n_out)[:, None]
    taps = np.floor(centres).astype(int) + np.arange(-reach, reach + 2)
    distance = (taps - centres) / width
    taper = special.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (distance / _ZERO_CROSSINGS) ** 2, 0, None)))
    weights = np.sinc(distance) * taper * (np.abs(distance) < _ZERO_CROSSINGS)
    weights /= weights.sum(axis=1, keepdims=True)
    # Past an end the signal continues as its point reflection, which keeps both level and slope.
    edge = np.clip(taps, 0, n_in - 1)
    mirrored = np.clip(2 * edge - taps, 0, n_in - 1)
    columns = np.tile(np.broadcast_to(np.arange(n_out)[:, None], taps.shape).ravel(), 2)
    rows = np.concatenate([edge.ravel(), mirrored.ravel()])
    values = np.concatenate([2 * weights.ravel(), -weights.ravel()])
    matrix = sparse.csr_array((values, (rows, columns)), shape=(n_in, n_out)).astype(np.float32)
    return matrix.toarray() if n_in * n_out <= _DENSE_UP_TO else matrix


@lru_cache(maxsize=16)
def _bands(n_in: int, n_out: int, step: float) -> list[tuple[slice, slice]]:
    """Stretches of the output, each with the only inputs that it depends on: most weights are zero."""
    stretches = [slice(first, first + _STRETCH) for first in range(0, n_out, _STRETCH)]
    used = [_weights(n_in, n_out, step)[:, outputs].nonzero()[0] for outputs in stretches]
    return [(slice(rows.min(), rows.max() + 1), outputs) for rows, outputs in zip(used, stretches, strict=True)]


def resample(X: np.ndarray, sfreq: float, new_sfreq: float, n_times: int) -> np.ndarray:
    """Windows (n_windows, n_channels, n_samples) as ``n_times`` samples at ``new_sfreq``, from the same start."""
    if sfreq == new_sfreq and X.shape[-1] == n_times:
        return X
    weights = _weights(X.shape[-1], n_times, sfreq / new_sfreq)
    if isinstance(weights, np.ndarray):
        out = np.empty((*X.shape[:-1], n_times), np.result_type(X, weights))
        # A product per window, so that rounding cannot depend on its neighbours in the batch.
        for inputs, outputs in _bands(X.shape[-1], n_times, sfreq / new_sfreq):
            np.matmul(X[..., inputs], weights[inputs, outputs], out=out[..., outputs])
        return out
    return np.stack([window @ weights for window in X])
