"""Intervals and p-values. They count trials or subjects, and never the windows within a trial."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nasion.evaluation.statistics.metrics import ranks

ALPHA = 0.05
FEWEST_TRIALS = 5  # of each class, for a test within one subject
FEWEST_SUBJECTS = 4  # for a test across them; with fewer, Student's interval spans nearly everything
_Z = 1.959964  # the normal quantile of a 95% interval
_INTERVAL = ["ci_low", "ci_high", "p_value"]
# Each fold is tested on the others' training data, so their scores rise and fall together. On noise, that makes the
# variance of their sum 1.5 to 2 times that of independent folds.
_SHARED_TRAINING = 2.0


class FoldStatistic(NamedTuple):
    """One fold's score over whole trials."""

    score: float
    chance: float
    null_variance: float  # under all reorderings of the trials' labels
    variance: float


def fold_statistic(
    true: np.ndarray, predicted: np.ndarray, probabilities: np.ndarray, trials: np.ndarray, positive: int | None
) -> FoldStatistic | None:
    """Either score is a sum over the n trials, of credit[t, c] for trial t with class c, plus a constant.

    With the labels in random order, its mean is that of the credits, and its variance is the sum of their squares,
    centred over trials and over labels, divided by n - 1 (Hoeffding 1951). The score's own variance is that of a mean
    of each class's marks: the trials' shares of right windows, or for AUC their placements (DeLong et al. 1988).
    """
    _, first, trial, sizes = np.unique(trials, return_index=True, return_inverse=True, return_counts=True)
    labels = true[first] if positive is None else true[first] == positive
    present, own, counts = np.unique(labels, return_inverse=True, return_counts=True)
    n = len(own)
    if len(present) < 2:
        return None
    if positive is None:  # balanced accuracy: the share of the trial's windows called c, over the classes and c's size
        shares = np.column_stack([np.bincount(trial, predicted == label) / sizes for label in present])
        credit, constant = shares / (len(present) * counts), 0.0
        marks = shares[np.arange(n), own] / len(present)
    else:  # AUC: the targets' sum of ranks, less the least that it can be, over the number of pairs
        values = np.bincount(trial, probabilities[:, positive]) / sizes
        rank, marks = ranks(values), np.empty(n)
        credit, constant = np.column_stack([np.zeros(n), rank / counts.prod()]), -(counts[1] + 1) / (2 * counts[0])
        for kind in (0, 1):  # a placement is the share of the other kind that a trial outranks
            marks[own == kind] = (rank[own == kind] - ranks(values[own == kind])) / counts[1 - kind]
    expected = credit @ (counts / n)
    centred = credit - expected[:, None]
    centred -= centred.mean(axis=0)
    widest = 0.25 / (len(present) ** 2 if positive is None else 1)  # a lone trial shows no spread
    spread = [marks[own == kind].var(ddof=1) / count if count > 1 else widest for kind, count in enumerate(counts)]
    score, chance = credit[np.arange(n), own].sum() + constant, expected.sum() + constant
    return FoldStatistic(score, chance, np.sum(centred**2 * counts) / (n - 1), np.sum(spread))


def subject_test(folds: Sequence[FoldStatistic], score: float, n_trials: int) -> dict[str, float]:
    """A one-sided permutation p-value, by its normal limit, and a 95% Wilson interval for one subject's score."""
    observed, chance, null_variance, variance = np.sum(folds, axis=0) / [1, 1, 1, len(folds) ** 2]
    if len(folds) > 1:
        null_variance, variance = _SHARED_TRAINING * null_variance, _SHARED_TRAINING * variance
    p_value = float(special.ndtr((chance - observed) / np.sqrt(null_variance))) if null_variance > 1e-18 else 1.0
    n = score * (1 - score) / variance if variance > 1e-12 and 0 < score < 1 else n_trials  # as many coin tosses
    half = _Z * np.sqrt(score * (1 - score) / n + _Z**2 / (4 * n**2))
    low, high = (score + _Z**2 / (2 * n) + np.array([-half, half])) / (1 + _Z**2 / n)
    return {"ci_low": max(float(low), 0.0), "ci_high": min(float(high), 1.0), "p_value": p_value}


def across_subjects(scores: np.ndarray, null: float) -> tuple[float, float, float]:
    """Student's 95% interval for the mean of two or more subjects, and the one-sided p-value against ``null``."""
    mean, error = scores.mean(), scores.std(ddof=1) / np.sqrt(len(scores))
    half = special.stdtrit(len(scores) - 1, 0.975) * error
    if error < 1e-12:  # equal scores say no more than their signs do
        return mean, mean, 0.5 ** len(scores) if abs(mean - null) > 1e-12 and mean > null else 1.0
    return mean - half, mean + half, float(special.stdtr(len(scores) - 1, (null - mean) / error))


def holm(p_values: np.ndarray) -> np.ndarray:
    order = np.argsort(p_values)
    corrected = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)[np.argsort(order)]


def _over_trials(own: pd.DataFrame) -> tuple[float, float, float]:
    """The interval and Stouffer's p-value for the mean of just these subjects, from their own tests."""
    own = own[own["score"].notna()] if own["score"].notna().any() else own
    below, above = (np.linalg.norm(own[end] - own["score"]) / len(own) for end in ("ci_low", "ci_high"))
    z = special.ndtri(own["p_value"].to_numpy().clip(1e-300, 1 - 1e-12)).sum() / np.sqrt(len(own))
    return own["score"].mean() - below, own["score"].mean() + above, float(special.ndtr(z))


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """A row per method, best first: the mean score, its interval, and its p-value against chance after Holm."""
    rows = []
    for method, own in scores.groupby("method", sort=False):
        values, chance = own["score"].dropna().to_numpy(), own["chance"].mean()
        by_trials = len(values) < 2 or (len(values) < FEWEST_SUBJECTS and own["p_value"].notna().all())
        low, high, p_value = _over_trials(own) if by_trials else across_subjects(values, chance)
        rows.append((method, own["score"].mean(), max(low, 0), min(high, 1), p_value, chance, len(own)))
    table = pd.DataFrame(rows, columns=["method", "score", *_INTERVAL, "chance", "n_subjects"])
    tested = table["p_value"].notna()
    table.loc[tested, "p_value"] = holm(table.loc[tested, "p_value"].to_numpy())
    return table.sort_values("score", ascending=False, kind="stable", ignore_index=True)


def paired_tests(scores: pd.DataFrame, order: Sequence[str]) -> pd.DataFrame:
    """Two-sided paired t-tests over subjects for each pair of methods, with Holm's correction."""
    wide, rows = scores.pivot(index="subject", columns="method", values="score"), []
    for first, second in combinations(order, 2):
        gains = (wide[first] - wide[second]).dropna().to_numpy()
        if len(gains) > 1:
            low, high, _ = across_subjects(gains, 0.0)
            p_value = 2 * across_subjects(gains * (np.sign(gains.mean()) or 1), 0.0)[2]
            rows.append((first, second, gains.mean(), low, high, min(p_value, 1.0)))
    table = pd.DataFrame(rows, columns=["first", "second", "difference", *_INTERVAL])
    return table.assign(p_value=holm(table["p_value"].to_numpy(float)))
