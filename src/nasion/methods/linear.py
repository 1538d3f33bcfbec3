"""Linear classifiers on feature vectors, with plain arrays as their state. All weigh the classes equally."""

import numpy as np
from scipy import linalg

from nasion.dsp.rows import class_means
from nasion.methods.base import State


def balanced_weights(y: np.ndarray) -> np.ndarray:
    """A weight for each sample (n,), with mean 1, such that every class weighs the same."""
    counts = np.bincount(y)
    return len(y) / (np.count_nonzero(counts) * counts[y])


def linear_logits(state: State, features: np.ndarray) -> np.ndarray:
    """Logits (n, n_classes) of features (n, n_features)."""
    return features @ state["weights"] + state["bias"]


def ledoit_wolf(residuals: np.ndarray, gram: np.ndarray) -> float:
    """Ledoit and Wolf's shrinkage for centred rows (n, p); ``gram`` is either of their two product matrices."""
    n, p = residuals.shape
    squares = np.sum(gram**2) / n**2
    spread = squares - (np.trace(gram) / n) ** 2 / p
    noise = (np.sum(np.sum(residuals**2, axis=1) ** 2) / n - squares) / n
    return float(np.clip(noise / spread, 0, 1)) if spread > 0 else 1.0


def fit_lda(features: np.ndarray, y: np.ndarray, shrinkage: float | None = None) -> State:
    """Linear discriminant analysis on standardised features; Ledoit-Wolf shrinkage unless one is given."""
    features = np.asarray(features, dtype=np.float64)
    means = class_means(features, y)
    residuals = features - means[y]
    # Among a few windows, some feature is nearly constant within the classes by chance, and would outweigh the rest.
    spread = np.maximum(residuals.std(axis=0), means.std(axis=0) / len(y))
    spread[spread <= 1e-7 * spread.max()] = max(spread.max(), 1e-12)
    residuals /= spread
    n, p = residuals.shape
    gram = residuals.T @ residuals if p <= n else residuals @ residuals.T
    amount = max(ledoit_wolf(residuals, gram) if shrinkage is None else shrinkage, 1e-6)
    centre = means.mean(axis=0)
    targets = ((means - centre) / spread).T
    system = (1 - amount) / n * gram + amount * np.eye(len(gram))
    if p <= n:
        weights = linalg.cho_solve(linalg.cho_factor(system), targets)
    else:  # Woodbury's identity keeps the system as small as the number of samples
        inner = linalg.cho_solve(linalg.cho_factor(system), residuals @ targets)
        weights = (targets - (1 - amount) / n * residuals.T @ inner) / amount
    weights /= spread[:, None]
    return {"weights": weights, "bias": -np.einsum("kp,pk->k", (means + centre) / 2, weights)}


def fit_logistic(features: np.ndarray, y: np.ndarray, C: float = 1.0) -> State:
    """Logistic regression with an L2 penalty of 1 / C, on the features as they are."""
    from sklearn.linear_model import LogisticRegression

    centre = features.mean(axis=0, dtype=np.float64)
    model = LogisticRegression(C=C, class_weight="balanced", max_iter=2000).fit(features - centre, y)
    weights, bias = model.coef_.T, model.intercept_
    if weights.shape[1] == 1:
        weights, bias = weights * [-0.5, 0.5], bias * [-0.5, 0.5]
    return {"weights": weights, "bias": bias - centre @ weights}


def scaled_model(factor: float, model: State) -> State:
    """A linear model whose logits are multiplied by ``factor``."""
    return {name: factor * model[name] for name in ("weights", "bias")}
