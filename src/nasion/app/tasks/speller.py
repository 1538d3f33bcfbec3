"""A P300 speller, whose flash groups keep neighbours apart (Townsend et al. 2010)."""

import asyncio
import math
from dataclasses import replace

from nasion.app import selecting
from nasion.app.activity import Activity, Outcome, Step
from nasion.app.flashing import calibrated_decoder, flashing_keyboard
from nasion.app.selecting import FREE, Key, Keyboard, grid, show_keys
from nasion.app.suitability import for_surprise
from nasion.app.task import Task
from nasion.app.writing import LANGUAGE, OWN_WORDS, PACE, Writer
from nasion.selection.language import key_prior, letters
from nasion.selection.markers import prior_marker

_WORDS = ("word1", "word2", "word3")
_OTHERS = (".", ",", "?", "!", "'", "space", "delete", "speak", "pause")
_ROWS = 4  # below the row of words


def keyboard_for(language: str) -> Keyboard:
    names = [*letters(language), *_OTHERS]
    top, n_columns = 1 / (_ROWS + 1), math.ceil(len(names) / _ROWS)
    edges = [round(n_columns * place / len(_WORDS)) / n_columns for place in range(len(_WORDS) + 1)]
    words = [Key(name, "", (edges[at], 0, edges[at + 1] - edges[at], top)) for at, name in enumerate(_WORDS)]
    others = grid({name: name for name in names}, n_columns, top)
    return flashing_keyboard(words + others, list(letters(language)))


async def calibrate(activity: Activity) -> Outcome:
    return await selecting.calibrate(activity, keyboard_for(activity.folder.get(LANGUAGE)))


async def check(activity: Activity) -> Outcome:
    keyboard = keyboard_for(activity.folder.get(LANGUAGE))
    return await selecting.check(activity, keyboard, calibrated_decoder(activity, keyboard))


async def use(activity: Activity) -> None:
    assert activity.calibration
    writer = Writer(activity)
    keyboard = keyboard_for(writer.language)
    names = [key.name for key in keyboard.keys]
    offered = await asyncio.to_thread(writer.completions, len(_WORDS))  # the first call loads the language

    def steps(chosen: str | None) -> list[Step]:
        offered[:] = [] if writer.resting else writer.completions(len(_WORDS))
        labels = dict(zip(_WORDS, offered, strict=False)) | {"pause": "go on" if writer.resting else "pause"}
        keys = [
            replace(key, label=labels.get(key.name, key.label), idle=writer.resting and key.name != "pause")
            for key in keyboard.keys
        ]
        lead_in = writer.lead_in(chosen, keys)
        show_keys(activity, keys, note="Look at a key, and count its flashes.")
        if writer.resting:
            return [lead_in, *keyboard.stimuli([FREE])]
        prior = key_prior(activity.folder.text, writer.language, names, writer.own_words, offered)
        return [lead_in, *keyboard.stimuli([prior_marker(prior), FREE])]

    decoder = calibrated_decoder(activity, keyboard)
    await selecting.keep_selecting(
        activity, decoder, activity.calibration.path, steps, lambda key: writer.press(key, offered), learn=True
    )


TASK = Task(
    name="speller",
    title="Speller",
    summary="Type any text by looking at letters that flash.",
    instructions=(
        "Look at one key, and count in your head how often it flashes.",
        "To calibrate, you copy about seven letters. That takes a minute or two, and ends by itself.",
        "Then type. A key is taken once nasion is sure, and none while you look away.",
        "The top row offers whole words. “delete” takes back the last letter or word.",
    ),
    simulated="The simulated person looks where the mouse points. The arrow keys move their eyes too.",
    flashes=True,
    suits=for_surprise,
    options=(LANGUAGE, PACE, OWN_WORDS),
    calibrate=calibrate,
    check=check,
    use=use,
    use_label="Type",
)
