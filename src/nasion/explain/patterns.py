"""Ways to look into a fitted method that serve every paradigm."""

import numpy as np

from nasion.methods.base import Method


def patterns(features: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    """What each output of a model follows (Haufe et al. 2014): its covariance with each feature.

    features is (n, ...) and outputs (n, n_outputs); the result is (n_outputs, ...), per standard deviation of output.
    """
    centred = outputs - outputs.mean(axis=0)
    return np.tensordot(centred / np.maximum(centred.std(axis=0), 1e-12), features, axes=(0, 0)) / len(features)


def evidence(method: Method, X: np.ndarray) -> np.ndarray:
    """Each class's logit against the mean of all, shape (n_windows, n_classes)."""
    logits = method.logits(X)
    return logits - logits.mean(axis=1, keepdims=True)
