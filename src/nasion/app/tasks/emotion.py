"""Emotion: the user's own clips, each rated afterwards, as in the SEED recordings that ACTNN used. Then a meter."""

import math
import random
from typing import Any, NamedTuple

import pandas as pd

from nasion import files
from nasion.app import measuring, media
from nasion.app.activity import Activity, Outcome, Step
from nasion.app.folder import Folder
from nasion.app.meter import run_meter
from nasion.app.options import Option
from nasion.app.suitability import Suitability, has
from nasion.app.task import Task
from nasion.errors import InputError, listing

SECONDS = Option(
    "emotion-seconds",
    "Play each clip for at most",
    "20",
    {"20": "20 seconds", "60": "1 minute", "240": "4 minutes, as in the SEED study"},
)

_MOST_CLASSES = 6
# Whole clips are held out, so they are what the test counts. With fewer, not even a perfect score could pass it.
_FEWEST_OF_A_CLASS, _FEWEST_IN_ALL = 5, 16
_SHORTEST = 8.0  # seconds
_SETTLING = 2.0  # seconds at a clip's start that are not used
_RATINGS = ["not at all", "a little", "clearly", "strongly"]
_RATING_SECONDS = 8.0


class Clip(NamedTuple):
    feeling: str
    name: str


def _feelings(folder: Folder) -> dict[str, list[str]]:
    """The clips' names, by the name of their folder."""
    top = folder.path / "clips"
    files.writable_folder(top)
    folders = sorted(path for path in top.glob("*/") if not path.name.startswith("."))
    return {path.name: names for path in folders if (names := media.files_in(path, media.CLIPS))}


def _needed(n_feelings: int) -> int:
    return max(_FEWEST_OF_A_CLASS, math.ceil(_FEWEST_IN_ALL / max(n_feelings, 2)))


def _describe_files(folder: Folder) -> str:
    found = _feelings(folder)
    have = listing(f"{len(names)} in “{media.printable(feeling)}”" for feeling, names in found.items())
    return (
        f"Make a folder for each feeling in {folder.path / 'clips'}, such as “calm” and “happy”. Each needs "
        f"{_needed(len(found))} or more clips of film or music, so that some can be kept for testing. You have {have}."
    )


def balanced_order(feelings: dict[str, list[str]], n_each: int) -> list[Clip]:
    """Rounds of one clip of each feeling, so that none gathers early or late."""
    drawn = {feeling: random.sample(names, n_each) for feeling, names in feelings.items()}
    rounds = (random.sample(list(drawn), len(drawn)) for _ in range(n_each))
    return [Clip(feeling, drawn[feeling][number]) for number, order in enumerate(rounds) for feeling in order]


def _enough(folder: Folder) -> dict[str, list[str]]:
    feelings = _feelings(folder)
    if len(feelings) > _MOST_CLASSES:
        raise InputError(
            f"{folder.path / 'clips'}: has {len(feelings)} folders of clips. Keep at most {_MOST_CLASSES}."
        )
    if len(feelings) < 2 or min(map(len, feelings.values())) < _needed(len(feelings)):
        raise InputError(f"There are too few clips. Two or more feelings need {_needed(len(feelings))} each.")
    return feelings


async def _watch(activity: Activity, clip: Clip, number: int, seconds: float) -> float:
    """Play a clip of the feeling with this number, and label its seconds. Gives how many they were."""
    try:
        path = media.inside(activity.folder.path / "clips" / clip.feeling, clip.name)
    except InputError:
        return 0.0
    activity.media.clear()
    activity.media[url := f"media/clip-{random.getrandbits(64)}"] = path
    playing = Step(seconds, {"clip": url, "thought": f"mood {number}", "moving": True})
    drawn = await activity.play_through([Step(2.0), playing, Step(0.1)])
    lasted = drawn[2] - drawn[1] if 1 in drawn else 0.0
    if lasted >= _SHORTEST:
        activity.headset.source.mark(drawn[1], f"clip/{number + 1}")
    return lasted


