"""Calibrates a decoder whose keys flash."""

from dataclasses import dataclass, replace

import numpy as np

from nasion.dsp.resampling import n_samples
from nasion.errors import InputError
from nasion.methods.base import Method
from nasion.methods.erp.detector import channel_gains
from nasion.selection.discriminant import Moments, features_of, moments_of
from nasion.selection.flashes import FlashEvidence, ScoredFlashes, fit_flash_model, kinds_of
from nasion.selection.held_out import RecordedAttempt, groups_of, held_out_masks, refit
from nasion.selection.speller import SpellerCalibration, latest, method_scores, peaks
from nasion.selection.stopping import Course, posterior
from nasion.stages.needs import Needs
from nasion.study.attempts import lit_keys
from nasion.study.design import Design
from nasion.study.keyboard import NONTARGET, TARGET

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

    def part(self, rows: slice) -> "_Flashes":
        return replace(self, X=self.X[rows], lit=self.lit[rows], times=self.times[rows])


def fit_speller(
    recorded: list[RecordedAttempt], design: Design, needs: Needs, like: Method
) -> tuple[SpellerCalibration, list[tuple[int, Course]]]:
    """The calibration, and the goal and the course of each attempt that was held out."""
    whole = [flashes for own in recorded if (flashes := _cut(own, design, needs))]
    attempts = _two_with_targets(whole)
    rate, gains = design.rate_for(needs), channel_gains(np.concatenate([own.X[::4] for own in attempts]))
    features = [features_of(own.X, gains, rate) for own in attempts]
    means = moments_of(np.concatenate(features), np.concatenate([own.targets for own in attempts])).means
    moments = [moments_of(part, own.targets, means) for part, own in zip(features, attempts, strict=True)]
    scored: dict[int, ScoredFlashes] = {}
    kinds = np.array([0 if own.targets.any() else -1 for own in attempts])
    for held in held_out_masks(kinds, [own.subject for own in attempts]):
        method = _fit([attempts[row] for row in np.flatnonzero(~held)], like)
        others = _sum([moments[row] for row in np.flatnonzero(~held)])
        weights = others.weights()
        for row in np.flatnonzero(held).tolist():
            own = attempts[row]
            scores = np.column_stack([method_scores(method, own.X), others.scores(weights, features[row])])
            scored[row] = ScoredFlashes(scores, own.times, own.targets, kinds_of(own.lit))
    record, total = [scored[row] for row in sorted(scored)], _sum(moments)
    model = fit_flash_model([replace(own, scores=own.scores[:, 0]) for own in record])
    n_targets, blend = np.array([total.counts[1], 0.0]), np.array([1.0, 0.0])
    loud = np.array(np.quantile(np.concatenate([peaks(own.X, gains) for own in attempts]), _QUIET))
    calibration = SpellerCalibration(model, gains, loud, total, latest(record), n_targets, blend, total.weights())
    courses = []
    for row in sorted(scored) if len(attempts) == len(whole) else ():
        own, evidence = attempts[row], FlashEvidence(model, attempts[row].lit.shape[1])
        flashes = zip(scored[row].scores[:, 0], own.lit, own.times, peaks(own.X, gains) > loud, strict=True)
        ratios = [evidence.add(*flash) for flash in flashes]
        courses.append((own.goal, Course(own.times + (design.window or (0, 0))[1], posterior(np.array(ratios)))))
    return calibration, courses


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


def _two_with_targets(attempts: list[_Flashes]) -> list[_Flashes]:
    """The attempts; if only one has targets, its two halves stand in for two."""
    cued = [place for place, own in enumerate(attempts) if own.targets.any()]
    if len(cued) > 1:
        return attempts
    if not cued or attempts[cued[0]].targets.sum() < 4:
        raise InputError("too few flashes lit a key that was asked for to tell how sure a selection is. Record more.")
    only, targets = attempts[cued[0]], np.flatnonzero(attempts[cued[0]].targets)
    middle = targets[len(targets) // 2]
    return [*attempts[: cued[0]], only.part(slice(middle)), only.part(slice(middle, None)), *attempts[cued[0] + 1 :]]


def _fit(attempts: list[_Flashes], like: Method) -> Method:
    targets, subjects = np.concatenate([own.targets for own in attempts]), [own.subject for own in attempts]
    groups = np.repeat(groups_of(subjects), [len(own.X) for own in attempts])
    return refit(like, np.concatenate([own.X for own in attempts]), np.where(targets, TARGET, NONTARGET), groups)


def _sum(moments: list[Moments]) -> Moments:
    return sum(moments[1:], moments[0])
