"""The tested attempts of an evaluation, and what they come to for a user."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nasion.evaluation.validator import Fit
from nasion.selection.stopping import Course, StoppingRule
from nasion.selection.tally import PAUSE, bits_per_attempt, tally
from nasion.study.keyboard import Keyboard

COLUMNS = ["method", "subject", "fold", "file", "onset", "true", "selected", "seconds", "confidence"]
_SURES = (0.6, 0.8, 0.9, 0.95, 0.99, 0.999, 0.9999)  # along a stopping rule's curve


@dataclass(frozen=True)
class TestedAttempts:
    table: pd.DataFrame  # selections.csv
    courses: list[Course]  # of each row
    keyboard: Keyboard

    def summary(self, by: list[str]) -> pd.DataFrame:
        """A row for each value of these columns: a ``Tally``'s fields, and two rates."""
        rows = [
            dict(zip(by, names, strict=True)) | self._figures(own) for names, own in self.table.groupby(by, sort=False)
        ]
        return pd.DataFrame(rows)

    def stopping_curve(self, method: str) -> pd.DataFrame:
        """The share ``right`` and the mean ``seconds`` of a selection, had ``sure`` been another."""
        goals, courses = self._cued(method)
        rows = []
        for sure in sorted({*_SURES, self.keyboard.sure}):
            outcomes, seconds = np.array([StoppingRule(sure, self.keyboard.has_idle).apply(own) for own in courses]).T
            counts = tally(goals, outcomes, seconds, len(self.keyboard.keys))
            if counts.right + counts.wrong:
                rows.append({"sure": sure, "seconds": counts.seconds, "right": counts.right / counts.attempts})
        return pd.DataFrame(rows, columns=["sure", "seconds", "right"])

    def fixed_curve(self, method: str) -> pd.DataFrame:
        """The same, had the likeliest key been taken after each repetition of the flashes, or after each window."""
        goals, courses = self._cued(method)
        step, rows = len(self.keyboard.flashes) or 1, []
        for n_looks in range(step, int(np.median([len(own.seconds) for own in courses] or [0])) + 1, step):
            ends = [(goal, own, min(n_looks, len(own.seconds)) - 1) for goal, own in zip(goals, courses, strict=True)]
            right = sum(last >= 0 and own.probabilities[last, :-1].argmax() == goal for goal, own, last in ends)
            seconds = np.mean([own.seconds[last] for _, own, last in ends if last >= 0])
            rows.append({"seconds": seconds, "right": right / len(ends)})
        return pd.DataFrame(rows, columns=["seconds", "right"])

    def _cued(self, method: str) -> tuple[np.ndarray, list[Course]]:
        own = self.table[(self.table["method"] == method) & self.table["true"].isin(self.keyboard.keys)]
        return np.array([self.keyboard.goal(cue) for cue in own["true"]]), [self.courses[row] for row in own.index]

    def _figures(self, rows: pd.DataFrame) -> dict[str, float]:
        n_keys, seconds = len(self.keyboard.keys), rows["seconds"].to_numpy()
        goals, outcomes = (rows[column].map(self.keyboard.goal).to_numpy() for column in ("true", "selected"))
        counts, cued = tally(goals, outcomes, seconds, n_keys), goals < n_keys
        minutes_each, idle_minutes = (seconds[cued].sum() / max(cued.sum(), 1) + PAUSE) / 60, seconds[~cued].sum() / 60
        return vars(counts) | {
            "seconds": counts.seconds if counts.right + counts.wrong else np.nan,
            "false_per_minute": counts.false_selections / idle_minutes if idle_minutes else np.nan,
            "bits_per_minute": bits_per_attempt(counts, n_keys) / minutes_each,
        }


def tested_attempts(fits: list[Fit], keyboard: Keyboard) -> TestedAttempts:
    """Folds are numbered as in predictions.csv."""
    rows, courses, n_folds, outcomes = [], [], Counter[tuple[str, str]](), [*keyboard.keys, ""]
    for fit in fits:
        assert fit.job.selection
        for (_, test), ends, looks in zip(
            fit.job.selection.tests, fit.result.selections, fit.result.courses, strict=True
        ):
            n_folds[fit.spec.name, fit.subject] += 1
            fold = (fit.spec.name, fit.subject, n_folds[fit.spec.name, fit.subject])
            cues = [(part.name, part.signal.rest.time_of(own.start), own.cue) for part in test for own in part.attempts]
            rows += [(*fold, *cue, outcomes[int(end[0])], end[1], end[2]) for cue, end in zip(cues, ends, strict=True)]
            courses += [Course(own[:, 0], own[:, 1:]) for own in np.split(looks, np.cumsum(ends[:-1, 3]).astype(int))]
    return TestedAttempts(pd.DataFrame(rows, columns=COLUMNS), courses, keyboard)
