"""Calibrates a decoder whose classes are its keys."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from sklearn.base import clone

from nasion.dsp.resampling import n_samples
from nasion.errors import Unsuited
from nasion.methods.base import Method
from nasion.methods.ssvep.stimuli import references
from nasion.selection.classes import (
    GrowingCalibration,
    SlidingCalibration,
    contrasts,
    fit_line,
    gather_sliding,
    grown_ratios,
    log_ratios,
    sliding_schedule,
)
from nasion.selection.held_out import RecordedAttempt, groups_of, held_out_masks, refit
from nasion.selection.stopping import Course, posterior
from nasion.stages.needs import Needs
from nasion.stages.window import offsets
from nasion.study.design import Design

Schedule = list[tuple[float, float]]  # the start and the length of windows, in seconds from the cue
Courses = list[tuple[int, Course]]  # each held-out attempt's goal and course

_SHORTEST, _GROWTH = 0.5, 1.4  # of a growing window: its first length in seconds, and the factor to the next
_ENOUGH_IDLE = 6  # recorded attempts. Made ones keep a trace of the response, and so make selections slower
_HARMONICS = 5  # that are taken out of a flicker's windows to make them idle


class TooFewAttempts(Unsuited):
    """No attempt at a key can be held out."""


@dataclass(frozen=True)
class _HeldOut:
    found: np.ndarray  # contrasts (n_attempts, n_looks, n_keys); NaN where a window is missing
    goals: np.ndarray
    rows: np.ndarray  # each one's place among the recorded attempts; -1 for one that was made idle


@dataclass(frozen=True)
class ClassAttempts:
    """Recorded attempts, and the means to cut and score them."""

    recorded: list[RecordedAttempt]
    design: Design
    needs: Needs

    def sliding(self, like: Method) -> tuple[SlidingCalibration, Courses]:
        design, span = self.design, self._span
        pieces = offsets(design.window or span, design.length, design.step).tolist()
        schedule = sliding_schedule(span, design.length)
        held = self._held_out(like, [(start, design.length) for start in pieces], schedule)
        weight = (span[1] - span[0]) / design.length / len(schedule)
        line = fit_line(held.found, held.goals, partial(gather_sliding, weight=weight))
        evidence = gather_sliding(np.nan_to_num(log_ratios(held.found, line)), weight)
        seconds = np.sum(schedule, axis=1)
        real = np.flatnonzero(held.rows >= 0)
        courses = [(int(held.goals[at]), Course(seconds, posterior(evidence[at]))) for at in real]
        return SlidingCalibration(line, np.array(weight)), courses

    def growing(self, like: Method, earlier: GrowingCalibration | None) -> tuple[GrowingCalibration, Courses]:
        """``earlier`` is the calibration whose methods are to be adapted, if any."""
        start, stop = self._span
        fresh = clone(like).set_params(tmin=start - self.needs.context)
        bases = {}
        if earlier and earlier.methods[0].tmin == fresh.tmin:
            bases = dict(zip(earlier.lengths.tolist(), earlier.methods, strict=True))
        lengths, methods, lines, failure = [], [], [], None
        looks: dict[int, list[tuple[float, np.ndarray]]] = {}
        for length in _lengths(stop - start):
            base, schedule = bases.get(length, fresh), [(start, length)]
            try:
                held = self._held_out(base, schedule, schedule)
                method = self._fit(base, np.arange(len(self.recorded)), schedule)
            except Unsuited as error:  # too short for the method, or longer than the trials
                failure = error
                continue
            if set(method.classes_) == {own.attempt.cue for own in self.recorded} & self.design.classes.keys():
                lengths.append(length)
                methods.append(method)
                lines.append(fit_line(held.found, held.goals))
                for row, ratios in zip(
                    held.rows.tolist(), grown_ratios(held.found[:, 0], lines[-1], length), strict=True
                ):
                    looks.setdefault(row, []).append((start + length, posterior(ratios)))
        if not methods:
            raise failure or TooFewAttempts("no window within span is whole in every class. Shorten span.")
        courses = [
            (self._goal(row), Course(*map(np.array, zip(*own, strict=True)))) for row, own in looks.items() if row >= 0
        ]
        return GrowingCalibration(np.array(lengths), methods, np.array(lines)), courses

    @property
    def _span(self) -> tuple[float, float]:
        assert self.design.keyboard and self.design.keyboard.span
        return self.design.keyboard.span

    @property
    def _keys(self) -> list[str]:
        assert self.design.keyboard
        return list(self.design.keyboard.keys)

    def _goal(self, row: int) -> int:
        assert self.design.keyboard
        return self.design.keyboard.goal(self.recorded[row].attempt.cue)

    def _held_out(self, like: Method, taught: Schedule, tested: Schedule) -> _HeldOut:
        """Methods learn the ``taught`` windows of some attempts, and score the ``tested`` ones of the others."""
        classes, keys = list(self.design.classes), self._keys
        kinds = np.array(
            [classes.index(own.attempt.cue) if own.attempt.cue in classes else -1 for own in self.recorded]
        )
        few_idle = sum(own.attempt.cue not in keys for own in self.recorded) < _ENOUGH_IDLE
        scored: list[tuple[np.ndarray, int, int]] = []
        for held in held_out_masks(kinds, [own.subject for own in self.recorded]):
            method = self._fit(like, np.flatnonzero(~held), taught)
            for row in np.flatnonzero(held).tolist():
                X, whole = self._cut(row, tested)
                if whole.any():
                    goal = self._goal(row)
                    scored.append((_spread(contrasts(method, X, keys), whole), goal, row))
                    if few_idle and goal < len(keys) and isinstance(like.frequencies, Mapping):
                        idle = _without_flicker(X, like.frequencies[keys[goal]], method.sfreq)
                        scored.append((_spread(contrasts(method, idle, keys), whole), len(keys), -1))
        if sum(goal < len(keys) for _, goal, _ in scored) < 2:
            raise TooFewAttempts("no attempt can be held out to tell how sure a selection is. Record each key twice.")
        held_out = _HeldOut(*(np.array(column) for column in zip(*scored, strict=True)))
        return held_out if (held_out.goals == len(keys)).any() else _with_halfway_idle(held_out)

    def _fit(self, like: Method, rows: np.ndarray, schedule: Schedule) -> Method:
        rows = np.array([row for row in rows if self.recorded[row].attempt.cue in self.design.classes])
        parts = [self._cut(row, schedule)[0] for row in rows]
        sizes = [len(part) for part in parts]
        y = np.repeat([self.recorded[row].attempt.cue for row in rows], sizes)
        if len(set(y)) < 2:
            raise TooFewAttempts("too few attempts last as long as span. Shorten it.")
        groups = np.repeat(groups_of([self.recorded[row].subject for row in rows]), sizes)
        return refit(like, np.concatenate(parts), y, groups)

    def _cut(self, row: int, schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
        """An attempt's windows, all of one length, and which of the schedule's they are."""
        attempt, signal = self.recorded[row].attempt, self.recorded[row].signal
        stage = replace(self.design.stages(self.needs, signal.sfreq)[1], length=schedule[0][1])
        starts = np.array([attempt.start + n_samples(start, signal.sfreq) for start, _ in schedule])
        whole = np.array([signal.is_whole(start, stage.size, attempt.start) for start in starts])
        if signal.lead is None:
            whole &= starts + stage.size <= attempt.stop
        return signal.cut(stage, starts[whole].tolist()), whole


def _lengths(longest: float) -> list[float]:
    steps = np.arange(np.log(longest / _SHORTEST) / np.log(_GROWTH) - 0.4)
    return [*np.round(_SHORTEST * _GROWTH**steps, 2).tolist(), longest]


def _spread(found: np.ndarray, whole: np.ndarray) -> np.ndarray:
    out = np.full((len(whole), found.shape[1]), np.nan)
    out[whole] = found
    return out


def _without_flicker(X: np.ndarray, hertz: float, sfreq: float) -> np.ndarray:
    """Windows as they would be had the person looked at no key: their own background, without the response."""
    basis = references(np.array([hertz]), _HARMONICS, sfreq, X.shape[-1])[0].astype(X.dtype)
    return X - X @ basis.T @ basis


def _with_halfway_idle(held: _HeldOut) -> _HeldOut:
    """With an idle twin of each attempt: its contrasts less their class's mean, which is as like one key as another."""
    twins = held.found.copy()
    for goal in np.unique(held.goals):
        twins[held.goals == goal] -= np.nanmean(held.found[held.goals == goal], axis=(0, 1))
    idle = np.full(len(twins), held.found.shape[-1])
    return _HeldOut(
        np.concatenate([held.found, twins]), np.append(held.goals, idle), np.append(held.rows, -np.ones_like(idle))
    )
