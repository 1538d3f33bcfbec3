"""The interval of one subject's score. It counts trials, and never the windows within a trial.

Either score is a weighted mean of a mark for each window. For balanced accuracy the mark is 1 for a hit. For AUC it is
the share of the other kind that the window is ranked rightly against (DeLong et al. 1988). To first order, the score's
error is then a sum of independent terms, one for each trial: its windows' weights times their marks' departures from
their class's mean. The sum of the squares of these terms estimates the score's variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from nasion.evaluation.statistics.permutation import MUTUAL_TRAINING, FoldAnswers, permutation_p_value, strata

ALPHA = 0.05
Z = float(special.ndtri(1 - ALPHA / 2))
# Mutual training doubles the variance of an AUC on noise. A hit is a coarser mark with noise of its own, which makes
# the factor 1 + 2 / pi for one window, and more for a trial of several. It falls as the decoder rests more on a true
# signal. These and the constants below were set with benchmarks/coverage.py.
_HIT_INFLATION, _INFLATION_WHEN_PERFECT = 1.75, 1.1
_PAIRED_SHARE = 0.7  # of that inflation: where two methods' hits differ, it is more often by that noise of their own
# A few errors cannot show how errors spread, so an imagined trial joins them, which is wholly right or wholly wrong.
_PRIOR_TRIALS, _PRIOR_PAIRED_TRIALS = 1.0, 0.4
# Nor can two runs show how runs differ, so two imagined ones join them, in which the signal's strength varies by 25%.
_PRIOR_RUNS, _RUN_SPREAD = 2, 0.25


@dataclass(frozen=True)
class SubjectScore:
    """One method's score for one subject. Without a test, the fields from ``p_value`` on keep their defaults."""

    score: float
    chance: float
    is_auc: bool = False
    p_value: float = np.nan
    errors: np.ndarray | None = None  # each trial's term of the score's error
    strata: np.ndarray | None = None
    coin_variance: float = np.nan  # the variance over score * (1 - score), if each trial were the toss of a coin
    cross_validated: bool = False
    new_runs: bool = False


def assess(folds: list[FoldAnswers], is_auc: bool, new_runs: bool = False) -> SubjectScore:
    """Some fold must hold two classes, and each class two trials.

    ``new_runs`` says that the folds test other recordings of the subject than they train on. The score then stands for
    yet another one, and its interval allows for how recordings differ.
    """
    trials, labels = np.concatenate([f.trials for f in folds]), np.concatenate([f.labels for f in folds])
    trial_labels = np.zeros(trials.max() + 1, int)
    trial_labels[trials] = labels
    n_trials = np.bincount(trial_labels)
    fold_of = np.repeat(np.arange(len(folds)), [len(fold.labels) for fold in folds])
    sizes = np.array([np.bincount(fold.labels, minlength=len(n_trials)) for fold in folds])  # (n_folds, n_classes)
    counted = sizes.all(axis=1, keepdims=True) & (sizes > 0) if is_auc else sizes > 0
    # The weights of each class's windows add up to 1.
    weights = (counted / np.maximum(sizes * counted.sum(axis=0), 1))[fold_of, labels]
    marks = np.concatenate([_placements(fold) if is_auc else fold.outputs == fold.labels for fold in folds])
    class_means = np.bincount(labels, weights * marks)
    departures = (marks - class_means[labels]) * np.sqrt(n_trials / np.maximum(n_trials - 1, 1))[labels]
    if is_auc:
        # The marks of either kind average to their fold's AUC, and only the rarer kind's may carry that difference.
        common = labels == n_trials.argmax()
        fold_means = np.bincount(fold_of, marks * common) / np.maximum(np.bincount(fold_of, common), 1)
        departures[common] = (marks - fold_means[fold_of])[common]
        score, chance = class_means[1], 0.5
    else:
        chance = 1 / np.count_nonzero(n_trials)
        score, weights = class_means.sum() * chance, weights * chance
    # A target that is missed still outranks half of the others, which halves the variance that a coin would have.
    coin_variance = np.sum(np.bincount(trials, weights) ** 2) / (2 if is_auc else 1)
    return SubjectScore(
        score=float(score),
        chance=chance,
        is_auc=is_auc,
        p_value=permutation_p_value(folds, trial_labels, is_auc),
        errors=np.bincount(trials, weights * departures),
        strata=strata(folds, len(trial_labels)),
        coin_variance=float(coin_variance),
        cross_validated=len(folds) > 1,
        new_runs=new_runs,
    )


