"""Metrics of one fold. Labels and predictions are class numbers; probabilities are (n_windows, n_classes)."""

import numpy as np


def confusion_matrix(true: np.ndarray, predicted: np.ndarray, n_classes: int) -> np.ndarray:
    """Counts, with a row for each true class."""
    return np.bincount(true * n_classes + predicted, minlength=n_classes**2).reshape(n_classes, n_classes)


def kappa(confusion: np.ndarray) -> float:
    shares = confusion / confusion.sum()
    by_luck = shares.sum(axis=0) @ shares.sum(axis=1)
    return float((np.trace(shares) - by_luck) / (1 - by_luck)) if by_luck < 1 else np.nan


def ranks(values: np.ndarray) -> np.ndarray:
    """Ranks from 1, with ties at their mean."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[place]


def auc(positive: np.ndarray, scores: np.ndarray) -> float:
    """The area under the ROC curve; NaN unless both kinds are present."""
    n, m = int(positive.sum()), int((~positive).sum())
    return float((ranks(scores)[positive].sum() - n * (n + 1) / 2) / (n * m)) if n and m else np.nan


def operating_points(positive: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """True and false positives at each threshold, from the highest down."""
    order = np.argsort(-scores, kind="stable")
    last_of_ties = np.append(np.diff(scores[order]) != 0, True)
    return np.cumsum(positive[order])[last_of_ties], np.cumsum(~positive[order])[last_of_ties]


def average_precision(positive: np.ndarray, scores: np.ndarray) -> float:
    hits, false_alarms = operating_points(positive, scores)
    return float(np.diff(hits, prepend=0) @ (hits / (hits + false_alarms)) / hits[-1]) if hits[-1] else np.nan


def information_transfer_rate(accuracy: float, n_classes: int, seconds: float) -> float:
    """Wolpaw's bits per minute, with one selection every ``seconds``; zero at or below chance."""
    if accuracy <= 1 / n_classes:
        return 0.0
    wrong = 1 - accuracy
    bits = np.log2(n_classes) + accuracy * np.log2(accuracy) + (wrong and wrong * np.log2(wrong / (n_classes - 1)))
    return float(bits * 60 / seconds)


def fold_metrics(
    true: np.ndarray, predicted: np.ndarray, probabilities: np.ndarray, classes: list[str], positive: int | None
) -> dict[str, float]:
    """``positive`` is the target class of a detection task. What a fold cannot define is NaN."""
    confusion = confusion_matrix(true, predicted, len(classes))
    hits, held, called = np.diag(confusion), confusion.sum(axis=1), confusion.sum(axis=0)
    present = held > 0
    recall = np.where(present, hits / np.maximum(held, 1), np.nan)
    precision = np.where(present | (called > 0), hits / np.maximum(called, 1), np.nan)
    f1 = 2 * hits / np.maximum(held + called, 1)
    judged = np.flatnonzero(present) if positive is None else [positive]
    metrics = {
        "accuracy": hits.sum() / len(true),
        "balanced_accuracy": recall[present].mean(),
        "kappa": kappa(confusion),
        "f1": f1[held + called > 0].mean() if positive is None else f1[positive],
        "auc": np.mean([auc(true == label, probabilities[:, label]) for label in judged]),
    }
    if positive is not None:
        others = true != positive
        metrics |= {
            "tpr": recall[positive],
            "fpr": np.mean(predicted[others] == positive) if others.any() else np.nan,
            "average_precision": average_precision(~others, probabilities[:, positive]),
        }
    for label, name in enumerate(classes):
        metrics |= {f"precision_{name}": precision[label], f"recall_{name}": recall[label]}
    return {name: float(value) for name, value in metrics.items()}
