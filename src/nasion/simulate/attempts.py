"""Simulated recordings of a person who selects keys, or looks away."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import mne
import numpy as np

from nasion.selection.groups import flash_groups, flash_order, key_table
from nasion.simulate.head import Head, background, make_head
from nasion.simulate.tasks import TASKS, plant_flicker

NO_KEY = "none"  # the cue to look away
_MARGIN = 2.0  # seconds before the first attempt and after the last
_PAUSE = 1.0  # seconds from a speller's cue to its first flash, and from the last flash or flicker to the next cue
_FLASH_EVERY = 0.2


def speller_tables(keys: Sequence[str], columns: int = 6) -> dict[str, Any]:
    """The study of a speller that shows these keys row by row."""
    flashes = key_table(_groups(keys, columns))
    cues = {name: f"cue/{name}" for name in (*keys, NO_KEY)}
    return {"paradigm": "erp", "keys": {key: flashes[key] for key in keys}, "cues": cues}


def simulate_speller(
    keys: Sequence[str],
    goals: Sequence[str],
    subject: int = 1,
    run: int = 1,
    *,
    columns: int = 6,
    n_flashes: int = 60,
    **person: Any,
) -> Any:
    """An MNE Raw with an attempt of ``n_flashes`` at each goal. ``person`` is as in ``simulate``."""
    head, rng = _person("erp", subject, run, **person)
    groups = _groups(keys, columns)
    order: Iterator[int] = flash_order(groups, int(rng.integers(1 << 31)))
    every = 2 * _PAUSE + n_flashes * _FLASH_EVERY
    events, trials = [], []
    for number, goal in enumerate(goals):
        cue = _MARGIN + number * every
        events.append((round(cue * head.sfreq), f"cue/{goal}"))
        for place, group in enumerate(islice(order, n_flashes)):
            sample = round((cue + _PAUSE + place * _FLASH_EVERY) * head.sfreq)
            events.append((sample, f"flash/{group + 1}"))
            trials.append((sample, "target" if goal in groups[group] else "nontarget"))
    signal = background(head, round((2 * _MARGIN + len(goals) * every) * head.sfreq), rng)
    TASKS["erp"].plant(signal, head, trials, 0, rng)
    return _raw(signal, head, events)


def simulate_keypad(
    frequencies: Mapping[str, float],
    goals: Sequence[str],
    subject: int = 1,
    run: int = 1,
    *,
    lasts: float = 3.2,
    locked: bool = True,
    **person: Any,
) -> Any:
    """As ``simulate_speller``, for keys that flicker for ``lasts`` seconds. Each event is its goal's name.

    Unless it is ``locked``, the flicker has any phase at the cue.
    """
    head, rng = _person("ssvep", subject, run, **person)
    starts = np.rint((_MARGIN + (lasts + _PAUSE) * np.arange(len(goals))) * head.sfreq).astype(int).tolist()
    signal = background(head, round((2 * _MARGIN + len(goals) * (lasts + _PAUSE)) * head.sfreq), rng)
    for start, goal in zip(starts, goals, strict=True):
        if goal in frequencies:
            own = head if locked else replace(head, latency=rng.uniform(0, 1))
            plant_flicker(signal[:, start : start + round(lasts * head.sfreq)], own, frequencies[goal])
    return _raw(signal, head, list(zip(starts, goals, strict=True)))


def _groups(keys: Sequence[str], columns: int) -> list[list[str]]:
    return flash_groups({key: divmod(place, columns) for place, key in enumerate(keys)})


def _person(
    paradigm: str,
    subject: int,
    run: int,
    sfreq: float = 256.0,
    channels: Sequence[str] | None = None,
    strength: float = 1.0,
    seed: int = 0,
) -> tuple[Head, np.random.Generator]:
    head = make_head(list(channels or TASKS[paradigm].channels.split()), sfreq, np.random.default_rng([seed, subject]))
    return replace(head, gain=head.gain * strength), np.random.default_rng([seed, subject, run, 2])


def _raw(microvolts: np.ndarray, head: Head, events: list[tuple[int, str]]) -> Any:
    raw = mne.io.RawArray(microvolts * 1e-6, mne.create_info(list(head.channels), head.sfreq, "eeg"), verbose="error")
    samples, codes = zip(*events, strict=True)
    return raw.set_annotations(mne.Annotations(np.array(samples) / head.sfreq, 0.0, codes))
