"""Imagined movement: the left hand, the right hand and rest, as in the residual dense network's paper."""

import random
from collections import deque

from nasion.app import measuring, selecting
from nasion.app.activity import Activity, Outcome, Step
from nasion.app.meter import Readings
from nasion.app.options import Option
from nasion.app.suitability import Suitability, has
from nasion.app.task import Task
from nasion.live.source import Chunk
from nasion.study.study import Study

TRIALS = Option(
    "imagery-trials",
    "Length of the calibration",
    "16",
    {
        "16": "16 trials of each: 5 minutes",
        "40": "40 of each: 13 minutes",
        "1000": "1,000 of each, as in Deny and Choi",
    },
)

_LETTERS = {"left": "L", "right": "R", "rest": "O"}
_HANDS = ("left", "right")
_SECONDS = 4.0
_BREAK_EVERY = 30  # trials
_WINDOWS = {"paradigm": "motor", "window": [0.5, _SECONDS], "length": 2.0, "step": 0.5}
_STUDY = _WINDOWS | {
    "classes": {name: f"cue/{name}" for name in _LETTERS},
    "cues": {"free": selecting.FREE},
    "selection": {"span": [0.5, _SECONDS], "idle": "rest"},
}
_PROMPT = "L: imagine clenching your left hand. R: your right. O: relax."


async def _trials(activity: Activity, n_each: int) -> None:
    # Shuffled six at a time, so that no class gathers early or late.
    order = [name for _ in range(n_each // 2) for name in random.sample([*_LETTERS] * 2, 6)]
    for number, name in enumerate(order):
        if number and number % _BREAK_EVERY == 0:
            activity.show(prompt="Take a short break.")
            await activity.play_through([Step(12.0)])
        activity.show(prompt=_PROMPT, progress=number / len(order))
        cue = Step(_SECONDS, {"letter": _LETTERS[name], "thought": name}, [f"cue/{name}"])
        await activity.play_through([Step(random.uniform(1.5, 2.5)), cue], whole=True)


def _hands_alike(study: Study) -> str:
    """Rest alone can lift three classes above chance, and would leave left and right to luck."""
    hands = {name: f"cue/{name}" for name in _HANDS}
    score = measuring.held_out_score(Study(study.sources[0].path, classes=hands, **_WINDOWS))
    return "" if score.p_value < 0.05 else "It tells moving from resting, but not left from right."


async def calibrate(activity: Activity) -> Outcome:
    n_each = int(activity.folder.get(TRIALS))
    return await measuring.calibrate(activity, _STUDY, lambda: _trials(activity, n_each), _hands_alike)


async def check(activity: Activity) -> Outcome:
    return await measuring.check(activity, lambda: _trials(activity, 6), also_alone=_HANDS)


async def use(activity: Activity) -> None:
    assert activity.calibration
    decoder = activity.calibration.load()
    readings = Readings(activity, decoder, 1.0, deciding=False)
    left, right = decoder.classes.index("left"), decoder.classes.index("right")
    selections: deque[str] = deque(maxlen=12)
    activity.show(prompt="Imagine clenching a hand, and go on until its side is selected.", balance=0, selections=[])

    def move_bar(chunk: Chunk) -> None:
        readings.take(chunk)
        value = readings.value
        balance = 0.0 if value is None else round(float(value[right] - value[left]), 2)
        if balance != activity.scene["balance"]:
            activity.show(balance=balance)

    def steps(chosen: str | None) -> list[Step]:
        # The pause after a selection keeps its movement out of the next attempt.
        return [Step(1.0 if chosen else 0.1, {"chosen": chosen}), Step(_SECONDS + 0.2, markers=[selecting.FREE])]

    def select(side: str) -> None:
        selections.append(side)
        activity.show(selections=list(selections))

    with activity.listening(move_bar):
        await selecting.keep_selecting(activity, decoder, activity.calibration.path, steps, select)


def _suits(channels: list[str]) -> Suitability:
    if has(channels, r"(FC|C|CP)[135]") and has(channels, r"(FC|C|CP)[246]"):
        return Suitability("good", "There are electrodes over the hand areas of both sides.")
    return Suitability("no", "This needs an electrode on each side of the crown, near C3 and C4.")


TASK = Task(
    name="imagery",
    title="Imagined movement",
    summary="Steer left and right by imagining that you move a hand.",
    instructions=(
        "Keep your eyes on the cross, and your body still.",
        "At L, imagine how it feels to clench your left hand again and again. At R, your right hand. At O, relax.",
        "Then a bar follows what you imagine, and selects a side once nasion is sure.",
        "This takes practice, and for some people it does not work.",
    ),
    simulated="The simulated person follows the letters. Later, point left, right or in the middle to steer them.",
    flashes=False,
    suits=_suits,
    options=(TRIALS,),
    calibrate=calibrate,
    check=check,
    use=use,
    use_label="Steer",
)
