"""Covariance matrices and their geometry. Every function takes stacks (..., n, n) and survives low rank."""

from collections.abc import Callable

import numpy as np
from scipy import fft

_RANK_TOLERANCE = 1e-9  # of the largest eigenvalue; float32 rounding stays under it


def covariances(X: np.ndarray, shrinkage: float = 0.0) -> np.ndarray:
    """Covariances (..., n_channels, n_channels) of (..., n_channels, n_times), in float64."""
    centred = X - X.mean(axis=-1, keepdims=True, dtype=np.float64)
    return shrink(centred @ centred.mT / X.shape[-1], shrinkage)


def cosine_covariances(X: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Covariances (n_windows, n_bands, n_channels, n_channels) of windows (n_windows, n_channels, n_times) in bands.

    ``shares`` (n_times, n_bands) is what each squared coefficient of an orthonormal cosine transform adds to a band.
    """
    coefficients = fft.dct(X.astype(np.float64), norm="ortho")
    parts = [coefficients[..., share > 0] * np.sqrt(share[share > 0]) for share in shares.T]
    return np.stack([part @ part.mT for part in parts], axis=1)


def shrink(C: np.ndarray, shrinkage: float) -> np.ndarray:
    """Move towards the identity of the same trace. With any shrinkage, even a zero matrix comes out invertible."""
    level = np.trace(C, axis1=-2, axis2=-1)[..., None, None] / C.shape[-1]
    return (1 - shrinkage) * C + shrinkage * np.maximum(level, 1e-12) * np.eye(C.shape[-1])


def rebuilt(values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The symmetric or Hermitian matrices with these eigenvalues and eigenvectors."""
    return (vectors * values[..., None, :]) @ vectors.conj().mT


def matrix_function(C: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Apply ``function`` to the eigenvalues of symmetric or Hermitian matrices."""
    values, vectors = np.linalg.eigh(C)
    return rebuilt(function(values), vectors)


def _inverse_root(values: np.ndarray) -> np.ndarray:
    present = values > _RANK_TOLERANCE * np.abs(values[..., -1:])
    return present / np.sqrt(np.where(present, values, 1.0))


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, 1e-12))


def whitener(C: np.ndarray) -> np.ndarray:
    """The symmetric inverse square root; directions without variance map to zero."""
    return matrix_function(C, _inverse_root)


def generalized_eigh(A: np.ndarray, B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve ``A w = value B w``: values (..., n), largest first, and the filters w as rows (..., n, n).

    Directions that B lacks come out as zero filters with value zero.
    """
    white = whitener(B)
    values, vectors = np.linalg.eigh(white @ A @ white)
    return values[..., ::-1], (white @ vectors).mT[..., ::-1, :]


def riemann_mean(C: np.ndarray, tolerance: float = 1e-3, max_steps: int = 20) -> np.ndarray:
    """The affine-invariant mean over the first axis of positive definite matrices."""
    mean = C.mean(axis=0)
    rate, previous = 1.0, np.inf
    for _ in range(max_steps):
        white = whitener(mean)
        direction = matrix_function(white @ C @ white, _log).mean(axis=0)
        size = float(np.linalg.norm(direction, axis=(-2, -1)).max())
        rate, previous = rate if size < previous else rate / 2, size
        root = mean @ white
        mean = root @ matrix_function(rate * direction, np.exp) @ root.mT
        if size < tolerance:
            break
    return mean


def typical_mean(C: np.ndarray) -> np.ndarray:
    """The mean over the first axis in which every matrix counts alike, however loud, at the level of the median one."""
    levels = np.maximum(np.trace(C, axis1=-2, axis2=-1), 1e-12)[..., None, None]
    return (C / levels).mean(axis=0) * np.median(levels, axis=0)


def geodesic(A: np.ndarray, B: np.ndarray, share: float) -> np.ndarray:
    """The point at this share of the shortest affine-invariant way from A to B, both positive definite."""
    white = whitener(A)
    root = A @ white
    # The transpose keeps the result symmetric. Without it, rounding grows from one step to the next.
    return root @ matrix_function(white @ B @ white, lambda values: np.exp(share * _log(values))) @ root.mT


def tangent_vectors(C: np.ndarray, white: np.ndarray) -> np.ndarray:
    """Vectors (..., n (n + 1) / 2) in the tangent space at the point whose ``whitener`` is ``white``."""
    rows, columns = np.triu_indices(C.shape[-1])
    return matrix_function(white @ C @ white, _log)[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))