def _placements(fold: FoldAnswers) -> np.ndarray:
    marks = np.zeros(len(fold.labels))
    for kind in (0, 1):
        own = fold.labels == kind
        others = np.sort(fold.outputs[~own])
        below, not_above = (others.searchsorted(fold.outputs[own], side) for side in ("left", "right"))
        share_below = (below + not_above) / max(2 * len(others), 1)  # a tie counts half
        marks[own] = share_below if kind else 1 - share_below
    return marks


def inflation(subjects: Sequence[SubjectScore], paired: bool = False) -> float:
    """The factor on the variance of these scores' mean or difference, if tested parts train each other's decoders."""
    score = sum(own.score for own in subjects) / len(subjects)
    at_chance = MUTUAL_TRAINING if subjects[0].is_auc else _HIT_INFLATION
    factor = float(np.interp(score, [subjects[0].chance, 1], [at_chance, _INFLATION_WHEN_PERFECT]))
    return 1 + _PAIRED_SHARE * (factor - 1) if paired and not subjects[0].is_auc else factor


def _prior_run_error(own: SubjectScore) -> float:
    """The standard error that the imagined runs add. A score is about the normal integral of the signal's strength."""
    if not own.new_runs or own.strata is None:
        return 0.0
    z, z_chance = special.ndtri([np.clip(own.score, own.chance, 1 - 1e-9), own.chance])
    slope, n_runs = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi), own.strata.max() + 1
    imagined_share = _PRIOR_RUNS / (_PRIOR_RUNS + n_runs - 1)
    return float(slope * (z - z_chance) * _RUN_SPREAD * np.sqrt(imagined_share / n_runs))


def _fold_excess(errors: np.ndarray, stratum: np.ndarray, variance: float) -> float:
    """What the squared half-width gains because folds differ more than their trials' ``variance`` explains.

    Taking whole folds as the independent units gives a second estimate of the variance. What it has beyond the first
    is due to the run or the day, and rests on few folds, so it gets Student's quantile.
    """
    by_fold = np.bincount(stratum, errors)
    if len(by_fold) < 2:
        return 0.0
    excess = max(len(by_fold) * by_fold.var(ddof=1) - variance, 0.0)
    return float(special.stdtrit(len(by_fold) - 1 + _PRIOR_RUNS, 1 - ALPHA / 2) ** 2 * excess)


def interval(own: SubjectScore) -> tuple[float, float]:
    """Wilson's 95% interval: all true scores x with (score - x)² <= width * x (1 - x)."""
    if own.errors is None or own.strata is None:
        return np.nan, np.nan
    factor = inflation([own]) if own.cross_validated else 1.0
    imagined = _PRIOR_TRIALS * own.coin_variance  # the imagined trial's weight, in units of x (1 - x)
    variance = factor * (own.errors @ own.errors + imagined * own.coin_variance) + _prior_run_error(own) ** 2
    spread = max(own.score * (1 - own.score), 0.0)
    width = (Z**2 * variance + _fold_excess(own.errors, own.strata, variance)) / (spread + imagined)
    centre, half = own.score + width / 2, np.sqrt(width * spread + width**2 / 4)
    low, high = (centre - half) / (1 + width), (centre + half) / (1 + width)
    if own.p_value < ALPHA / 2:  # however much the folds differ, some of them are above chance
        low = max(low, min(own.chance, own.score))
    return max(float(low), 0.0), min(float(high), 1.0)


def difference_half_width(first: SubjectScore, second: SubjectScore) -> float:
    """Half the 95% interval of the difference of two methods on the same folds, in which their errors partly cancel."""
    if first.errors is None or second.errors is None or first.strata is None:
        return np.nan
    factor = inflation([first, second], paired=True) if first.cross_validated else 1.0
    errors = first.errors - second.errors
    variance = factor * (errors @ errors + _PRIOR_PAIRED_TRIALS * first.coin_variance**2)
    variance += (_prior_run_error(first) - _prior_run_error(second)) ** 2  # a strong run is so for both
    return float(np.sqrt(Z**2 * variance + _fold_excess(errors, first.strata, variance)))
