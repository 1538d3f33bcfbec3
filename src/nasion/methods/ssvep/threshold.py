"""Calibration for flickers, where "not looking" has no score of its own but a threshold that a flicker must pass."""

import numpy as np

from nasion.methods.base import State
from nasion.methods.calibration import HeldOut, fit_blend

_MARGIN = 3.0  # log odds, so 20 to 1


def weights_and_threshold(
    held: HeldOut, resting: np.ndarray, usual: np.ndarray, firmness: float
) -> tuple[np.ndarray, np.ndarray]:
    """``fit_blend`` for scores (n, n_classes, n_models), in which only the ``resting`` classes get a bias."""
    if held.unseen and resting[held.y].any():
        # Measured from the flickers' typical score, the threshold hardly moves with the weights, and is found sooner.
        level = held.scores[:, ~resting].mean(axis=(0, 1))
        weights, bias = fit_blend(held.scores + np.outer(resting, level), held.y, usual, firmness, biased=resting)
        return weights, bias + resting * (level @ weights)
    weights = fit_blend(held.scores, held.y, usual, firmness)[0] if held.unseen else usual
    # With no resting window to go by, the threshold is put somewhat above a flicker that is not looked at.
    ignored = _of_ignored_flickers(held.scores @ weights, held.y, resting)
    return weights, resting * (ignored.mean() + _MARGIN if ignored.size else _MARGIN)


def calibration(held: HeldOut, resting: np.ndarray) -> State:
    """The "factor" and "bias" that turn one model's scores (n, n_classes) into logits."""
    # A window may match its own class perfectly, so only the other flickers' scores show the size of the noise.
    ignored = _of_ignored_flickers(held.scores, held.y, resting)
    noise = max(float(ignored.std()) if ignored.size > 1 else 0.0, 0.02 * float(np.abs(held.scores).max()), 1e-9)
    factor, bias = weights_and_threshold(
        held._replace(scores=held.scores[..., None]), resting, np.array([1 / noise]), 0.01
    )
    return {"factor": factor, "bias": bias}


def _of_ignored_flickers(scores: np.ndarray, y: np.ndarray, resting: np.ndarray) -> np.ndarray:
    return scores[(y[:, None] != np.arange(len(resting))) & ~resting]
