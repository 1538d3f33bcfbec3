"""Events, and how their codes are spelt and compared."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nasion.devices.codes import IDLE, spell
from nasion.dsp.runs import runs

GAP = "BAD_gap"  # how a gap is annotated for MNE

_CONDITION = re.compile(r"\s*([^\W\d][\w .()-]*?)\s*==?\s*([^=]+?)\s*")
_BRAINVISION = re.compile(r"(?:Stimulus/)?S\s+(\d+)|Stimulus/S(\d+)", re.I)


class Event(NamedTuple):
    sample: int
    code: str
    duration: float = 0.0  # seconds


def event_key(code: object) -> str:
    """What two codes share when they name the same event. Case counts only in single letters, as in a speller."""
    return _key(code if isinstance(code, str) else spell(code))


@lru_cache(maxsize=1024)
def _key(code: str) -> str:
    text = unicodedata.normalize("NFC", spell(code))
    if marker := _BRAINVISION.fullmatch(text):
        return str(int(marker[1] or marker[2]))
    if wanted := conditions(text):
        return ",".join(f"{column}={value}" for column, value in sorted(wanted.items()))
    return text if len(text) == 1 else " ".join(text.casefold().split())


def conditions(code: str) -> dict[str, str]:
    """The ``event_key`` that a code such as ``hand=1,stage=2`` asks of each column; none for any other code."""
    if "=" not in code or len(code) > 200:
        return {}
    parts = [_CONDITION.fullmatch(part) for part in re.split("[,&]", code)]
    return {part[1].casefold(): event_key(part[2]) for part in parts if part} if all(parts) else {}


def channel_events(values: np.ndarray, sfreq: float) -> tuple[list[Event], list[Event]]:
    """The events of a marker channel, where a held value is one event; and its stretches of zero."""
    if values.dtype.kind == "f":
        values = np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0)
    starts, stops = runs(values)
    durations = np.where(stops - starts > 1, (stops - starts) / sfreq, 0.0)
    spelt = {value: spell(value) for value in set(values[starts].tolist())}
    codes = [spelt[value] for value in values[starts].tolist()]
    held = [Event(*fields) for fields in zip(starts.tolist(), codes, durations.tolist(), strict=True)]
    return [event for event in held if event.code not in ("", IDLE)], [event for event in held if event.code == IDLE]


def merged(first: Iterable[Event], second: Iterable[Event]) -> list[Event]:
    """Both lists in time order; an event that stands in both, to within a sample, counts once."""
    events = list(first)
    seen = {(event.sample + shift, event_key(event.code)) for event in events for shift in (-1, 0, 1)}
    events += [event for event in second if (event.sample, event_key(event.code)) not in seen]
    return sorted(events, key=lambda event: event.sample)
