"""The keys of BCI2000's P300 speller, and the cue that starts each attempt."""

from itertools import pairwise

import numpy as np

from nasion.io.bci2000.header import Header
from nasion.io.events import Event

FREE_CUE = "cue/free"  # the file does not say which key was meant

_PAUSE = 3  # times the usual interval between flashes, from which a new attempt begins
_DURING_SEQUENCE = 2  # PhaseInSequence

Keys = dict[str, list[str]]


def speller_of(
    header: Header, flashes: list[Event], targets: list[bool], phases: np.ndarray
) -> tuple[Keys, list[Event]]:
    """Each key's flashes, and the cues. Neither, unless the header has a matrix whose rows and columns flash."""
    definitions = header.matrix("TargetDefinitions") or header.matrix("TargetDefinitionMatrix")
    n_rows, n_columns = (header.value(name) for name in ("NumMatrixRows", "NumMatrixColumns"))
    if not (n_rows.isdigit() and n_columns.isdigit()):
        n_rows = n_columns = str(round(len(definitions) ** 0.5))
    shape = int(n_rows), int(n_columns)
    if not 1 < shape[0] * shape[1] <= 4096 or any(int(flash.code) > sum(shape) for flash in flashes):
        return {}, []
    names = _names(definitions, shape, older="TargetDefinitions" not in header.parameters)
    attempts = _attempts(flashes, phases)
    attended = [{flashes[place].code for place in attempt if targets[place]} for attempt in attempts]
    text = header.value("TextToSpell").replace(" ", "_").casefold()

    def asked(keys: Keys) -> list[str | None]:
        key_of = {frozenset(codes): name for name, codes in keys.items()}
        return [key_of.get(frozenset(codes)) for codes in attended]

    def agreement(keys: Keys) -> int:
        return sum((name or "").casefold() == letter for name, letter in zip(asked(keys), text, strict=False))

    # Version 2 and later number the rows first. The text that was copied shows if an older one did not.
    layouts = [_layout(names, shape, rows_first=True), _layout(names, shape, rows_first=False)]
    keys = max(layouts if "TargetDefinitionMatrix" not in header.parameters else layouts[::-1], key=agreement)
    # The last attempt is let off, since a run may be stopped within a sequence.
    if any(codes and name is None for codes, name in zip(attended[:-1], asked(keys), strict=False)):
        return {}, []  # its groups are not rows and columns, as in a checkerboard
    cues = [FREE_CUE if name is None else f"cue/{name}" for name in asked(keys)]
    starts = [max(flashes[attempt[0]].sample - 1, 0) for attempt in attempts]
    return keys, [Event(start, cue) for start, cue in zip(starts, cues, strict=True)]


def _names(definitions: list[list[str]], shape: tuple[int, int], older: bool) -> list[str]:
    """What each key displays, made unique; without that, its row and column."""
    places = [f"r{row + 1}c{column + 1}" for row in range(shape[0]) for column in range(shape[1])]
    if len(definitions) != len(places):
        return places
    # An older matrix may number its keys in a first column.
    numbered = older and len(definitions[0]) > 1 and all(row[0] == str(n + 1) for n, row in enumerate(definitions))
    names: list[str] = []
    for row, place in zip(definitions, places, strict=True):
        name = row[int(numbered)] or place
        taken = name.casefold() in map(str.casefold, names) or f"cue/{name.casefold()}" == FREE_CUE
        names.append(f"{name}-{place}" if taken else name)
    return names


def _layout(names: list[str], shape: tuple[int, int], *, rows_first: bool) -> Keys:
    n_rows, n_columns = shape
    keys = {}
    for place, name in enumerate(names):
        row, column = divmod(place, n_columns)
        codes = (row + 1, n_rows + column + 1) if rows_first else (n_columns + row + 1, column + 1)
        # A matrix of one row does not flash that row.
        keys[name] = [str(code) for code, count in zip(codes, shape, strict=True) if count > 1]
    return keys


def _attempts(flashes: list[Event], phases: np.ndarray) -> list[range]:
    """The places in ``flashes`` of each attempt's."""
    samples = np.array([flash.sample for flash in flashes])
    if (phases == _DURING_SEQUENCE).any():
        begins = np.diff(np.cumsum(phases != _DURING_SEQUENCE)[samples]) > 0
    else:
        begins = np.diff(samples) > _PAUSE * np.median(np.diff(samples, prepend=samples[0]))
    edges = [0, *(np.flatnonzero(begins) + 1).tolist(), len(flashes)]
    return [range(start, stop) for start, stop in pairwise(edges)]
