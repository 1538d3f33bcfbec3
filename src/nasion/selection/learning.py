"""Keeps the lessons of a speller's latest selections apart, so that one that was wrong can be unlearnt."""

from nasion.selection.speller import Lesson, SpellerCalibration

UNDO_DEPTH = 40  # lessons


class Learner:
    def __init__(self, calibration: SpellerCalibration) -> None:
        self._settled = calibration  # with the lessons that are too old to undo
        self._lessons: dict[int, Lesson] = {}  # by the number of their attempt
        self._present: SpellerCalibration | None = calibration
        self._rested = False

    def learn(self, attempt: int, lesson: Lesson) -> None:
        """Of a run of attempts without a key only the first counts, so that a long rest crowds nothing out."""
        rests, rested = not lesson.scored.targets.any(), self._rested
        self._rested = rests
        if rests and rested:
            return
        self._lessons[attempt], self._present = lesson, None
        if len(self._lessons) > UNDO_DEPTH:
            self._settled = self._settled.taught([self._lessons.pop(min(self._lessons))])

    def unlearn(self, attempt: int) -> None:
        if self._lessons.pop(attempt, None):
            self._present = None

    def calibration(self) -> SpellerCalibration:
        """Refitted on all that stands. The cost does not grow with the number of lessons there have been."""
        self._present = self._present or self._settled.refitted(list(self._lessons.values()))
        return self._present