async def _rate(activity: Activity, clip: Clip) -> int | None:
    """From 1 to 4, or None if no answer comes in time."""
    activity.answer = None
    activity.show(prompt=f"Did you feel “{media.printable(clip.feeling)}”?", choices=_RATINGS)
    await activity.play_through([Step(_RATING_SECONDS)], until=lambda: activity.answer is not None)
    return None if activity.answer is None else activity.answer + 1


async def _trials(activity: Activity, feelings: dict[str, list[str]], n_each: int, seconds: float) -> dict[str, Any]:
    order, rows, skipped, used = balanced_order(feelings, n_each), [], [], []
    assert activity.recording_file
    ratings = activity.recording_file.with_name(f"{activity.recording_file.stem}-ratings.csv")
    for place, clip in enumerate(order):
        activity.show(prompt=f"Clip {place + 1} of {len(order)}", choices=[], progress=place / len(order))
        lasted = await _watch(activity, clip, list(feelings).index(clip.feeling), seconds)
        if lasted < _SHORTEST:
            skipped.append(media.printable(clip.name))
            activity.show(alert=f"Skipped, as they cannot be played for {_SHORTEST:g} s: {listing(skipped, 4)}.")
            rating = None
        else:
            used.append(lasted)
            rating = await _rate(activity, clip)
        rows.append((*map(media.printable, clip), round(lasted, 1), str(rating or "")))
        files.write(ratings, files.csv_text(pd.DataFrame(rows, columns=["class", "file", "seconds", "rating"])))
    if len(used) < len(order) / 2:
        raise InputError(f"Most clips could not be played for {_SHORTEST:g} s: {listing(skipped, 6)}. Use MP4 or MP3.")
    return {"window": [_SETTLING, math.floor(min(used) + 0.1)]}


async def calibrate(activity: Activity) -> Outcome:
    feelings, seconds = _enough(activity.folder), float(activity.folder.get(SECONDS))
    classes = {media.printable(feeling): f"clip/{number}" for number, feeling in enumerate(feelings, 1)}
    study = {"paradigm": "emotion", "window": [_SETTLING, _SHORTEST], "classes": classes}
    n_each = min(*map(len, feelings.values()), 2 * _needed(len(feelings)))
    return await measuring.calibrate(activity, study, lambda: _trials(activity, feelings, n_each, seconds))


async def check(activity: Activity) -> Outcome:
    assert activity.calibration
    feelings, window = _enough(activity.folder), activity.calibration.load().model.design.window
    assert window
    return await measuring.check(activity, lambda: _trials(activity, feelings, 4, window[1]))


async def use(activity: Activity) -> Outcome:
    assert activity.calibration
    activity.show(prompt="Which of your clips you are now most like")
    return await run_meter(activity, {name: name for name in activity.calibration.load().classes})


def _suits(channels: list[str]) -> Suitability:
    if len(channels) >= 4 and has(channels, r"(FT|T|TP)\d+|F[78]"):
        return Suitability("good", "There are electrodes at the sides of the head, which matter most here.")
    return Suitability("weak", "This works best with electrodes at both sides of the head.")


TASK = Task(
    name="emotion",
    title="Emotion meter",
    summary="Teach it your feelings with clips of your own choice.",
    instructions=(
        "Sit still, and watch or listen. Keep your face relaxed: its muscles are far louder than the brain.",
        "After each clip, say how strongly you felt it with the keys 1 to 4, or just wait.",
        "Then a meter shows which kind of clip you are most like. Choose clips that do not flash themselves.",
    ),
    simulated="The simulated person feels what each clip is filed under. Later, point at a bar to make them feel that.",
    flashes=False,
    suits=_suits,
    options=(SECONDS,),
    calibrate=calibrate,
    check=check,
    use=use,
    use_label="Start the meter",
    variant=lambda folder: ", ".join(map(media.printable, _feelings(folder))),
    describe_files=_describe_files,
)
