"""Makes jobs of methods and folds, runs them, and sorts out those that failed."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from nasion.decoder.spec import MethodSpec
from nasion.dsp.resampling import n_samples
from nasion.errors import InputError, Notice
from nasion.evaluation.attempts import SelectionJob, StoredAttempts, attempts_of
from nasion.evaluation.fitting import FoldJob, FoldResult, StoredWindows, run_fold, stored_result
from nasion.evaluation.prepare import PreparedRecording
from nasion.evaluation.splits.folds import Fold, FoldPrediction, purged
from nasion.jobs.pool import Pool
from nasion.jobs.store import Store
from nasion.study.design import Design

Progress = Callable[[str, int, int], None]  # what is being done, how many are done, and of how many


@dataclass
class Fit:
    """One method on one training set: the job, the folds that it tests, and its result once it has run."""

    spec: MethodSpec
    folds: list[Fold]
    job: FoldJob
    result: FoldResult = field(default_factory=FoldResult)

    @property
    def subject(self) -> str:
        return self.folds[0].subject


def fold_predictions(fits: Iterable[Fit]) -> list[FoldPrediction]:
    return [
        FoldPrediction(fit.spec.name, *answer)
        for fit in fits
        for answer in zip(fit.folds, fit.result.probabilities, fit.result.predicted, strict=True)
    ]


@dataclass(frozen=True)
class CrossValidator:
    """A study's windows on disk, and the means to fit methods on them."""

    design: Design
    table: pd.DataFrame
    prepared: list[PreparedRecording]
    store: Store
    pool: Pool
    progress: Progress

    def plan(self, spec: MethodSpec, folds: list[Fold], *, purge: bool = True, n_times: int | None = None) -> list[Fit]:
        """The fits of one method. Both halves of an adapted subject share one, since they share their training."""
        groups: list[list[Fold]] = []
        for fold in folds:
            if groups and len(fold.adapt) and groups[-1][0].subject == fold.subject:
                groups[-1].append(fold)
            else:
                groups.append([fold])
        # Half a sample more, since the past is rounded to whole samples.
        past = spec.needs.past and spec.needs.past + 0.5 / min(part.summary.sfreq for part in self.prepared)
        fits: list[Fit] = []
        for group in groups:
            apart = [purged(fold, self.table, past) if purge else fold for fold in group]
            if not len(apart[0].train) or (len(group[0].adapt) and not len(apart[0].adapt)):
                raise InputError(f"every training window overlaps {group[0].name}. Record more, or shorten `length`.")
            tests = [(self._optional(spec, fold.adapt), self.windows(spec, fold.test)) for fold in apart]
            train, validation = self.windows(spec, apart[0].train), self._optional(spec, apart[0].validation)
            job = FoldJob(spec.method, list(self.design.classes), train, validation, tests, n_times)
            if self.design.keyboard and not n_times:
                tried = [
                    (self._attempts(spec, fold.adapt), self._attempts(spec, fold.test, whole=True)) for fold in apart
                ]
                taught = self._attempts(spec, apart[0].train)
                job = replace(job, selection=SelectionJob(self.design, spec.needs, spec.learns, taught, tried))
            if spec.learns and self.design.paradigm != "erp":  # which learns from its selections, not from windows
                job = replace(job, learning_share=self.design.step / self.design.length)
            if self.store.results and not spec.user_code:
                first_of_subject = not fits or fits[-1].subject != group[0].subject
                job = replace(job, keep_state=first_of_subject and not n_times)  # for the report's figures
                job = replace(job, path=self.store.results / f"{job.key()}.npz")
            fits.append(Fit(spec, group, job))
        return fits

    def run(self, fits: list[Fit], title: Callable[[Fit], str] = lambda fit: fit.spec.name) -> int:
        """Fill in each result. Returns how many were already stored."""
        totals, done, waiting = Counter(map(title, fits)), Counter[str](), []
        for fit in fits:
            if result := stored_result(fit.job):
                fit.result = result
                done[title(fit)] += 1
            else:
                waiting.append(fit)
        for name, total in totals.items():
            self.progress(name, done[name], total)
        for index, result in self.pool(run_fold, [fit.job for fit in waiting]):
            waiting[index].result, name = result, title(waiting[index])
            done[name] += 1
            self.progress(name, done[name], totals[name])
        return len(fits) - len(waiting)

    def windows(self, spec: MethodSpec, rows: np.ndarray) -> StoredWindows:
        """Rows of the table, in rising order. Inner splits keep subjects whole where there are several, else trials."""
        source, place, trial, label = (self.table[key].to_numpy()[rows] for key in ("source", "row", "trial", "label"))
        numbers, firsts, source_of_row = np.unique(source, return_index=True, return_inverse=True)
        recordings = [self.prepared[number] for number in numbers]
        paths = [recording.paths[spec.needs] for recording in recordings]
        subjects = np.unique([recording.summary.subject for recording in recordings], return_inverse=True)[1]
        groups = subjects[source_of_row] if subjects.any() else trial
        parts = list(zip(paths, np.split(place.astype(np.int32), firsts[1:]), strict=True))
        return StoredWindows(parts, label.astype(np.int16), groups.astype(np.int32))

    def _attempts(self, spec: MethodSpec, rows: np.ndarray, whole: bool = False) -> list[StoredAttempts]:
        """The attempts of some rows of the table. Unless ``whole``, they keep only those rows' flashes."""
        parts = []
        for number, places in self.table.iloc[rows].groupby("source")["row"]:
            recording = self.prepared[number]
            summary, windows = recording.summary, recording.summary.windows
            assert windows.attempts is not None
            chosen = attempts_of(windows.attempts[places], windows.attempts, len(recording.attempts))
            attempts = [recording.attempts[place] for place in chosen]
            if not whole and self.design.window:
                kept = set((windows.starts[places] - n_samples(self.design.window[0], summary.sfreq)).tolist())
                attempts = [replace(own, flashes=[at for at in own.flashes if at[0] in kept]) for own in attempts]
            parts.append(StoredAttempts(recording.signals[spec.needs], summary.name, summary.subject, attempts))
        return parts

    def _optional(self, spec: MethodSpec, rows: np.ndarray) -> StoredWindows | None:
        return self.windows(spec, rows) if len(rows) else None


