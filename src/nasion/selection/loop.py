"""The one loop from markers and a signal to selections, live and offline."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from nasion.dsp.resampling import n_samples
from nasion.errors import warn
from nasion.io.events import event_key
from nasion.methods.base import Method
from nasion.methods.learning import learner
from nasion.selection.classes import SLIDE, SlidingCalibration
from nasion.selection.evidence import Calibration, Evidence, Look
from nasion.selection.language import apply_key, key_prior
from nasion.selection.learning import UNDO_DEPTH, Learner
from nasion.selection.markers import UNDO, is_prior, read_prior
from nasion.selection.signal import Signal
from nasion.selection.speller import SpellerCalibration, SpellerEvidence
from nasion.selection.stopping import Course, StoppingRule, posterior
from nasion.stages.window import WindowStage
from nasion.study.design import Design

_REMEMBERED_TEXT = 200  # characters
_FLAT = 1e-9  # microvolts within which a window holds no signal at all


@dataclass(frozen=True)
class Selection:
    onset: float  # the cue's time
    selected: str | None  # None: no key
    seconds: float  # from the first flash, or without flashes from the cue, to the last sample used
    confidence: float  # the probability of what was selected, be it a key or no key


@dataclass
class _OpenAttempt:
    number: int
    start: int  # the cue's sample
    onset: float
    prior: np.ndarray | None
    looks: deque[Look]  # still to be taken
    complete: bool  # no more looks will be added
    origin: int | None = None  # the sample that its seconds count from
    evidence: Evidence | None = None
    latest: int = 0  # the sample after the last that was used
    probabilities: np.ndarray | None = None
    outcome: int | None = None
    course: list[tuple[float, np.ndarray]] = field(default_factory=list)


class AttemptLoop:
    """Markers must come in time order, but may come before or after their samples: that changes no selection.

    With ``keep_courses``, attempts are followed to their end even once they have selected, and left in ``courses``.
    """

    def __init__(
        self,
        design: Design,
        method: Method,
        calibration: Calibration,
        rule: StoppingRule,
        *,
        learn: bool = False,
        keep_courses: bool = False,
    ) -> None:
        assert design.keyboard
        self._keyboard, self._keys, self._design = design.keyboard, list(design.keyboard.keys), design
        self._fitted, self._calibration, self._rule, self._learns = method, calibration, rule, learn
        self._learner = Learner(calibration) if learn and isinstance(calibration, SpellerCalibration) else None
        self._keeps_courses, self._follows_on = keep_courses, keep_courses or learn
        self.courses: list[Course] = []
        self._open: deque[_OpenAttempt] = deque()
        self._n_attempts, self._text = 0, ""
        self._shown = posterior(np.zeros(len(self._keys)))
        self._selected: deque[tuple[int, int]] = deque(maxlen=4 * UNDO_DEPTH)  # last sample and attempt, if not undone
        self._undos: deque[int] = deque()  # their samples

    def attach(self, signal: Signal, stage: WindowStage, check: Callable[[np.ndarray], None] | None = None) -> None:
        """Begin a recording or a stream, whose first window goes to ``check``. What a speller learnt stays."""
        self._signal, self._stage, self._check = signal, stage, check
        self._next_prior: np.ndarray | None = None
        self._text, self._method = "", self._fitted
        if self._learns and isinstance(self._calibration, SlidingCalibration):
            self._method = learner(self._fitted, SLIDE / self._design.length)
        elif self._learns and not self._learner:
            warn("cannot-learn", "selections from a window that grows do not learn, and are as without `learn`.")

    def warm_up(self, stage: WindowStage) -> None:
        """Build whatever methods and languages cache, so that the first selection is as quick as the others."""
        evidence, rng = self._calibration.start(self._fitted, self._keys), np.random.default_rng(0)
        flash = Look(0, 0, stage, np.ones(len(self._keys), dtype=bool))
        for look in {look.stage.length: look for look in self._scheduled(0, stage) or [flash]}.values():
            signal = rng.normal(0, self._fitted.scale_, (len(self._design.channels), look.stage.size))
            evidence.add(look, look.stage.cut(signal, np.zeros(1, int), np.zeros(1, int)))
        self._language_prior()

    def knows(self, code: str) -> bool:
        key = event_key(code)
        return key in self._keyboard.cue_of or key in self._keyboard.flash_of or key == UNDO or is_prior(code)

    def mark(self, sample: int, code: str) -> None:
        key = event_key(code)
        if key in self._keyboard.cue_of:
            self.cue(sample)
        elif key in self._keyboard.flash_of:
            self.flash(sample, self._keyboard.flash_of[key])
        elif key == UNDO and self._learner:
            self._undos.append(sample)
        elif is_prior(code):
            self._next_prior = read_prior(code, self._keys)

    def cue(self, sample: int) -> None:
        """Start an attempt. What the cue asks for is never told to the loop."""
        span, looks = self._keyboard.span, deque(self._scheduled(sample, self._stage) + self.end(sample))
        origin = sample if span or looks else None
        onset = self._signal.time_of(sample)
        self._open.append(_OpenAttempt(self._n_attempts, sample, onset, self._next_prior, looks, bool(span), origin))
        self._n_attempts, self._next_prior = self._n_attempts + 1, None

    def end(self, sample: int) -> list[Look]:
        """End the latest attempt here. Returns its flashes from here on, which belong to the next."""
        if not self._open:
            return []
        last, beyond = self._open[-1], []
        last.complete = True
        while last.looks and (last.looks[-1].stop > sample if self._keyboard.span else last.looks[-1].anchor >= sample):
            beyond.append(last.looks.pop())
        return [] if self._keyboard.span else beyond[::-1]

    def flash(self, sample: int, number: int) -> None:
        if not self._open or self._open[-1].complete or sample < self._open[-1].start:
            return
        attempt, lit = self._open[-1], self._keyboard.lit[number]
        attempt.origin = sample if attempt.origin is None else attempt.origin
        if attempt.looks and attempt.looks[-1].anchor == sample:  # flashes at one sample are one flash
            lit = lit | attempt.looks.pop().lit
        shift = n_samples((self._design.window or (0.0,))[0], self._stage.source_sfreq)
        attempt.looks.append(Look(sample, sample + shift, self._stage, lit))

    def advance(self) -> list[Selection]:
        """Take every window whose samples have come, and return the selections that follow."""
        selections = []
        while self._open:
            attempt = self._open[0]
            while attempt.looks and attempt.looks[0].stop <= self._signal.count:
                selections += self._take(attempt, attempt.looks.popleft())
            if attempt.looks or not attempt.complete:
                break
            selections += self._close(self._open.popleft())
        return selections

    def finish(self) -> list[Selection]:
        """The signal has ended: close every attempt on the evidence that it has."""
        for attempt in self._open:
            attempt.looks = deque(look for look in attempt.looks if look.stop <= self._signal.count)
            attempt.complete = True
        selections = self.advance()
        self._undo_until(np.inf)
        return selections

    def probabilities(self) -> np.ndarray:
        """Of the latest attempt, as they were when it ended if it has."""
        if self._open and self._open[-1].probabilities is None:
            return posterior(np.zeros(len(self._keys)), self._prior(self._open[-1]))
        return self._shown

    def calibration(self) -> Calibration:
        """With all that has been learnt from the attempts that are over."""
        return self._learner.calibration() if self._learner else self._calibration

    def _scheduled(self, cue: int, stage: WindowStage) -> list[Look]:
        span, sfreq = self._keyboard.span, stage.source_sfreq
        schedule = self._calibration.schedule(span, self._design.length) if span else []
        return [Look(cue, cue + n_samples(start, sfreq), replace(stage, length=size)) for start, size in schedule]

    def _take(self, attempt: _OpenAttempt, look: Look) -> list[Selection]:
        if attempt.outcome is not None and not self._follows_on:
            return []
        if not self._signal.is_whole(look.start, look.stage.size, look.anchor):
            return []
        X = self._signal.cut(look.stage, [look.start])
        if np.ptp(X, axis=-1).max() < _FLAT:
            return []
        if self._check:
            self._check(X)
            self._check = None
        if attempt.evidence is None:
            # A learner refits here, at an attempt's first window, where no selection is waiting.
            self._undo_until(attempt.start)
            attempt.evidence, attempt.prior = self.calibration().start(self._method, self._keys), self._prior(attempt)
        ratios = attempt.evidence.add(look, X)
        if ratios is None:
            return []
        if not np.isfinite(ratios).all():
            raise FloatingPointError("the method gave scores that are not numbers")
        attempt.probabilities, attempt.latest = posterior(ratios, attempt.prior), look.stop
        if self._keeps_courses:
            attempt.course.append((self._seconds(attempt), attempt.probabilities))
        if attempt.outcome is not None:
            return []
        self._shown = attempt.probabilities
        outcome = self._rule.early(attempt.probabilities)
        return [] if outcome is None else [self._select(attempt, outcome)]

    def _close(self, attempt: _OpenAttempt) -> list[Selection]:
        selections, no_key = [], len(self._keys)
        if attempt.outcome is None:
            outcome = no_key if attempt.probabilities is None else self._rule.at_end(attempt.probabilities)
            selections.append(self._select(attempt, outcome))
        if self._learner and isinstance(attempt.evidence, SpellerEvidence) and attempt.probabilities is not None:
            # The flashes that came after the selection count too, and must bear it out.
            key = no_key if attempt.outcome is None else attempt.outcome
            if attempt.probabilities[key] >= self._rule.sure:
                self._learner.learn(attempt.number, attempt.evidence.lesson(key))
        if self._keeps_courses:
            seconds = np.array([seconds for seconds, _ in attempt.course])
            self.courses.append(Course(seconds, np.array([own for _, own in attempt.course]).reshape(-1, no_key + 1)))
        return selections

    def _select(self, attempt: _OpenAttempt, outcome: int) -> Selection:
        attempt.outcome = outcome
        key = self._keys[outcome] if outcome < len(self._keys) else None
        if key is not None:
            self._selected.append((attempt.latest, attempt.number))
            self._text = apply_key(self._text, key)[-_REMEMBERED_TEXT:]
        if attempt.probabilities is None:
            self._shown = posterior(np.zeros(len(self._keys)))
            return Selection(attempt.onset, None, 0.0, float(self._shown[-1]))
        return Selection(attempt.onset, key, self._seconds(attempt), float(attempt.probabilities[outcome]))

    def _seconds(self, attempt: _OpenAttempt) -> float:
        return (attempt.latest - (attempt.origin or 0)) / self._stage.source_sfreq

    def _prior(self, attempt: _OpenAttempt) -> np.ndarray | None:
        return self._language_prior() if attempt.prior is None else attempt.prior

    def _language_prior(self) -> np.ndarray | None:
        if not self._keyboard.language:
            return None
        return np.array(list(key_prior(self._text, self._keyboard.language, self._keys).values()))

    def _undo_until(self, sample: float) -> None:
        """Carry out the undo markers up to a sample, each on the latest selection made by its own time."""
        while self._learner and self._undos and self._undos[0] <= sample:
            at = self._undos.popleft()
            if earlier := [selected for selected in self._selected if selected[0] - 1 <= at]:
                self._selected.remove(earlier[-1])
                self._learner.unlearn(earlier[-1][1])
