"""From scores to logits. ``held_out_scores`` scores training windows with models that have not seen them, and the
``fit_`` functions find the factors and biases under which those scores explain their labels best."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.special import log_softmax

from nasion.methods.base import Training
from nasion.methods.linear import balanced_weights

# Fits on the windows of the first mask, and gives the scores (n, n_classes, ...) of those of the second.
Scorer = Callable[[np.ndarray, np.ndarray], np.ndarray]
OneOrEach = np.ndarray | float

_LEAST_FACTOR = 1e-3  # above zero, so that scores which were useless on the held-out windows still keep their order
_ENOUGH = 240  # held-out windows for one factor, which they give to about an eighth at a d' of 1
_SLACK = 0.01  # a penalty that only settles what the windows leave open


class HeldOut(NamedTuple):
    rows: np.ndarray  # of the training fold
    y: np.ndarray
    scores: np.ndarray
    unseen: bool  # False where no window could be held out, and the model scored the very windows that it learnt


def inner_splits(fold: Training, n_folds: int) -> list[np.ndarray]:
    """Masks of the windows to hold out in turn. Each leaves every class in training."""
    spare = np.bincount(fold.y)[fold.y] > 1
    if not spare.any():
        return []
    # Without groups, neighbours of one class may be of one trial.
    groups = np.cumsum(np.diff(fold.y, prepend=0) != 0) if fold.groups is None else fold.groups
    folds = np.full(len(fold.y), -1)
    folds[spare] = Training(fold.X[spare, :0], fold.y[spare], groups[spare]).inner_folds(n_folds)
    masks = [folds == number for number in np.unique(folds[spare])]
    return [held for held in masks if np.isin(fold.y[held], fold.y[~held]).all()]


def held_out_scores(fold: Training, score: Scorer, n_folds: int = 4, enough: float = np.inf) -> HeldOut:
    """Cross-validate inside a training fold, and stop early once ``enough`` windows have been held out."""
    rows: list[int] = []
    parts = []
    for held in inner_splits(fold, n_folds):
        if len(rows) < enough:
            rows += np.flatnonzero(held).tolist()
            parts.append(score(~held, held))
    if not parts:
        every = np.ones(len(fold.y), dtype=bool)
        return HeldOut(np.arange(len(fold.y)), fold.y, score(every, every), unseen=False)
    return HeldOut(np.array(rows), fold.y[rows], np.concatenate(parts), unseen=True)


def temperature(fold: Training, score: Scorer, n_folds: int = 4) -> float:
    """The factor from a discriminant's scores (n, n_classes) to logits."""
    # An inner model of one window a class has no spread, and so its scores have no usable scale.
    too_few = len(fold.y) <= 2 * (fold.y.max() + 1)
    held = held_out_scores(fold, score, n_folds, enough=0 if too_few else _ENOUGH)
    return fit_temperature(held.scores, held.y) if held.unseen else cautious_factor(held.scores)


def cautious_factor(scores: np.ndarray) -> float:
    """The factor that gives scores (n, n_classes) a spread of 1, at which a model is only fairly sure."""
    spread = float((scores - scores.mean(axis=1, keepdims=True)).std())
    return 1 / spread if spread > 1e-12 else 1.0


def fit_temperature(scores: np.ndarray, y: np.ndarray) -> float:
    """The factor that turns one model's held-out scores (n, n_classes) into the best-calibrated logits."""
    return float(fit_blend(scores[..., None], y, np.array([cautious_factor(scores)]))[0][0])


def fit_blend(
    scores: np.ndarray, y: np.ndarray, usual: np.ndarray, firmness: OneOrEach = _SLACK, biased: OneOrEach = False
) -> tuple[np.ndarray, np.ndarray]:
    """Factors (n_models,) and a bias (n_classes,) for held-out scores (n, n_classes, n_models), with equal classes.

    All classes share the factors, so a few windows can settle them. They are held near ``usual`` by a penalty of
    ``firmness`` times the squared relative change. The ``biased`` classes (n_classes,) share one bias.
    """
    n_classes, n_models = scores.shape[1:]
    offset = np.zeros(n_classes) + biased
    doubt = 0.5 / (len(y) + 2)  # keeps the factors finite where the scores separate the classes
    targets = (np.eye(n_classes)[y] * (1 - doubt) + doubt / n_classes) * balanced_weights(y)[:, None]
    penalty = np.zeros(n_models) + firmness
    factors, bias = _likeliest(scores * usual, offset[:, None], targets, np.diag(penalty))
    return factors * usual, bias


def fit_platt(scores: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As ``fit_blend``, for classes that may be rare: each has a bias, and y must hold them all (Platt 1999).

    The bias mends the usual fault of a model with few targets: new targets score lower than those that it has seen.
    """
    n_classes, n_models = scores.shape[1:]
    scores = scores - scores.mean(axis=1, keepdims=True, dtype=np.float64)
    spreads = 2 * scores.std(axis=0).mean(axis=0)
    spreads[spreads < 1e-9] = 1
    counts = np.bincount(y, minlength=n_classes)
    doubt = 1 / (counts[y, None] + 2)
    targets = np.where(np.eye(n_classes)[y], 1 - doubt, doubt / (n_classes - 1))
    unevenness = np.eye(n_models) - 1 / n_models  # with few windows to go by, the models count alike
    factors, bias = _likeliest(scores / spreads, np.eye(n_classes), targets, unevenness, np.log(counts))
    return factors / spreads, bias


def _likeliest(
    scores: np.ndarray, offsets: np.ndarray, targets: np.ndarray, penalty: np.ndarray, log_prior: OneOrEach = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The positive factors and the bias with the least cross-entropy against weighted soft labels (n, n_classes).

    The bias is a mixture of the columns of ``offsets``. ``penalty`` is a quadratic form of the factors less 1.
    """
    n_models, weights = len(penalty), targets.sum(axis=1, keepdims=True)

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        factors, shifts = values[:n_models], values[n_models:]
        logs = log_softmax(scores @ factors + offsets @ shifts + log_prior, axis=1)
        errors = weights * np.exp(logs) - targets
        pull = penalty @ (factors - 1)
        slopes = np.append(np.tensordot(errors, scores, axes=2) + 2 * pull, errors.sum(axis=0) @ offsets)
        return (factors - 1) @ pull - np.sum(targets * logs), slopes

    start = np.append(np.ones(n_models), np.zeros(offsets.shape[1]))
    bounds = [(_LEAST_FACTOR if value else None, None) for value in start]
    best = optimize.minimize(loss, start, jac=True, bounds=bounds).x
    return best[:n_models], offsets @ best[n_models:]
