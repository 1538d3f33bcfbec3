"""A study's windows on disk, and the means to try methods on them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from nasion.decoder.spec import MethodSpec
from nasion.errors import InputError, Notice
from nasion.evaluation.jobs import Job, Outcome, Rows, run_job, stored_outcome
from nasion.evaluation.pool import Mapper
from nasion.evaluation.prepare import Prepared, rows_on_disk
from nasion.evaluation.scoring import Tested
from nasion.evaluation.splits import Fold, purged
from nasion.evaluation.store import Store
from nasion.study.design import Design

Progress = Callable[[str, int, int], None]  # what is being done, how many are done, and of how many


@dataclass
class Attempt:
    """One job, with the folds that it answers and what came of it."""

    choice: MethodSpec
    folds: list[Fold]
    job: Job
    outcome: Outcome = field(default_factory=Outcome)

    @property
    def subject(self) -> str:
        return self.folds[0].subject

    def tested(self) -> list[Tested]:
        answers = zip(self.folds, self.outcome.probabilities, self.outcome.predicted, strict=True)
        return [Tested(self.choice.name, *answer) for answer in answers]


@dataclass(frozen=True)
class Bench:
    design: Design
    table: pd.DataFrame
    prepared: list[Prepared]
    store: Store
    mapper: Mapper
    progress: Progress

    def plan(
        self, choice: MethodSpec, folds: list[Fold], *, purge: bool = True, n_times: int | None = None
    ) -> list[Attempt]:
        """The jobs for one method. Both halves of an adapted subject share one, since they share their training."""
        groups: list[list[Fold]] = []
        for fold in folds:
            if groups and len(fold.own) and groups[-1][0].subject == fold.subject:
                groups[-1].append(fold)
            else:
                groups.append([fold])
        attempts: list[Attempt] = []
        for group in groups:
            # Half a sample more, since the past is rounded to whole samples.
            past = choice.needs.past and choice.needs.past + 0.5 / min(part.summary.sfreq for part in self.prepared)
            apart = [purged(fold, self.table, past) if purge else fold for fold in group]
            if not len(apart[0].train) or len(apart[0].own) < bool(len(group[0].own)):
                raise InputError(f"every training window overlaps {group[0].name}. Record more, or shorten `length`.")
            tests = [
                (self.rows(choice, fold.own) if len(fold.own) else None, self.rows(choice, fold.test)) for fold in apart
            ]
            validation = self.rows(choice, apart[0].validation) if len(apart[0].validation) else None
            job = Job(
                choice.method, list(self.design.classes), self.rows(choice, apart[0].train), validation, tests, n_times
            )
            if self.store.jobs and not choice.user_code:
                # Each subject's first model is kept, for the report to explain.
                job = replace(
                    job, keep_state=not n_times and not (attempts and attempts[-1].subject == group[0].subject)
                )
                job = replace(job, path=self.store.jobs / f"{job.key()}.npz")
            attempts.append(Attempt(choice, group, job))
        return attempts

    def rows(self, choice: MethodSpec, rows: np.ndarray) -> Rows:
        return rows_on_disk(self.table, self.prepared, choice.needs, rows)

    def run(
        self, attempts: list[Attempt], title: Callable[[Attempt], str] = lambda attempt: attempt.choice.name
    ) -> int:
        """Fill in each outcome. Returns how many were already stored."""
        totals, done, waiting = Counter(map(title, attempts)), Counter[str](), []
        for attempt in attempts:
            if outcome := stored_outcome(attempt.job):
                attempt.outcome = outcome
                done[title(attempt)] += 1
            else:
                waiting.append(attempt)
        for name, total in totals.items():
            self.progress(name, done[name], total)
        for place, outcome in self.mapper(run_job, [attempt.job for attempt in waiting]):
            waiting[place].outcome, name = outcome, title(waiting[place])
            done[name] += 1
            self.progress(name, done[name], totals[name])
        return len(attempts) - len(waiting)


def settle(attempts: list[Attempt]) -> tuple[list[Attempt], list[Notice]]:
    """Of one method's attempts, those of the subjects that it finished; and all that it has to say."""
    choice = attempts[0].choice
    objections = [
        [message for code, message in outcome.notices if code == "unsuited-method"]
        + [outcome.error] * (outcome.blame == "unsuited")
        for outcome in (attempt.outcome for attempt in attempts)
    ]
    reasons = [messages[0] for messages in objections if messages]
    unsuited = len(reasons) > len(attempts) / 2
    if unsuited and choice.optional:
        return [], [Notice("skipped-method", f"{choice.name} is skipped: {reasons[0]}")]
    failed: dict[str, Notice] = {}
    said: dict[tuple[str, str], list[str]] = {}
    for attempt in attempts:
        outcome = attempt.outcome
        if outcome.error and attempt.subject not in failed:
            excused = choice.optional and outcome.blame == "unsuited"
            code, verb = ("skipped-method", "is skipped") if excused else ("method-failed", "failed")
            failed[attempt.subject] = Notice(code, f"{choice.name} {verb}: {outcome.error}", attempt.subject)
        for code, message in outcome.notices:
            if code != "unsuited-method":
                said.setdefault((code, message), []).append(attempt.subject)
    notices = [Notice("unsuited-method", f"{choice.name}: {reasons[0]}")] if unsuited and not failed else []
    everyone = {attempt.subject for attempt in attempts}
    for (code, message), subjects in said.items():
        owners = [None] if set(subjects) == everyone else dict.fromkeys(subjects)
        notices += [Notice(code, f"{choice.name}: {message}", subject) for subject in owners]
    return [attempt for attempt in attempts if attempt.subject not in failed], [*failed.values(), *notices]
