"""Attention: the Stroop task against rest (Fahimi et al. 2019), and then a meter."""

import random

from nasion.app import measuring
from nasion.app.activity import Activity, Outcome, Step
from nasion.app.meter import run_meter
from nasion.app.options import Option
from nasion.app.suitability import Suitability, has
from nasion.app.task import Task

TRIALS = Option(
    "attention-trials",
    "Length of the calibration",
    "16",
    {"16": "16 rounds: 4 minutes", "40": "40 rounds, as in Fahimi et al. 2019"},
)
ANSWERS = Option("attention-answers", "I answer", "keys", {"keys": "With the keys 1 to 4", "silent": "In my head"})
SOUND = Option("attention-sound", "Sound", "no", {"no": "Off", "yes": "A tone that rises with attention"})

_INKS = ("blue", "yellow", "green", "white")
_SECONDS = 6.0
_WORDS_IN_A_TRIAL = 4
_STUDY = {"paradigm": "attention", "window": [0.0, _SECONDS], "classes": {"rest": "rest", "attentive": "stroop"}}


def trial_steps(attentive: bool) -> list[Step]:
    """Both kinds show as many letters in the same inks, at the same pace. At rest the letters make no word."""
    steps = [Step(1.5)]
    for number in range(_WORDS_IN_A_TRIAL):
        word, ink = random.sample(_INKS, 2)
        look = {"word": word.upper() if attentive else "X" * len(word), "ink": ink}
        thought = {"thought": "attentive"} if attentive else {}
        markers = [] if number else ["stroop" if attentive else "rest"]
        steps += [Step(_SECONDS / _WORDS_IN_A_TRIAL - 0.2, look | thought, markers), Step(0.2, thought)]
    return steps


async def _trials(activity: Activity, n_rounds: int) -> None:
    by_key = activity.folder.get(ANSWERS) == "keys"
    # One prompt for both kinds, since a line that changes would draw the eyes.
    prompt = "A word: give its ink’s colour. XXXX: " + ("relax, and press any colour." if by_key else "relax.")
    activity.show(prompt=prompt, choices=list(_INKS) if by_key else [])
    for number in range(2 * n_rounds):
        activity.show(progress=number / (2 * n_rounds))
        await activity.play_through(trial_steps(attentive=number % 2 == 0), whole=True)


async def calibrate(activity: Activity) -> Outcome:
    return await measuring.calibrate(activity, _STUDY, lambda: _trials(activity, int(activity.folder.get(TRIALS))))


async def check(activity: Activity) -> Outcome:
    return await measuring.check(activity, lambda: _trials(activity, 6))


async def use(activity: Activity) -> Outcome:
    activity.show(prompt="How much you are now as in the Stroop task", sounding=activity.folder.get(SOUND) == "yes")
    return await run_meter(activity, {"attentive": "attention"})


def _suits(channels: list[str]) -> Suitability:
    if has(channels, r"(Fp|AF|F)(z|\d+)(-.*)?"):
        return Suitability("good", "There are electrodes on the forehead, which this task was made for.")
    return Suitability("weak", "This task was made for the forehead. Other places may work too.")


TASK = Task(
    name="attention",
    title="Attention meter",
    summary="See how concentrated you are, from moment to moment.",
    instructions=(
        "When a word appears, give the colour of its ink, not the word. Be quick and right.",
        "When XXXX appears, relax with open eyes. If you answer with keys, press any one for each XXXX.",
        "The two take turns every six seconds. Then a meter shows which of them you are more like.",
    ),
    simulated="The simulated person does the task. Later, they concentrate while the mouse is on the bar.",
    flashes=False,
    suits=_suits,
    options=(TRIALS, ANSWERS, SOUND),
    calibrate=calibrate,
    check=check,
    use=use,
    use_label="Start the meter",
)
