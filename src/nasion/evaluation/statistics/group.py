"""The mean over subjects, and the differences between methods: their intervals and tests.

Where ``held_out`` is true, each subject's decoder was trained on the others, so their scores are not independent.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nasion.evaluation.statistics.permutation import MUTUAL_TRAINING
from nasion.evaluation.statistics.subject import ALPHA, SubjectScore, Z, difference_half_width, inflation, interval

FEWEST_SUBJECTS = 4  # for a test across them; with fewer, Student's interval spans nearly everything

ByMethod = Mapping[str, Mapping[str, SubjectScore]]  # by method, then by subject


class Estimate(NamedTuple):
    value: float
    ci_low: float
    ci_high: float
    p_value: float


def mean_score(subjects: Sequence[SubjectScore], held_out: bool) -> Estimate:
    """With a one-sided test against chance. Over few subjects it holds for those people, else for people like them."""
    if not subjects:
        return Estimate(np.nan, np.nan, np.nan, np.nan)
    scores, chance = np.array([own.score for own in subjects]), float(np.mean([own.chance for own in subjects]))
    mean = float(scores.mean())
    factor = inflation(subjects) if held_out and len(subjects) > 1 else 1.0
    if not _rests_on_trials(subjects, scores):
        low, high, p_value = _student(scores, chance, factor)
        if np.isfinite(low):
            # Near 0 or 1 scores are skewed, and the same interval on the logit scale reaches further from that end.
            ends = special.expit(special.logit(mean) + np.array([low - mean, high - mean]) / (mean * (1 - mean)))
            low, high = min(low, ends[0]), max(high, ends[1])
        return Estimate(mean, max(low, 0.0), min(high, 1.0), p_value)
    # The distances from each score to the ends of its interval add in squares (Zou and Donner 2008).
    correlated = factor > 1 and not subjects[0].cross_validated  # else each one's own interval has the factor
    below, above = np.linalg.norm([np.subtract(interval(own), own.score) for own in subjects], axis=0) / len(subjects)
    below, above = np.sqrt(factor if correlated else 1) * np.array([below, above])
    z_scores = special.ndtri(np.clip([own.p_value for own in subjects], 1e-300, 1 - 1e-12))
    stouffer = z_scores.sum() / np.sqrt(len(subjects) * (MUTUAL_TRAINING if correlated else 1))
    return Estimate(mean, max(mean - below, 0.0), min(mean + above, 1.0), float(special.ndtr(stouffer)))


def mean_difference(first: Sequence[SubjectScore], second: Sequence[SubjectScore], held_out: bool) -> Estimate:
    """Two methods on the same subjects, with a two-sided paired test."""
    gains = np.array([one.score - other.score for one, other in zip(first, second, strict=True)])
    mean = float(gains.mean())
    factor = inflation([*first, *second], paired=True) if held_out and len(first) > 1 else 1.0
    if not _rests_on_trials(first, gains):
        half = _student(gains, 0.0, factor)[1] - mean
        one_sided = _student(gains if mean > 0 else -gains, 0.0, factor)[2]
    else:
        half = float(np.linalg.norm(list(map(difference_half_width, first, second)))) / len(first)
        half *= 1.0 if first[0].cross_validated else np.sqrt(factor)
        one_sided = float(special.ndtr(-Z * abs(mean) / half))
    return Estimate(mean, mean - half, mean + half, float(np.minimum(2 * one_sided, 1.0)))


def _rests_on_trials(subjects: Sequence[SubjectScore], values: np.ndarray) -> bool:
    """Whether the subjects' own tests are combined: they are few, or all alike, as when all score 1."""
    tested = all(own.errors is not None for own in subjects)
    return len(subjects) == 1 or (tested and (len(subjects) < FEWEST_SUBJECTS or np.ptp(values) < 1e-12))


def _student(values: np.ndarray, null: float, factor: float) -> tuple[float, float, float]:
    """Student's 95% interval for the mean, and the one-sided p-value against ``null``.

    If n values of variance v have the correlation r, their mean has the variance v/n (1 + (n - 1) r), and that bracket
    is ``factor``. The correlation also hides itself: their sample variance estimates only v (1 - r).
    """
    n, mean = len(values), float(values.mean())
    correlation = (factor - 1) / (n - 1)
    error = np.sqrt(values.var(ddof=1) / (1 - correlation) / n * factor)
    if error < 1e-12:  # equal values give no interval, and say no more than their signs do
        return np.nan, np.nan, 0.5**n if mean > null + 1e-12 else 1.0
    half = special.stdtrit(n - 1, 1 - ALPHA / 2) * error
    return mean - half, mean + half, float(special.stdtr(n - 1, (null - mean) / error))


def holm(p_values: np.ndarray) -> np.ndarray:
    """Corrected for their number. A NaN is no test, and stays."""
    order = np.argsort(p_values)  # NaN comes last
    n_later = np.isfinite(p_values).sum() - np.arange(len(order))
    return np.minimum(np.maximum.accumulate(p_values[order] * n_later), 1.0)[np.argsort(order)]


def summarise(scores: ByMethod, held_out: bool) -> pd.DataFrame:
    """A row per method, best first: the mean over the ``n_subjects`` who have a score, its interval and its test."""
    rows = []
    for method, by_subject in scores.items():
        scored = [own for own in by_subject.values() if np.isfinite(own.score)]
        chance = np.mean([own.chance for own in by_subject.values()])
        rows.append((method, *mean_score(scored, held_out), chance, len(scored)))
    table = pd.DataFrame(rows, columns=["method", "score", *Estimate._fields[1:], "chance", "n_subjects"])
    table["p_value"] = holm(table["p_value"].to_numpy(float))
    return table.sort_values("score", ascending=False, kind="stable", ignore_index=True)


def paired_tests(scores: ByMethod, order: Sequence[str], held_out: bool) -> pd.DataFrame:
    """A row per pair of methods that can be tested, over the ``n_subjects`` who have a score with both."""
    rows = []
    for first, second in combinations(order, 2):
        both = [(own, scores[second][name]) for name, own in scores[first].items() if name in scores[second]]
        if both := [(one, other) for one, other in both if np.isfinite(one.score - other.score)]:
            estimate = mean_difference([one for one, _ in both], [other for _, other in both], held_out)
            if np.isfinite(estimate.p_value):
                rows.append((first, second, *estimate, len(both)))
    table = pd.DataFrame(rows, columns=["first", "second", "difference", *Estimate._fields[1:], "n_subjects"])
    return table.assign(p_value=holm(table["p_value"].to_numpy(float)))
