"""A fold's attempts as they lie on disk, and the part of its job that calibrates and selects on them."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from nasion.jobs.store import digest, save_array
from nasion.methods.base import Method
from nasion.selection.held_out import RecordedAttempt
from nasion.selection.loop import AttemptLoop
from nasion.selection.selecting import Selecting, fit_selecting
from nasion.selection.signal import FilteredRecording
from nasion.stages.needs import Needs
from nasion.study.attempts import Attempt
from nasion.study.design import Design


@dataclass(frozen=True)
class StoredSignal:
    path: Path  # of the samples
    rest: FilteredRecording  # without them

    @classmethod
    def save(cls, signal: FilteredRecording, folder: Path) -> "StoredSignal":
        return cls(save_array(folder, signal.samples), replace(signal, samples=np.zeros((0, 0))))

    def load(self) -> FilteredRecording:
        return replace(self.rest, samples=np.load(self.path, mmap_mode="r"))


@dataclass(frozen=True)
class StoredAttempts:
    """Some of one recording's attempts, in time order."""

    signal: StoredSignal
    name: str  # the recording's
    subject: str
    attempts: list[Attempt]

    def key(self) -> str:
        return digest(self.signal.path.stem, *vars(self.signal.rest).values(), self.subject, self.attempts)


@dataclass(frozen=True)
class SelectionJob:
    design: Design
    needs: Needs
    learn: bool
    train: list[StoredAttempts]
    tests: list[tuple[list[StoredAttempts], list[StoredAttempts]]]  # those to adapt on, if any, and those to select in

    def key(self) -> str:
        parts = [self.train, *(part for test in self.tests for part in test)]
        return digest(
            asdict(self.design), asdict(self.needs), self.learn, [[own.key() for own in part] for part in parts]
        )

    def run(self, unfitted: Method, fitted: Method, adapted: list[Method]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each test, with its method: the ``_select`` of its attempts."""
        trained = fit_selecting(_recorded(self.train), self.design, self.needs, unfitted, fitted)
        for (own, test), method in zip(self.tests, adapted, strict=True):
            if own:
                yield self._select(
                    fit_selecting(_recorded(own), self.design, self.needs, fitted, method, trained), method, test
                )
            else:
                yield self._select(trained, method, test)

    def _select(
        self, selecting: Selecting, method: Method, test: list[StoredAttempts]
    ) -> tuple[np.ndarray, np.ndarray]:
        """A row per attempt of outcome, seconds, confidence and number of looks; and one per look of its seconds and
        probabilities. The loop is told where each attempt starts and stops and what flashed, but never its cue."""
        keyboard = self.design.keyboard
        assert keyboard
        rule = selecting.rule(keyboard)
        loop = AttemptLoop(self.design, method, selecting.calibration, rule, learn=self.learn, keep_courses=True)
        selections = []
        for part in test:
            signal = part.signal.load()
            loop.attach(signal, self.design.stages(self.needs, signal.sfreq)[1])
            for attempt in part.attempts:
                loop.cue(attempt.start)
                for sample, flash in attempt.flashes:
                    loop.flash(sample, flash)
                if signal.lead is None:
                    loop.end(attempt.stop)
                selections += loop.finish()
        outcomes = [*keyboard.keys, None]
        rows = [
            (outcomes.index(own.selected), own.seconds, own.confidence, len(course.seconds))
            for own, course in zip(selections, loop.courses, strict=True)
        ]
        return np.array(rows), np.vstack([np.column_stack([own.seconds, own.probabilities]) for own in loop.courses])


def attempts_of(windows: np.ndarray, all_windows: np.ndarray, n_attempts: int) -> np.ndarray:
    """The attempts that go with some of a recording's windows, given the attempt of each of those and of all.

    An attempt without any window, such as a cue that no flash follows, goes with the nearest that has one.
    """
    having = np.unique(all_windows)
    nearest = having[np.abs(np.arange(n_attempts)[:, None] - having).argmin(axis=1)]
    return np.flatnonzero(np.isin(nearest, windows))


def _recorded(parts: list[StoredAttempts]) -> list[RecordedAttempt]:
    loaded = [(part, part.signal.load()) for part in parts]
    return [RecordedAttempt(attempt, signal, part.subject) for part, signal in loaded for attempt in part.attempts]
