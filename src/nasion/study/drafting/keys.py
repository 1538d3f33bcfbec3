"""The [keys] and [cues] of a speller's draft, as far as its files tell them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from nasion.errors import counted
from nasion.io.bci2000.speller import FREE_CUE
from nasion.io.events import Event
from nasion.io.recording import Recording
from nasion.stages.needs import Needs
from nasion.stages.stream import StreamStage
from nasion.study.drafting import toml
from nasion.study.sources import natural

_CUE = re.compile(r"cue[/_: -](.+)", re.I)
_FLASH = re.compile(r"flash[/_: -]?(.+)|(?:row|col|column)[/_: -]?\d+", re.I)
_NO_KEY = ("none", "idle", "rest", "free", "away")
_USUAL_MATRIX = "ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_"  # BCI2000's, row by row
_RESPONSE = (0.1, 0.6)  # seconds after a flash
_ENOUGH_ATTEMPTS = 30
_CLEAR = 3.0  # standard errors by which the responses must favour one layout

Keys = dict[str, list[str]]
Attempt = tuple[str, list[Event]]  # the name in its cue, and its events


def is_speller(counts: Mapping[str, int]) -> bool:
    return any(map(_CUE.fullmatch, counts)) and sum(bool(_FLASH.fullmatch(code)) for code in counts) > 1


def key_lines(
    counts: Mapping[str, int],
    events: Sequence[list[Event]],
    stated: Keys,
    recordings: Callable[[], Iterator[Recording]],
) -> list[str]:
    """``events`` are each file's, and ``stated`` are the keys that a file's header gives."""
    cues = {match[1]: code for code in counts if (match := _CUE.fullmatch(code))}
    flashes = sorted(filter(_FLASH.fullmatch, counts), key=natural)
    asked = [name for name in cues if name.lower() not in _NO_KEY]
    attempts = [attempt for own in events for attempt in _attempts(own)]
    if keys := stated:
        remarks = ["From the files' own table of keys."]
    elif keys := _named_by_flashes(flashes, asked):
        remarks = ["From the names of the flashes."]
    elif keys := _marked_as_targets(attempts, asked):
        remarks = ["From the flashes that are marked as targets. Add the keys that no cue asked for."]
    else:
        keys, remarks = _usual_matrix(flashes, asked, recordings)
    lines = ["[keys]", "# key = the flashes that light it", *map(toml.comment, remarks)]
    lines += [f"{toml.key(name)} = {toml.codes(codes)}" for name, codes in keys.items()]
    lines += [toml.comment(f"{toml.key(name)} = []") for name in asked if not keys]
    lines += ["", "[cues]", '# key = the event that asks for it. A cue that is no key is "looking away".']
    if stated and FREE_CUE in counts:
        lines.append(f"# The files do not say which key was meant after {FREE_CUE}. Leave out runs of free spelling.")
    prefix = next((code.removesuffix(name) for name, code in cues.items()), "cue/")
    for name in dict.fromkeys([*keys, *cues]):
        code = cues.get(name, prefix + name)
        told = f"  # {counted(counts[code], 'attempt')}" if code in counts else ""
        lines.append(f"{toml.key(name)} = {toml.value(code)}{told}")
    return lines


def _attempts(events: list[Event]) -> list[Attempt]:
    attempts: list[Attempt] = []
    for event in sorted(events, key=lambda event: (event.sample, not _CUE.fullmatch(event.code))):
        if cue := _CUE.fullmatch(event.code):
            attempts.append((cue[1], []))
        elif attempts:
            attempts[-1][1].append(event)
    return attempts


def _named_by_flashes(flashes: list[str], asked: list[str]) -> Keys:
    """Flashes that list what they light, as "flash/left" and "flash/ABCDEF" do."""
    keys: Keys = {}
    for code in flashes:
        listed = (match[1] or "") if (match := _FLASH.fullmatch(code)) else ""
        names = re.split(r"[,;+ ]+", listed)
        if len(names) == 1 and all(len(name) == 1 for name in asked) and listed not in asked:
            names = list(listed)
        for name in names:
            keys.setdefault(name, []).append(code)
    numbered = all(name.isdigit() for name in keys) and len(keys) != len(flashes)
    return keys if asked and set(asked) <= keys.keys() and not numbered and _tell_apart(keys) else {}


def _marked_as_targets(attempts: list[Attempt], asked: list[str]) -> Keys:
    """Flashes that come with an event "target" light the key that was asked for."""
    lit: dict[str, set[str]] = {name: set() for name in asked}
    for name, events in attempts:
        marked = {event.sample for event in events if event.code.lower() == "target"}
        if name in lit:
            lit[name] |= {event.code for event in events if event.sample in marked and _FLASH.fullmatch(event.code)}
    keys = {name: sorted(codes, key=natural) for name, codes in lit.items()}
    return keys if all(keys.values()) and _tell_apart(keys) else {}


def _tell_apart(keys: Keys) -> bool:
    return len({frozenset(codes) for codes in keys.values()}) == len(keys) > 1


def _usual_matrix(
    flashes: list[str], asked: list[str], recordings: Callable[[], Iterator[Recording]]
) -> tuple[Keys, list[str]]:
    """The usual matrix of 6 by 6, if the EEG bears it out; else no keys. And what to say of it."""
    missing = [
        "MISSING: the events do not say which flashes light which key. Look that up in the program that showed them,",
        f"and give a line for each key. The flashes are {', '.join(flashes[:40])}.",
    ]
    if len(flashes) != 12 or not set(asked) <= set(_USUAL_MATRIX):
        side = len(flashes) // 2
        if len(flashes) - 1 <= len(asked) <= len(flashes):
            missing.append("There are about as many as keys, so each key may have one of its own.")
        elif len(flashes) == 2 * side > 4:
            missing.append(f"If they are the rows and columns of a {side} by {side} matrix, each key has two.")
        return {}, missing
    first, second = flashes[:6], flashes[6:]
    places = {name: divmod(place, 6) for place, name in enumerate(_USUAL_MATRIX)}
    layouts = {
        "rows": {name: [first[row], second[column]] for name, (row, column) in places.items()},
        "columns": {name: [first[column], second[row]] for name, (row, column) in places.items()},
    }
    responses = _responses(recordings(), flashes)
    support = {kind: _support(responses, layout, flashes) for kind, layout in layouts.items()}
    best = max(support, key=lambda kind: support[kind])
    if support[best] < _CLEAR or min(support.values()) > support[best] - _CLEAR / 2:
        return {}, [*missing, "They may be the rows and columns of a 6 by 6 matrix, but the EEG does not show which."]
    return layouts[best], [
        "CHECK: the events do not say which flashes light which key. This is the usual 6 by 6 matrix, with",
        f"{first[0]} to {first[-1]} as its {best}. The EEG bears that out for the {len(asked)} cued keys.",
    ]


def _responses(recordings: Iterator[Recording], flashes: list[str]) -> list[tuple[str, np.ndarray]]:
    """For each attempt, its cue and the mean response to each flash (n_flashes, n_values), less that to all."""
    responses: list[tuple[str, np.ndarray]] = []
    for recording in recordings:
        stage = StreamStage([(name,) for name in recording.channels], recording.sfreq, Needs(band=(1.0, 12.0)), [])
        signal = np.nan_to_num(stage.push(recording.data, recording.breaks))
        signal /= signal.std(axis=1, keepdims=True) + 1e-9
        lags = np.rint(np.arange(*_RESPONSE, 0.04) * recording.sfreq).astype(int)
        for name, events in _attempts(recording.events):
            last = recording.n_samples - lags[-1]
            starts = [np.array([e.sample for e in events if e.code == code and e.sample < last]) for code in flashes]
            if all(map(len, starts)):
                means = np.array([signal[:, own[:, None] + lags].mean(axis=1).ravel() for own in starts])
                responses.append((name, means - means.mean(axis=0)))
        if len(responses) >= _ENOUGH_ATTEMPTS:
            break
    return [(name, means) for name, means in responses if means.shape == responses[0][1].shape]


def _support(responses: list[tuple[str, np.ndarray]], keys: Keys, flashes: list[str]) -> float:
    """How alike the responses to the cued keys' flashes are, in standard errors above those to flashes by chance."""
    responses = [(name, means) for name, means in responses if name in keys]
    if len(responses) < 4:
        return 0.0

    def likeness(order: Callable[[], np.ndarray]) -> float:
        each = np.array(
            [means[order()[[flashes.index(code) for code in keys[name]]]].sum(axis=0) for name, means in responses]
        )
        each /= np.linalg.norm(each, axis=1, keepdims=True) + 1e-9
        return float(np.linalg.norm(each.mean(axis=0)))

    rng = np.random.default_rng(0)
    by_chance = [likeness(lambda: rng.permutation(len(flashes))) for _ in range(100)]
    return (likeness(lambda: np.arange(len(flashes))) - float(np.mean(by_chance))) / (float(np.std(by_chance)) + 1e-9)
