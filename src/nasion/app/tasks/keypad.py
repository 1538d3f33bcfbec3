"""A keypad whose keys flicker, each at its own frequency and phase (Nakanishi et al. 2015; Ravi et al. 2020).

There are more letters than keys, so a key opens a group of them, as on a telephone.
"""

import asyncio
import itertools
import math
import string
from collections.abc import Sequence
from typing import Any

import numpy as np

from nasion import api, files
from nasion.app import selecting
from nasion.app.activity import Activity, Outcome, Step
from nasion.app.options import Option
from nasion.app.selecting import FREE, Keyboard, grid, show_keys
from nasion.app.suitability import Suitability, has
from nasion.app.task import Task
from nasion.app.writing import LANGUAGE, OWN_WORDS, PACE, Writer
from nasion.decoder.decoder import Decoder
from nasion.selection.language import letters
from nasion.study.study import Study

KEYS = Option(
    "keypad-keys",
    "Number of keys",
    "12",
    {"12": "12, as in Nakanishi et al. 2015", "8": "8", "6": "6", "4": "4"},
    "Fewer keys are easier to tell apart, and take more selections for a letter.",
)

# The paper's frequencies in Hz, key by key. Neighbours on the screen are at least 0.5 Hz apart.
_PAPER = (9.25, 11.25, 13.25, 9.75, 11.75, 13.75, 10.25, 12.25, 14.25, 10.75, 12.75, 14.75)
_COLUMNS = {12: 4, 8: 4, 6: 3, 4: 2}
_LATENCY = 0.14  # seconds until the response begins
_SECONDS, _SECONDS_UNCALIBRATED = 3.0, 6.0  # of response that an attempt may take
_BACK, _WORD = "back", "word1"

Menu = Sequence["str | Menu"]


def flicker_of(n_keys: int) -> dict[str, tuple[float, float]]:
    """Each key's frequency and phase. Fewer keys take the paper's frequencies that lie furthest apart."""
    rising = sorted(_PAPER)
    kept = {rising[place] for place in np.linspace(0, len(rising) - 1, n_keys).round().astype(int)}
    frequencies = [hertz for hertz in _PAPER if hertz in kept]
    return {str(key): (hertz, rising.index(hertz) % 4 * math.pi / 2) for key, hertz in enumerate(frequencies, 1)}


def menu_for(language: str, n_keys: int) -> Menu:
    """The first page. Every further one has a key less, to leave room for “back”."""
    rare = [".", ",", "?", "!", "'", "speak", "pause"]
    direct = [_WORD, "space"] if n_keys >= 8 else []
    others = rare if direct else ["space", _WORD, *rare]
    digits = _grouped(string.digits, n_keys - 1, n_keys - 1)
    more = _grouped([*others, digits], n_keys - 1, n_keys - 1)
    return [*_grouped(letters(language), n_keys - 2 - len(direct), n_keys - 1), more, *direct, "delete"]


def _grouped(items: Menu, n_groups: int, page_size: int) -> Menu:
    if len(items) <= n_groups:
        return list(items)
    edges = np.linspace(0, len(items), n_groups + 1).round().astype(int)
    parts = [items[start:stop] for start, stop in itertools.pairwise(edges)]
    return [part[0] if len(part) == 1 else _grouped(part, page_size, page_size) for part in parts]


def leaves(item: "str | Menu") -> list[str]:
    return [item] if isinstance(item, str) else [leaf for part in item for leaf in leaves(part)]


def _label(item: "str | Menu", word: str) -> str:
    names = [word if name == _WORD else name for name in leaves(item)]
    if all(name.isalnum() and len(name) == 1 for name in names):
        return "".join(names) if len(names) <= 4 else f"{names[0]}–{names[-1]}"
    return " ".join(names) if len(names) <= 4 else f"{' '.join(names[:3])} …"


