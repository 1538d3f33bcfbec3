"""Evidence from flashes: how a detector's scores fall when a person attends to one key, or to none.

A flash's score is a baseline, plus the response if the flash lit the attended key. Four things keep successive
scores from being independent, and each has a term:

- The windows of successive flashes overlap, so they share both noise and responses.
- A flash that lights the key again soon after draws a weaker response.
- Some flashes draw part of a response all through an attempt, as those of the key's neighbours do.
- Artifacts give the noise heavy tails. A flash that may hold one gives too little evidence to decide alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

_RECOVERY = 0.3  # seconds in which a response recovers by a factor e, as fitted on two spellers
_DEGREES = 20  # of freedom of the noise's t distribution
_MOST_ODDS = 2000  # from one flash; nor more than there were held-out non-targets to show how rare such a score is
_SUSPECT_ODDS = 50  # from a flash whose window is loud, or whose score is beyond a target's
_ROUNDS = 5

# The terms of a score's mean, each with how many flashes it takes to move its weight halfway from 0.
_TERMS = {
    "baseline": 0,
    "lit": 0,
    "lit again": 1,
    "lit before": 10,
    "lit two before": 10,
    "score before": 100,
    "score two before": 100,
    "lit next": 10,
}
_BASELINE, _RESPONSE, _NEXT = 0, 1, len(_TERMS) - 1
_PULL = 0.3  # of a response, which a flash draws that distracts: as the rows beside the goal do in a 6 by 6 speller
_CHANCES = (0.0, 0.05, 0.1, 0.2)  # that a kind of flash distracts in an attempt; the likeliest is taken
_COST_OF_DISTRACTION = 8.0  # log likelihood that it must gain, since a drifting baseline looks a little like it


@dataclass(frozen=True)
class ScoredFlashes:
    """An attempt whose goal is known, scored by a model that had not seen it. Each array is (n_flashes,)."""

    scores: np.ndarray
    times: np.ndarray  # seconds
    targets: np.ndarray  # whether each lit the goal
    kinds: np.ndarray  # equal for flashes that light the same keys


@dataclass(frozen=True)
class FlashModel:
    standard: np.ndarray  # the centre and the spread of the non-targets' scores; all else is in these units
    weights: np.ndarray  # of the _TERMS
    spreads: np.ndarray  # of the noise, in non-targets and in targets
    distraction: np.ndarray  # the chance that a kind of flash distracts
    most_odds: np.ndarray

    def standardise(self, scores: np.ndarray | float) -> np.ndarray:
        return np.subtract(scores, self.standard[0]) / self.standard[1]

    def log_likelihoods(self, residuals: np.ndarray, lit: np.ndarray) -> np.ndarray:
        """Of scores less their means: (..., 2), for a flash that does not distract and for one that does."""
        pull = np.where(lit, 0.0, _PULL * self.weights[_RESPONSE])
        spread = self.spreads[lit.astype(int)][..., None]
        errors = np.stack([residuals, residuals - pull], axis=-1) / spread
        return -(_DEGREES + 1) / 2 * np.log1p(errors**2 / _DEGREES) - np.log(spread)

    def over_distraction(self, log_likelihoods: np.ndarray) -> np.ndarray:
        """The log likelihood (...) of all flashes of a kind, which either all distract or all do not."""
        chance = float(self.distraction)
        if not chance:
            return log_likelihoods[..., 0]
        return np.logaddexp(log_likelihoods[..., 0] + np.log1p(-chance), log_likelihoods[..., 1] + np.log(chance))


_NO_RESPONSE = FlashModel(
    np.array([0.0, 1.0]), np.zeros(len(_TERMS)), np.ones(2), np.zeros(()), np.ones(())
)  # gives no evidence


class FlashEvidence:
    """One attempt's evidence. Arrays run over the hypotheses: each key, and then no key."""

    def __init__(self, model: FlashModel, n_keys: int) -> None:
        self._model = model
        self._lit = [np.zeros(n_keys + 1, dtype=bool)] * 2  # by the last flash, and by the one before it
        self._scores = [0.0, 0.0]
        self._last_lit = np.full(n_keys + 1, -np.inf)  # when
        self._residuals: np.ndarray | None = None  # the last flash's, which still lack the term for the next one
        self._most_odds = 1.0  # that the last flash may give
        self._by_kind: dict[bytes, np.ndarray] = {}  # the log likelihoods of the flashes before the last

    def add(self, score: float, lit_keys: np.ndarray, time: float, loud: bool = False) -> np.ndarray:
        """Take the next flash, and return each key's log likelihood ratio (n_keys,) against no key."""
        model, lit = self._model, np.append(lit_keys, False)
        if self._residuals is not None:
            self._by_kind = self._with_flash(self._residuals - model.weights[_NEXT] * lit, self._lit[0])
        standard = float(model.standardise(score))
        again = lit * np.exp((self._last_lit - time) / _RECOVERY)
        terms = (1.0, lit, again, *self._lit, *self._scores)
        means = sum(weight * term for weight, term in zip(model.weights, terms, strict=False))
        self._residuals = residuals = np.subtract(standard, means)
        self._lit, self._scores = [lit, self._lit[0]], [float(_tamed(standard)), self._scores[0]]
        self._last_lit[lit] = time
        suspect = loud or standard > model.weights[_RESPONSE] + 3 * model.spreads[1]
        self._most_odds = min(float(model.most_odds), _SUSPECT_ODDS if suspect else np.inf)
        kinds = np.array(list(self._with_flash(residuals, lit).values()))
        totals = model.over_distraction(kinds).sum(axis=0)
        return totals[:-1] - totals[-1]

    def _with_flash(self, residuals: np.ndarray, lit: np.ndarray) -> dict[bytes, np.ndarray]:
        logs = self._model.log_likelihoods(residuals, lit)
        logs = np.maximum(logs, logs.max() - np.log(self._most_odds))
        return self._by_kind | {lit.tobytes(): self._by_kind.get(lit.tobytes(), 0.0) + logs}


