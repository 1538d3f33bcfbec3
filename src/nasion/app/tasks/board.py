"""A few large keys with the user's own words. They flash one at a time, which gives the strongest P300."""

import math

from nasion.app import selecting
from nasion.app.activity import Activity, Outcome, Step
from nasion.app.flashing import calibrated_decoder, flashing_keyboard
from nasion.app.folder import Folder
from nasion.app.options import Option, lines_of
from nasion.app.selecting import FREE, Keyboard, grid, show_keys
from nasion.app.suitability import for_surprise
from nasion.app.task import Task
from nasion.app.writing import LANGUAGE, PACE, Writer
from nasion.errors import InputError

_FEWEST, _MOST = 2, 12
_LONGEST = 60  # characters on a key


def _words(text: str) -> list[str]:
    words = lines_of(text)
    if not _FEWEST <= len(words) <= _MOST:
        raise InputError(
            f"The board takes {_FEWEST} to {_MOST} keys, and these are {len(words)}. Write one on each line."
        )
    if long := [word for word in words if len(word) > _LONGEST]:
        raise InputError(f"“{long[0][:20]}…” is too long for a key. Keep it to {_LONGEST} characters.")
    return words


WORDS = Option(
    "board-words",
    "The words on the keys",
    "Yes\nNo\nHelp me\nI am thirsty\nIt hurts\nThank you",
    hint=f"{_FEWEST} to {_MOST}, one on each line. Another number of keys needs a new calibration.",
    multiline=True,
    parse=_words,
)


def keyboard_for(folder: Folder) -> Keyboard:
    """Keys are named by number, so that a calibration outlasts a change of words."""
    labels = {str(number): word for number, word in enumerate(_words(folder.get(WORDS)), 1)}
    return flashing_keyboard(grid(labels, math.ceil(math.sqrt(len(labels)))), list(labels))


async def calibrate(activity: Activity) -> Outcome:
    return await selecting.calibrate(activity, keyboard_for(activity.folder))


async def check(activity: Activity) -> Outcome:
    keyboard = keyboard_for(activity.folder)
    return await selecting.check(activity, keyboard, calibrated_decoder(activity, keyboard))


async def use(activity: Activity) -> None:
    assert activity.calibration
    folder, writer = activity.folder, Writer(activity)
    keyboard = keyboard_for(folder)
    words = {key.name: key.label for key in keyboard.keys}
    show_keys(activity, keyboard.keys, note="Look at a key, and count its flashes.")

    def steps(chosen: str | None) -> list[Step]:
        return [writer.lead_in(chosen, keyboard.keys), *keyboard.stimuli([FREE])]

    def say(key: str) -> None:
        folder.write(f"{folder.text.rstrip(' ')} {words[key]} ".lstrip(" "))
        writer.speak(words[key])

    decoder = calibrated_decoder(activity, keyboard)
    await selecting.keep_selecting(activity, decoder, activity.calibration.path, steps, say, learn=True, names=words)


TASK = Task(
    name="board",
    title="Word board",
    summary="Say one of a few words of your own. It works with a weak signal, or a Muse.",
    instructions=(
        "Look at one key, and count in your head how often it flashes.",
        "To calibrate, you look at the keys that are named. That ends by itself.",
        "Then look at the word that you want. It is written down, and spoken aloud.",
    ),
    simulated="The simulated person looks where the mouse points. The arrow keys move their eyes too.",
    flashes=True,
    suits=for_surprise,
    options=(WORDS, LANGUAGE, PACE),
    calibrate=calibrate,
    check=check,
    use=use,
    use_label="Use the board",
    variant=lambda folder: f"{len(_words(folder.get(WORDS)))} keys",
)
