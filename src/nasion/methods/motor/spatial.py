"""Common spatial patterns of covariance matrices."""

import numpy as np

from nasion.dsp.covariance import whitener

_OUTLIER = 3.0  # times the median power


def steady_mean(C: np.ndarray) -> np.ndarray:
    """The mean over the first axis, in which no window counts for more than a few typical ones."""
    power = np.trace(C, axis1=-2, axis2=-1)
    limit = _OUTLIER * np.median(power, axis=0)
    weights = np.divide(limit, power, out=np.ones_like(power), where=(power > limit) & (limit > 0))
    return np.einsum("n...,n...ij->...ij", weights, C) / len(C)


def class_covariances(C: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.stack([steady_mean(C[y == label]) for label in range(y.max() + 1)])


def contrast(means: np.ndarray, label: int) -> tuple[np.ndarray, np.ndarray]:
    """One class against the rest, from their mean covariances (n_classes, n_channels, n_channels).

    Returns the class's share of each filter's power (rank,), falling, and the filters (rank, n_channels).
    """
    total = means[label] + np.delete(means, label, axis=0).mean(axis=0)
    white = whitener(total)
    # Directions without variance would pass for filters that silence the class, so they are left out.
    presence, directions = np.linalg.eigh(white @ total @ white)
    basis = white @ directions[:, presence >= min(0.5, presence[-1])]
    shares, vectors = np.linalg.eigh(basis.T @ means[label] @ basis)
    return shares[::-1], (basis @ vectors).T[::-1]


def contrasted(n_classes: int) -> range:
    """The classes to set against the rest; of two, the second would only repeat the first."""
    return range(n_classes if n_classes > 2 else 1)


def powers(C: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """The variance (..., n_filters) that filters (..., n_filters, n_channels) pass; always above zero."""
    return np.maximum(np.sum((filters @ C) * filters, axis=-1), 1e-10)