def keyboard_for(activity: Activity, seconds: float = _SECONDS) -> Keyboard:
    n_keys = int(activity.folder.get(KEYS))
    flicker = flicker_of(n_keys)
    activity.show(flicker=flicker)
    study = {
        "paradigm": "ssvep",
        "window": [_LATENCY, round(_LATENCY + 1, 2)],
        "classes": {key: f"cue/{key}" for key in flicker},
        "frequencies": {key: hertz for key, (hertz, _) in flicker.items()},
        "cues": {"free": FREE},
        "selection": {"span": [_LATENCY, round(_LATENCY + seconds, 2)]},
    }
    return Keyboard(
        keys=grid({key: key for key in flicker}, _COLUMNS[n_keys]),
        study=study,
        stimuli=lambda markers: [Step(_LATENCY + seconds + 0.1, {"moving": True}, markers), Step(0.3)],
        cued=list(flicker),
        untested=max(2 * n_keys, 12),
        least_seconds=seconds,
        advice="Keep your eyes on it while it flickers.",
        whole=True,
    )


async def calibrate(activity: Activity) -> Outcome:
    return await selecting.calibrate(activity, keyboard_for(activity))


async def check(activity: Activity) -> Outcome:
    assert activity.calibration
    return await selecting.check(activity, keyboard_for(activity), activity.calibration.load())


def _untrained(activity: Activity, study: dict[str, Any]) -> Decoder:
    channels = activity.headset.channels
    at_the_back = [name for name in channels if has([name], r"(P|PO|O|I|TP)(z|\d+)")]
    keys = {key: study[key] for key in ("paradigm", "frequencies", "cues", "selection")}
    return api.train(Study(channels=at_the_back or channels, read={"sfreq": activity.headset.source.sfreq}, **keys))


async def use(activity: Activity) -> None:
    calibration, writer = activity.calibration, Writer(activity)
    if calibration and calibration.is_trusted(activity.headset.name):
        keyboard, decoder, folder = keyboard_for(activity), calibration.load(), calibration.path
    else:
        keyboard = keyboard_for(activity, _SECONDS_UNCALIBRATED)
        decoder = await asyncio.to_thread(_untrained, activity, keyboard.study)
        files.writable_folder(folder := activity.folder.path / "keypad-uncalibrated")
    n_keys = len(keyboard.keys)
    pages = [menu_for(writer.language, n_keys)]
    offered = await asyncio.to_thread(writer.completions, 1)

    def items() -> dict[str, "str | Menu"]:
        if writer.resting:
            return {str(n_keys): "pause"}
        on_keys = {str(key): item for key, item in enumerate(pages[-1], 1)}
        return on_keys | {str(n_keys): _BACK} if len(pages) > 1 else on_keys

    def steps(chosen: str | None) -> list[Step]:
        offered[:] = writer.completions(1)
        labels = {key: _label(item, "".join(offered)) for key, item in items().items()}
        labels = {str(n_keys): "go on"} if writer.resting else labels
        keys = grid({key.name: labels.get(key.name, "") for key in keyboard.keys}, _COLUMNS[n_keys])
        lead_in = writer.lead_in(chosen, keys)
        show_keys(activity, keys, note="Look at a key while it flickers.")
        return [lead_in, *keyboard.stimuli([FREE])]

    def press(key: str) -> None:
        item = items().get(key)
        if item == _BACK:
            pages.pop()
        elif isinstance(item, str):
            del pages[1:]
            writer.press(item, offered)
        elif item:
            pages.append(item)

    await selecting.keep_selecting(activity, decoder, folder, steps, press)


def _suits(channels: list[str]) -> Suitability:
    if has(channels, r"(PO|O|I)(z|\d+)"):
        return Suitability("good", "There are electrodes at the back of the head, where the response is.")
    if has(channels, r"(P|TP)(z|\d+)"):
        return Suitability("weak", "The response is weak here. An extra electrode at the back of the head helps much.")
    return Suitability("no", "This needs an electrode at the back of the head.")


TASK = Task(
    name="keypad",
    title="Keypad",
    summary="Type by looking at keys that flicker. It needs no calibration.",
    instructions=(
        "Each key flickers at its own speed. Look at one until it is taken.",
        "First choose a group of letters, and then the letter.",
        "Nothing is taken while you look away.",
        "A calibration has you look at each key twice, which takes up to three minutes.",
    ),
    simulated="The simulated person looks where the mouse points. The arrow keys move their eyes too.",
    flashes=True,
    suits=_suits,
    options=(KEYS, LANGUAGE, PACE, OWN_WORDS),
    calibrate=calibrate,
    check=check,
    use=use,
    use_label="Type",
    works_uncalibrated=True,
    variant=lambda folder: f"{folder.get(KEYS)} keys",
)
