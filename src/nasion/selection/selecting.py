"""The part of a decoder that selects: how it is fitted, stored, and run over a recording."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from nasion.errors import InputError, warn
from nasion.methods.base import Method, State
from nasion.selection.classes import GrowingCalibration, SlidingCalibration
from nasion.selection.evidence import Calibration
from nasion.selection.fit_classes import ClassAttempts, TooFewAttempts
from nasion.selection.fit_speller import fit_speller
from nasion.selection.flicker import FlickerCalibration
from nasion.selection.held_out import RecordedAttempt
from nasion.selection.speller import SpellerCalibration
from nasion.selection.stopping import Course, StoppingRule
from nasion.selection.tally import Tally, tally
from nasion.selection.words import check_language
from nasion.stages.needs import Needs
from nasion.study.design import Design
from nasion.study.keyboard import Keyboard

_KINDS = {
    "flashes": SpellerCalibration,
    "sliding": SlidingCalibration,
    "growing": GrowingCalibration,
    "flicker": FlickerCalibration,
}


@dataclass(frozen=True)
class Selecting:
    calibration: Calibration
    expected: Tally  # of the training attempts, each when it was held out

    def rule(self, keyboard: Keyboard, sure: float | None = None) -> StoppingRule:
        # What has never seen this person's response has no likeliest key worth taking.
        may_rest = keyboard.has_idle or isinstance(self.calibration, FlickerCalibration)
        return StoppingRule(keyboard.sure if sure is None else sure, may_rest)

    def header(self, keyboard: Keyboard) -> dict[str, Any]:
        """Its part of a decoder file's header."""
        kind = next(name for name, own in _KINDS.items() if isinstance(self.calibration, own))
        return asdict(keyboard) | {"evidence": kind, "expected": asdict(self.expected)}

    def arrays(self) -> State:
        return {name: np.array(values, order="C") for name, values in self.calibration.state().items()}


def fit_selecting(
    recorded: list[RecordedAttempt],
    design: Design,
    needs: Needs,
    like: Method,
    fitted: Method,
    earlier: Selecting | None = None,
) -> Selecting:
    """The selecting part for the method ``fitted``, which is ``like`` fitted on these attempts, or adapted to them.

    ``earlier`` is the selecting part of ``like``, if that is a fitted method and has one.
    """
    keyboard = design.keyboard
    assert keyboard
    if keyboard.language:
        check_language(keyboard.language)
    calibration: Calibration
    courses: list[tuple[int, Course]]
    try:
        if keyboard.flashes:
            calibration, courses = fit_speller(recorded, design, needs, like)
        elif fitted.locked():
            grown = earlier.calibration if earlier else None
            grown = grown if isinstance(grown, GrowingCalibration) else None
            calibration, courses = ClassAttempts(recorded, design, needs).growing(like, grown)
        else:
            calibration, courses = ClassAttempts(recorded, design, needs).sliding(like)
    except TooFewAttempts as error:
        if design.paradigm != "ssvep":
            raise
        warn("uncalibrated", f"Selections go by the frequencies alone, since {error}")
        return untrained_selecting(keyboard, fitted)
    rule = StoppingRule(keyboard.sure, keyboard.has_idle)
    ends = np.array([(goal, *rule.apply(course)) for goal, course in courses]).reshape(-1, 3)
    return Selecting(calibration, tally(ends[:, 0], ends[:, 1], ends[:, 2], len(keyboard.keys)))


def untrained_selecting(keyboard: Keyboard, method: Method) -> Selecting:
    frequencies: Any = method.frequencies
    hertz = [frequencies[key] for key in keyboard.keys]
    if len(set(hertz)) < len(hertz):
        raise InputError("keys that share a frequency can only be told apart after two trials of each. Record them.")
    return Selecting(FlickerCalibration(np.array(hertz, dtype=float)), Tally())


def restore_selecting(header: dict[str, Any], state: State, method: Method) -> tuple[Selecting, Keyboard]:
    span = header["span"] and tuple(header["span"])
    keyboard = Keyboard(header["keys"], header["cues"], span, header["sure"], header["language"])
    calibration: Calibration
    match header["evidence"]:
        case "flashes":
            calibration = SpellerCalibration.from_state(state)
        case "growing":
            calibration = GrowingCalibration.from_state(state, method)
        case "sliding":
            calibration = SlidingCalibration(**state)
        case "flicker":
            calibration = FlickerCalibration(**state)
        case kind:
            raise InputError(f'selects by "{kind}" evidence, which needs a newer nasion. Upgrade nasion.')
    return Selecting(calibration, Tally(**header["expected"])), keyboard
