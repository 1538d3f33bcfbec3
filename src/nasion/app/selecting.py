"""What the tasks with keys share: calibrating until held-out attempts come right, checking, and selecting freely."""

import asyncio
import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from scipy.stats import binom

from nasion.app.activity import Activity, Outcome, Step
from nasion.app.folder import unused
from nasion.app.outputs import sending
from nasion.decoder.decoder import Decoder
from nasion.decoder.selector import Selection
from nasion.live.source import Chunk
from nasion.selection.tally import PAUSE

FREE = "cue/free"  # starts an attempt whose goal only the person knows

_BY_CHANCE = 0.001  # the most probability that guessing may have of a passed test
_RIGHT_SHARE = 0.75
_FEWEST_TESTS = 4
_FURTHER_TESTS = {"calibrate": 8, "check": 2}  # beyond the fewest that could pass
_HOPELESS = 6  # tests in a row, from the first, without a right one
_CUE_SECONDS = 2.0


@dataclass(frozen=True)
class Key:
    name: str
    label: str
    box: tuple[float, float, float, float]  # left, top, width and height, as shares of the stage
    idle: bool = False


@dataclass(frozen=True)
class Keyboard:
    """Keys, and how they are made to stand out."""

    keys: list[Key]
    study: dict[str, Any]  # the study file's keys
    stimuli: Callable[[Sequence[str]], list[Step]]  # of one attempt, given the markers that start it
    cued: list[str]  # the keys that a calibration asks for
    untested: int  # cues before the first decoder is trained
    least_seconds: float  # of stimuli after each cue in a calibration, however soon the decoder is sure
    advice: str  # what to do while looking at a key
    whole: bool = False  # a cue labels all of its stimuli's seconds, so one that was cut short does not count


class Test(NamedTuple):
    """An attempt at a cued key, decided by a decoder that had not seen it."""

    right: bool
    wrong: bool
    seconds: float


