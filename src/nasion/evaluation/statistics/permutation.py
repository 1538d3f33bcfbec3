"""One subject's test against chance: how their score would vary if whole trials' labels were shuffled."""

from typing import NamedTuple

import numpy as np
from scipy import special

from nasion.evaluation.statistics.metrics import ranks

# In cross-validation two trials meet twice: each trains the decoder that tests the other. On noise both meetings err
# the same way, so the score's variance is up to twice what it is for a fixed decoder (Bengio and Grandvalet 2004).
MUTUAL_TRAINING = 2.0


class FoldAnswers(NamedTuple):
    """One fold's test windows; each array is (n_windows,)."""

    labels: np.ndarray  # class numbers; for AUC, 1 for a target and else 0
    outputs: np.ndarray  # the predicted class; for AUC, the target's probability
    trials: np.ndarray  # numbered from 0 within the subject


def strata(folds: list[FoldAnswers], n_trials: int) -> np.ndarray:
    """A number for each trial, the same for trials that the same folds test. Mostly that is just their fold."""
    stratum = np.zeros(n_trials, int)
    for fold in folds:
        stratum[fold.trials] = stratum[fold.trials] + stratum.max() + 1
        stratum = np.cumsum(np.bincount(stratum) > 0)[stratum] - 1  # numbered from 0 again, without holes
    return stratum


def permutation_moments(folds: list[FoldAnswers], labels: np.ndarray, is_auc: bool) -> tuple[float, float]:
    """By how much the sum of the folds' scores exceeds its mean over shuffles of the trials' ``labels``; its variance.

    With the decoders' outputs held fixed, that sum is a constant plus credit[t, c] for each trial t of class c. Over
    all shuffles of n labels, such a sum has as its variance the squares of the credits, centred over trials and over
    labels, divided by n - 1 (Hoeffding 1951). Labels are shuffled within strata, whose variances add.
    """
    credit = np.zeros((len(labels), labels.max() + 1))
    for fold in folds:
        sizes = np.bincount(fold.trials)
        trials = np.flatnonzero(sizes)
        counts = np.bincount(labels[trials])
        present = np.flatnonzero(counts)
        if len(present) < 2:
            continue
        if is_auc:  # the targets' sum of ranks, over the number of pairs, less a constant
            credit[trials, 1] += ranks(np.bincount(fold.trials, fold.outputs)[trials] / sizes[trials]) / counts.prod()
            continue
        for label in present:  # the mean over classes of their trials' mean hit rate
            hit_rates = np.bincount(fold.trials, fold.outputs == label)[trials] / sizes[trials]
            credit[trials, label] += hit_rates / (counts[label] * len(present))
    excess, variance, stratum = 0.0, 0.0, strata(folds, len(labels))
    for number in range(stratum.max() + 1):
        own, own_labels = credit[stratum == number], labels[stratum == number]
        counts = np.bincount(own_labels, minlength=own.shape[1])
        centred = own - own.mean(axis=0)
        centred -= (centred @ counts / len(own))[:, None]
        excess += centred[np.arange(len(own)), own_labels].sum()
        variance += np.sum(centred**2 * counts) / max(len(own) - 1, 1)
    return excess, variance


def permutation_p_value(folds: list[FoldAnswers], labels: np.ndarray, is_auc: bool) -> float:
    """One-sided, by the normal limit."""
    excess, variance = permutation_moments(folds, labels, is_auc)
    if len(folds) > 1:
        variance *= MUTUAL_TRAINING
    return float(special.ndtr(-excess / np.sqrt(variance))) if variance > 1e-18 else 1.0
