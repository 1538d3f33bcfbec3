"""A recording's events as attempts, and what is wrong with them."""

import re
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from nasion.errors import InputError, Notice, counted, listing
from nasion.io.events import event_key
from nasion.io.recording import Recording
from nasion.study.keyboard import Keyboard

_FLASH_LIKE = 5  # times in an attempt from which an event among the flashes is taken for one


@dataclass(frozen=True)
class Attempt:
    """One try at selecting a key, as it was recorded."""

    cue: str  # its name
    start: int  # the cue's sample
    stop: int  # the next cue's, or the end of the recording
    flashes: list[tuple[int, int]] = field(default_factory=list)  # each one's sample, and place in Keyboard.flashes


def named_events(recording: Recording, keyboard: Keyboard) -> list[tuple[int, str]]:
    """Every event's sample and code, in time order, by the name that the keyboard knows it under."""
    known = keyboard.cue_of.keys() | keyboard.flash_of.keys()
    named = []
    for event in [*recording.events, *recording.events_on_request(known)]:
        alias = recording.aliases.get(event.code, "")
        named.append((event.sample, alias if event_key(event.code) not in known and alias in known else event.code))
    return sorted(named, key=lambda event: event[0])


def find_attempts(recording: Recording, keyboard: Keyboard) -> list[Attempt]:
    """In time order. Of several cues at one sample the last counts, and flashes before the first cue are in none."""
    events = [(sample, event_key(code)) for sample, code in named_events(recording, keyboard)]
    cues = {sample: keyboard.cue_of[code] for sample, code in events if code in keyboard.cue_of}
    starts = list(cues)
    stops = [*starts[1:], recording.n_samples]
    attempts = [Attempt(cues[start], start, stop) for start, stop in zip(starts, stops, strict=False)]
    for sample, code in dict.fromkeys(events):
        if code in keyboard.flash_of and (number := bisect_right(starts, sample)):
            attempts[number - 1].flashes.append((sample, keyboard.flash_of[code]))
    return attempts


def lit_keys(attempt: Attempt, keyboard: Keyboard) -> dict[int, np.ndarray]:
    """By sample, which keys (n_keys,) were lit. Flashes at one sample are one flash."""
    lit: dict[int, np.ndarray] = {}
    for sample, flash in attempt.flashes:
        lit[sample] = lit.get(sample, False) | keyboard.lit[flash]
    return lit


def check_attempts(recording: Recording, keyboard: Keyboard, *, labelled: bool) -> list[Notice]:
    """Warnings about a recording's flashes and cues. ``labelled`` says that its cues will be taken as the truth."""
    if not keyboard.flashes:
        return []
    attempts, found = find_attempts(recording, keyboard), []
    stray_cues, stray_flashes = _unlisted(recording, keyboard, attempts)
    if stray_cues:
        message = f"flashes follow {_with_counts(stray_cues)}, which looks like a cue but is not under [cues]"
        if labelled:
            raise InputError(f"{recording.name}: {message}, so they would count for the cue before. Add it there.")
        found.append(("unlisted-cue", f"{message}. It starts no attempt."))
    if stray_flashes:
        message = f"{_with_counts(stray_flashes)} looks like a flash but lights no key, and is not used."
        found.append(("unlisted-flash", f"{message} If it lights keys, add it to them under [keys]."))
    if empty := [f"{recording.seconds(np.array(own.start)):.1f}" for own in attempts if not own.flashes]:
        message = f"no flash follows {counted(len(empty), 'cue')}, at {listing(empty, 4)} s."
        found.append(("empty-attempt", f"{message} Each counts as an attempt that selects nothing."))
    if twins := _never_apart(attempts, keyboard):
        message = f"the keys {listing(twins, 6)} always flash together here, so nothing can tell them apart."
        found.append(("inseparable-keys", message))
    return [Notice(code, f"{recording.name}: {message}", file=recording.name) for code, message in found]


def _unlisted(recording: Recording, keyboard: Keyboard, attempts: list[Attempt]) -> tuple[Counter[str], Counter[str]]:
    """Events that the study does not name, though they are named like its cues, or like or among its flashes."""
    cue_stems = {_stem(code) for code in keyboard.cue_of} - {""}
    flash_stems = {_stem(code) for code in keyboard.flash_of} - {""}
    starts = [attempt.start for attempt in attempts]
    flashed = {sample for attempt in attempts for sample, _ in attempt.flashes}
    cues, flashes, others = Counter[str](), Counter[str](), Counter[str]()
    for sample, code in named_events(recording, keyboard):
        key, number = event_key(code), bisect_right(starts, sample)
        if key in keyboard.cue_of or key in keyboard.flash_of or not number:
            continue
        own = attempts[number - 1].flashes
        flashes_follow = bool(own) and sample < own[-1][0]
        if _stem(key) in flash_stems:
            flashes[code] += 1
        elif _stem(key) in cue_stems and flashes_follow:
            cues[code] += 1
        elif flashes_follow and sample not in flashed and key.isdigit():
            others[code] += 1
    flashes.update({code: count for code, count in others.items() if count >= _FLASH_LIKE * len(attempts)})
    return cues, flashes


def _stem(code: str) -> str:
    """What a code shares with its kin: "cue/" of "cue/A", and "row" of "row3"."""
    head, slash, _ = code.partition("/")
    if slash:
        return head + slash
    return re.sub(r"\d+$", "", code) if code[-1:].isdigit() else ""


def _with_counts(codes: Counter[str]) -> str:
    return listing((f'"{code}" ({count})' for code, count in codes.items()), 4)


def _never_apart(attempts: list[Attempt], keyboard: Keyboard) -> list[str]:
    """Keys that flashed, but only ever at the same moments as each other."""
    lit = np.array([row for attempt in attempts for row in lit_keys(attempt, keyboard).values()])
    if len(lit) < 2 * len(keyboard.flashes):
        return []
    alike: dict[bytes, list[str]] = {}
    for key, column in zip(keyboard.keys, lit.T, strict=True):
        if column.any():
            alike.setdefault(column.tobytes(), []).append(key)
    return max((keys for keys in alike.values() if len(keys) > 1), key=len, default=[])
