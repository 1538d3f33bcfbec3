"""Keys that flash in groups, as in the speller and the word board."""

import itertools
import random
from collections.abc import Sequence

from nasion.app.activity import Activity, Step
from nasion.app.selecting import FREE, Key, Keyboard
from nasion.decoder.decoder import Decoder
from nasion.decoder.selector import with_keyboard
from nasion.selection.groups import flash_groups, flash_order, key_table

_LIT = 0.1  # seconds
_FASTEST = 0.15  # seconds from one flash to the next
_SAME_KEY_AGAIN = 0.8  # seconds, on average, below which a key's second flash draws a much weaker response
_LONGEST_ATTEMPT = 24.0  # seconds
_CALIBRATION_FLASHES = 9  # of the cued key, for each cue


def flashing_keyboard(keys: list[Key], cued: list[str]) -> Keyboard:
    rows = sorted({key.box[1] for key in keys})
    narrowest = min(key.box[2] for key in keys)
    places = {key.name: (rows.index(key.box[1]), round(key.box[0] / narrowest)) for key in keys}
    groups = flash_groups(places, widths={key.name: round(key.box[2] / narrowest) for key in keys})
    lit_share = sum(map(len, groups)) / len(groups) / len(keys)
    period = max(_FASTEST, _SAME_KEY_AGAIN * lit_share)

    def stimuli(markers: Sequence[str]) -> list[Step]:
        steps = [Step(0.3, markers=markers)]
        order = flash_order(groups, seed=random.getrandbits(31))
        for number in itertools.islice(order, round(_LONGEST_ATTEMPT / period)):
            steps += [Step(_LIT, {"lit": groups[number]}, [f"flash/{number + 1}"]), Step(period - _LIT)]
        return [*steps, Step(1.0)]

    study = {
        "paradigm": "erp",
        "window": [0.0, 0.8],
        "keys": key_table(groups),
        "cues": {key.name: f"cue/{key.name}" for key in keys} | {"free": FREE},
        "options": {"auto": {"epochs": 0}},  # a network would take too long between two cues
    }
    return Keyboard(
        keys=keys,
        study=study,
        stimuli=stimuli,
        cued=cued,
        untested=3,
        least_seconds=_CALIBRATION_FLASHES * period / lit_share,
        advice="Count its flashes in your head.",
    )


def calibrated_decoder(activity: Activity, keyboard: Keyboard) -> Decoder:
    """The stored decoder, with these keys. It knows responses and not keys, so it serves every language."""
    assert activity.calibration
    return Decoder(with_keyboard(activity.calibration.load().model, keyboard.study["keys"], keyboard.study["cues"]))
