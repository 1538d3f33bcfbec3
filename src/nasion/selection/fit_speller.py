"""Calibrates a decoder whose keys flash."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from nasion.dsp.resampling import n_samples
from nasion.errors import InputError
from nasion.methods.base import Method
from nasion.methods.erp.detector import channel_gains
from nasion.selection.discriminant import Moments, features_of, moments_of
from nasion.selection.flashes import FlashEvidence, ScoredFlashes, fit_flash_model, kinds_of
from nasion.selection.held_out import FOLDS, RecordedAttempt, groups_of, held_out_masks, refit
from nasion.selection.speller import SpellerCalibration, latest, method_scores, peaks
from nasion.selection.stopping import Course, posterior
from nasion.stages.needs import Needs
from nasion.study.attempts import lit_keys
from nasion.study.design import Design
from nasion.study.keyboard import NONTARGET, TARGET

_PIECES = 6
_QUIET = 0.95  # of the training windows are taken to hold no artifact


@dataclass(frozen=True)
class _Flashes:
    """One attempt's."""

    X: np.ndarray
    lit: np.ndarray  # (n_flashes, n_keys)
    times: np.ndarray  # seconds from the first
    goal: int
    subject: str

    @property
    def targets(self) -> np.ndarray:
        return self.lit[:, self.goal] if self.goal < self.lit.shape[1] else np.zeros(len(self.lit), dtype=bool)

    def pieces(self, most: int) -> list["_Flashes"]:
        """Contiguous stretches, each with two targets or more; without targets, the whole."""
        targets = np.flatnonzero(self.targets)
        count = max(min(most, len(targets) // 2), 1)
        edges = [0, *targets[np.arange(1, count) * len(targets) // count].tolist(), len(self.X)]
        return [replace(self, X=self.X[a:b], lit=self.lit[a:b], times=self.times[a:b]) for a, b in pairwise(edges)]


def fit_speller(
    recorded: list[RecordedAttempt], design: Design, needs: Needs, like: Method
) -> tuple[SpellerCalibration, list[tuple[int, Course]]]:
    """The calibration, and the goal and the course of each attempt that was held out."""
    attempts = [flashes for own in recorded if (flashes := _cut(own, design, needs))]
    n_cued = sum(bool(own.targets.any()) for own in attempts)
    if sum(own.targets.sum() for own in attempts) < 4:
        raise InputError("too few flashes lit a key that was asked for to tell how sure a selection is. Record more.")
    gains = channel_gains(np.concatenate([own.X[::4] for own in attempts]))
    loud = np.array(np.quantile(np.concatenate([peaks(own.X, gains) for own in attempts]), _QUIET))
    scores, moments = _held_out_scores(
        attempts, n_cued, like, partial(features_of, gains=gains, sfreq=design.rate_for(needs))
    )
    held = [attempts[row] for row in scores]
    record = [
        ScoredFlashes(both, own.times, own.targets, kinds_of(own.lit))
        for own, both in zip(held, scores.values(), strict=True)
    ]
    if not record:
        raise InputError("no attempt can be held out to tell how sure a selection is. Record more.")
    model = fit_flash_model([replace(own, scores=own.scores[:, 0]) for own in record])
    n_targets, blend = np.array([moments.counts[1], 0.0]), np.array([1.0, 0.0])
    calibration = SpellerCalibration(
        model, gains, loud, moments, latest(record), n_targets, blend, moments.weights()[0]
    )
    courses = []
    for own, scored in zip(held, record, strict=True) if n_cued > 1 else ():
        evidence = FlashEvidence(model, own.lit.shape[1])
        each = zip(scored.scores[:, 0], own.lit, own.times, peaks(own.X, gains) > loud, strict=True)
        ratios = [evidence.add(*flash) for flash in each]
        courses.append((own.goal, Course(own.times + (design.window or (0, 0))[1], posterior(np.array(ratios)))))
    return calibration, courses


def _held_out_scores(
    attempts: list[_Flashes], n_cued: int, like: Method, featurise: Callable[[np.ndarray], np.ndarray]
) -> tuple[dict[int, np.ndarray], Moments]:
    """By attempt, the scores (n_flashes, 2) of the method and of the discriminant; and the sums over all flashes.

    Without one of only two attempts, a method would be far worse than the one that it stands in for. So there, and
    where there is only one, stretches of an attempt are held out.
    """
    n_pieces, n_folds = (1, FOLDS) if n_cued >= FOLDS else (_PIECES // n_cued, _PIECES)
    owners, pieces = zip(
        *((row, piece) for row, own in enumerate(attempts) for piece in own.pieces(n_pieces)), strict=True
    )
    features = [featurise(own.X) for own in pieces]
    means = moments_of(np.concatenate(features), np.concatenate([own.targets for own in pieces])).means
    moments = [moments_of(part, own.targets, means) for part, own in zip(features, pieces, strict=True)]
    scored, kinds = {}, np.array([0 if own.targets.any() else -1 for own in pieces])
    for held in held_out_masks(kinds, [own.subject for own in pieces], n_folds):
        method = _fit([pieces[place] for place in np.flatnonzero(~held)], like)
        others = _sum([moments[place] for place in np.flatnonzero(~held)])
        weights = others.weights()[0]
        for place in np.flatnonzero(held).tolist():
            both = method_scores(method, pieces[place].X), others.scores(weights, features[place])
            scored[place] = np.column_stack(both)
    by_attempt = groupby(sorted(scored), key=lambda place: owners[place])
    return {row: np.vstack([scored[place] for place in places]) for row, places in by_attempt}, _sum(moments)


def _cut(recorded: RecordedAttempt, design: Design, needs: Needs) -> _Flashes | None:
    assert design.keyboard and design.window
    signal, lit = recorded.signal, lit_keys(recorded.attempt, design.keyboard)
    stage, shift = design.stages(needs, signal.sfreq)[1], n_samples(design.window[0], signal.sfreq)
    samples = [sample for sample in lit if signal.is_whole(sample + shift, stage.size, sample)]
    if not samples:
        return None
    X = signal.cut(stage, [sample + shift for sample in samples])
    times = (np.array(samples) - min(lit)) / signal.sfreq
    goal = design.keyboard.goal(recorded.attempt.cue)
    return _Flashes(X, np.array([lit[sample] for sample in samples]), times, goal, recorded.subject)


def _fit(attempts: list[_Flashes], like: Method) -> Method:
    targets, subjects = np.concatenate([own.targets for own in attempts]), [own.subject for own in attempts]
    groups = np.repeat(groups_of(subjects), [len(own.X) for own in attempts])
    return refit(like, np.concatenate([own.X for own in attempts]), np.where(targets, TARGET, NONTARGET), groups)


def _sum(moments: list[Moments]) -> Moments:
    return sum(moments[1:], moments[0])
