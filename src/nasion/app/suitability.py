"""Whether a headset has electrodes where a task's response is."""

import re
from typing import Literal, NamedTuple

from nasion import electrodes


class Suitability(NamedTuple):
    word: Literal["good", "weak", "no", "unknown"]
    why: str


UNKNOWN = Suitability("unknown", "The headset does not say where its electrodes are. Name them when you connect.")


def has(channels: list[str], pattern: str) -> bool:
    return any(re.fullmatch(pattern, electrodes.site(name)) for name in channels)


def for_surprise(channels: list[str]) -> Suitability:
    """The P300 is largest along the midline, from the crown backwards."""
    if has(channels, r"(C|CP|P|PO)(z|[1-8])|O[z12]"):
        return Suitability("good", "There are electrodes on the top or the back of the head, where the response is.")
    if has(channels, r"TP(9|10)|[AM][12]|F[z1-4]|FC.*"):
        return Suitability("weak", "The response is weak at these electrodes. The word board is the easiest start.")
    return Suitability("no", "This needs an electrode on the top or the back of the head, or behind an ear.")