def successful_fits(fits: list[Fit]) -> tuple[list[Fit], list[Notice]]:
    """Of one method's fits, those of the subjects for whom none failed; and the method's errors and warnings."""
    spec = fits[0].spec
    objections = [reason for fit in fits if (reason := _why_unsuited(fit.result))]
    unsuited = len(objections) > len(fits) / 2
    if unsuited and spec.optional:
        return [], [Notice("skipped-method", f"{spec.name} is skipped: {objections[0]}")]
    failed: dict[str, Notice] = {}
    warned: dict[tuple[str, str], list[str]] = {}  # the subjects, by code and message
    for fit in fits:
        if fit.result.error and fit.subject not in failed:
            excused = spec.optional and fit.result.error_kind == "unsuited"
            code, verb = ("skipped-method", "is skipped") if excused else ("method-failed", "failed")
            failed[fit.subject] = Notice(code, f"{spec.name} {verb}: {fit.result.error}", fit.subject)
        for code, message in fit.result.notices:
            if code != "unsuited-method":
                warned.setdefault((code, message), []).append(fit.subject)
    notices = [Notice("unsuited-method", f"{spec.name}: {objections[0]}")] if unsuited and not failed else []
    for (code, message), subjects in warned.items():
        owners = [None] if set(subjects) == {fit.subject for fit in fits} else dict.fromkeys(subjects)
        notices += [Notice(code, f"{spec.name}: {message}", subject) for subject in owners]
    return [fit for fit in fits if fit.subject not in failed], [*failed.values(), *notices]


def _why_unsuited(result: FoldResult) -> str:
    warned = (message for code, message in result.notices if code == "unsuited-method")
    return next(warned, result.error if result.error_kind == "unsuited" else "")