def grid(labels: dict[str, str], n_columns: int, top: float = 0.0) -> list[Key]:
    """Keys in rows, from ``top`` down."""
    height = (1 - top) / math.ceil(len(labels) / n_columns)
    return [
        Key(name, label, (place % n_columns / n_columns, top + place // n_columns * height, 1 / n_columns, height))
        for place, (name, label) in enumerate(labels.items())
    ]


def show_keys(activity: Activity, keys: Sequence[Key], **scene: Any) -> None:
    activity.show(keys=[asdict(key) for key in keys], **scene)


def fewest_tests(n_keys: int) -> int:
    return max(_FEWEST_TESTS, math.ceil(math.log(_BY_CHANCE, 1 / n_keys)))


def passing(tests: Sequence[Test], n_keys: int) -> Sequence[Test]:
    """The latest tests, if there are some that are mostly right and that guessing would hardly give; else none."""
    for count in range(_FEWEST_TESTS, len(tests) + 1):
        right = sum(test.right for test in tests[-count:])
        if right >= _RIGHT_SHARE * count and binom.sf(right - 1, count, 1 / n_keys) <= _BY_CHANCE:
            return tests[-count:]
    return []


async def calibrate(activity: Activity, keyboard: Keyboard) -> Outcome:
    """Each cue first tests the decoder of the cues before it, and is then learnt from."""
    calibration = activity.new_calibration()
    calibration.write_study(keyboard.study)
    cues, tests = _cues(keyboard), list[Test]()
    usual = keyboard.untested + fewest_tests(len(keyboard.keys))
    async with activity.recording(calibration.recording):
        for number in range(keyboard.untested):
            activity.show(progress=number / usual)
            await _cued_attempt(activity, keyboard, next(cues), None)
        while True:
            activity.show(prompt="Rest a moment.")
            decoder = await asyncio.to_thread(calibration.train)
            if _is_settled(activity, keyboard, tests):
                break
            done = keyboard.untested + len(tests)
            activity.show(progress=done / max(usual, done + 1))
            tests.append(await _cued_attempt(activity, keyboard, next(cues), decoder))
    calibration.write_study(keyboard.study, complete=True)
    if passed := passing(tests, len(keyboard.keys)):
        decoder.save(calibration.decoder_file)
        calibration.trust(activity.headset.name, _expectation(passed))
        return Outcome(True, "It works for you", [_tally(passed), _expectation(passed)])
    if activity.calibration:
        activity.calibration.distrust()
    return Outcome(False, "The calibration did not work", _why_not(activity, keyboard, tests))


async def check(activity: Activity, keyboard: Keyboard, decoder: Decoder) -> Outcome:
    calibration = activity.calibration
    assert calibration
    cues, tests = _cues(keyboard), list[Test]()
    async with activity.recording(unused(calibration.path, "check", ".csv")):
        while not _is_settled(activity, keyboard, tests):
            activity.show(progress=len(tests) / max(fewest_tests(len(keyboard.keys)), len(tests) + 1))
            tests.append(await _cued_attempt(activity, keyboard, next(cues), decoder))
    if passed := passing(tests, len(keyboard.keys)):
        calibration.trust(activity.headset.name, _expectation(passed))
        return Outcome(True, "It still fits", [_tally(passed), _expectation(passed)])
    calibration.fail_check()
    return Outcome(False, "It does not fit today: calibrate again", _why_not(activity, keyboard, tests))


async def keep_selecting(
    activity: Activity,
    decoder: Decoder,
    folder: Path,
    steps: Callable[[str | None], list[Step]],
    on_key: Callable[[str], None],
    *,
    learn: bool = False,
    names: dict[str, str] | None = None,
) -> None:
    """Attempt follows attempt until the user finishes.

    ``steps`` is told which key the last attempt selected, if any. Other programs hear of keys by their ``names``.
    """
    names = names or {key: key for key in decoder.keys}
    source, recording = activity.headset.source, unused(folder, "use", ".csv")
    decoder.save(recording.with_suffix(".nasion"))  # as it is now, so that the recording can be replayed
    selector = decoder.selector(source.sfreq, learn=learn)
    feeder = activity.feeder(selector, decoder)
    latest = Selection(-math.inf, None, 0.0, 0.0)
    chosen: str | None = None

    def take(chunk: Chunk) -> None:
        nonlocal latest, chosen
        for latest in feeder.add(chunk):
            if latest.selected is not None:
                chosen = latest.selected
                on_key(chosen)
                activity.show()  # the text goes out now, and not once the next attempt has been planned
                activity.mark(f"selected/{chosen}")
                sure = {"seconds": latest.seconds, "confidence": latest.confidence}
                activity.send_out({"time": latest.onset, "selected": names[chosen], **sure})

    async def attempt() -> None:
        nonlocal chosen
        begun, planned, chosen = activity.clock.now(), steps(chosen), None
        await activity.play(planned, until=lambda: latest.onset > begun)
        if latest.onset <= begun:  # late samples may still select, and so change what the keys mean
            await activity.catch_up(0.0)

    try:
        with sending(activity, list(names.values())):
            async with activity.recording(recording, take):
                while True:
                    await activity.uninterrupted(attempt)
    finally:
        if learn and activity.calibration:
            selector.finish()  # a letter that was deleted a moment ago has yet to be unlearnt
            (await asyncio.to_thread(selector.decoder)).save(activity.calibration.decoder_file)


def _cues(keyboard: Keyboard) -> Iterator[str]:
    """Every key once in a random order, again and again."""
    while True:
        yield from random.sample(keyboard.cued, len(keyboard.cued))


async def _cued_attempt(activity: Activity, keyboard: Keyboard, key: str, decoder: Decoder | None) -> Test:
    label = next(each.label for each in keyboard.keys if each.name == key)
    advice = "Hold the mouse over it." if activity.headset.person else keyboard.advice
    show_keys(activity, keyboard.keys, prompt=f"Look at “{label}”. {advice}", goal=key)
    least = keyboard.least_seconds if activity.stage == "calibrate" else 0.0

    async def attempt() -> list[Selection]:
        selections: list[Selection] = []
        feeder = activity.feeder(decoder.selector(activity.headset.source.sfreq), decoder) if decoder else None
        earliest = activity.clock.now() + _CUE_SECONDS + least

        def take(chunk: Chunk) -> None:
            if feeder:
                selections.extend(feeder.add(chunk))

        def enough() -> bool:
            return not keyboard.whole and activity.clock.now() >= earliest and bool(selections or not decoder)

        with activity.listening(take):
            steps = [Step(_CUE_SECONDS, {"cued": key}), *keyboard.stimuli([f"cue/{key}"])]
            await activity.play(steps, enough, whole=keyboard.whole)
            await activity.catch_up(0.9)  # the response to the last flash
        return selections

    selections = await activity.uninterrupted(attempt)
    if not selections or selections[0].selected is None:
        return Test(right=False, wrong=False, seconds=0.0)
    return Test(selections[0].selected == key, selections[0].selected != key, selections[0].seconds)


def _is_settled(activity: Activity, keyboard: Keyboard, tests: Sequence[Test]) -> bool:
    n_keys = len(keyboard.keys)
    hopeless = len(tests) >= _HOPELESS and not any(test.right for test in tests)
    used_up = len(tests) >= fewest_tests(n_keys) + _FURTHER_TESTS[activity.stage]
    return hopeless or used_up or bool(passing(tests, n_keys))


def _tally(tests: Sequence[Test]) -> str:
    right, wrong = sum(test.right for test in tests), sum(test.wrong for test in tests)
    return (
        f"It was tested on {len(tests)} keys that it had not learnt from: {right} right, {wrong} wrong, "
        f"and {len(tests) - right - wrong} on which it was not sure."
    )


def _expectation(tests: Sequence[Test]) -> str:
    times = [test.seconds for test in tests if test.right]
    seconds = sum(times) / len(times)
    rate = 60 / (seconds + PAUSE) * len(times) / len(tests)
    return f"Expect to look at a key for about {max(seconds, 1):.0f} s, and to select about {rate:.0f} a minute."


def _why_not(activity: Activity, keyboard: Keyboard, tests: Sequence[Test]) -> list[str]:
    if sum(test.right for test in tests) > 1:
        cause = "There is a response, but it is too weak to rely on. Fewer and larger keys often help."
    else:
        cause = "No response to the key that you looked at stood out from the rest of the signal."
    cures = activity.troubles() or [
        "The electrodes look fine. Check that some sit on the back of the head, sit an arm’s length from the screen, "
        f"and try again when you are rested. {keyboard.advice}"
    ]
    if activity.headset.person:
        cures = ["The simulated person only responds while the mouse points at the key that is asked for."]
    return [_tally(tests), cause, *cures]