def kinds_of(lit: np.ndarray) -> np.ndarray:
    """A number for each flash of lit (n_flashes, n_keys), equal where they light the same keys."""
    return np.unique(lit, axis=0, return_inverse=True)[1].ravel()


def fit_flash_model(attempts: Sequence[ScoredFlashes]) -> FlashModel:
    scores = np.concatenate([attempt.scores for attempt in attempts])
    targets = np.concatenate([attempt.targets for attempt in attempts])
    if targets.sum() < 2 or (~targets).sum() < 2 or not scores[~targets].std():
        return _NO_RESPONSE
    centre, scale = float(np.median(scores[~targets])), float(scores[~targets].std())
    standard = (scores - centre) / scale
    terms = np.vstack([_terms((attempt.scores - centre) / scale, attempt) for attempt in attempts])
    weights, spreads = _regress(standard, terms, targets)
    if weights[_RESPONSE] < 2 * spreads[1] / np.sqrt(targets.sum()):  # no more than chance would give
        return _NO_RESPONSE
    owners = np.concatenate([np.full(len(attempt.kinds), number) for number, attempt in enumerate(attempts)])
    kinds = np.concatenate([attempt.kinds for attempt in attempts])
    groups = np.unique(owners * (kinds.max() + 1) + kinds, return_inverse=True)[1]
    plain = FlashModel(
        np.array([centre, scale]), weights, spreads, np.zeros(()), np.array(min(np.sum(~targets), _MOST_ODDS))
    )
    return _with_distraction(plain, (standard - terms @ weights)[~targets], groups[~targets])


def _tamed(standard: np.ndarray | float) -> np.ndarray:
    """Scores as terms of later ones, where an artifact must not echo."""
    return np.clip(standard, -3.0, 6.0)


def _terms(standard: np.ndarray, attempt: ScoredFlashes) -> np.ndarray:
    """The _TERMS (n_flashes, n_terms) under the attempt's true goal, as ``FlashEvidence.add`` forms them."""
    lit, tamed = attempt.targets.astype(float), _tamed(standard)
    last_lit = np.maximum.accumulate(np.where(attempt.targets, attempt.times, -np.inf))
    again = lit * np.exp((_delayed(last_lit, 1, -np.inf) - attempt.times) / _RECOVERY)
    before = [_delayed(values, steps) for values in (lit, tamed) for steps in (1, 2)]
    return np.column_stack([np.ones(len(lit)), lit, again, *before, np.append(lit, 0.0)[1:]])


def _delayed(values: np.ndarray, steps: int, first: float = 0.0) -> np.ndarray:
    return np.concatenate([np.full(steps, first), values])[: len(values)]


def _regress(scores: np.ndarray, terms: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The terms' weights and the two spreads under t-distributed noise, by reweighted ridge regression."""
    ridge, trust = np.diag(list(_TERMS.values())), np.ones(len(scores))
    for _ in range(_ROUNDS):
        weights = np.linalg.solve(terms.T * trust @ terms + ridge, terms.T * trust @ scores)
        squares = (scores - terms @ weights) ** 2
        plain = max(float(np.mean((trust * squares)[~targets])), 1e-4)
        # Responses vary, so targets spread more. With few of them, take twice the variance.
        wider = (np.sum((trust * squares)[targets]) + 10 * 2 * plain) / (targets.sum() + 10)
        variances = np.array([plain, max(wider, plain)])
        trust = (_DEGREES + 1) / (_DEGREES + squares / variances[targets.astype(int)])
    return weights, np.sqrt(variances)


def _with_distraction(plain: FlashModel, residuals: np.ndarray, groups: np.ndarray) -> FlashModel:
    """The model with the likeliest distraction, given the non-targets' residuals by attempt and kind."""
    best, most = plain, -np.inf
    for chance in _CHANCES:
        shift = chance * _PULL * plain.weights[_RESPONSE]  # what the baseline had taken up
        weights = plain.weights.copy()
        weights[_BASELINE] -= shift
        weights[_RESPONSE] += shift
        model = replace(plain, weights=weights, distraction=np.array(chance))
        logs = model.log_likelihoods(residuals + shift, np.zeros(len(residuals), dtype=bool))
        sums = np.column_stack([np.bincount(groups, column) for column in logs.T])
        likelihood = model.over_distraction(sums).sum() - (_COST_OF_DISTRACTION if chance else 0.0)
        if likelihood > most:
            best, most = model, likelihood
    return best
