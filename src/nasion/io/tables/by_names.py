"""The layout of any table with a header."""

import re
from dataclasses import replace

from nasion.devices.labels import is_site
from nasion.devices.signals import describe
from nasion.devices.units import unit_named
from nasion.io.tables.layout import Layout, sample_of
from nasion.io.tables.sheet import Sheet
from nasion.io.unnamed import content_of

_TIME = re.compile(r"(?!.*(event|marker|end))(.*(time|clock).*|t|s|ms|sec(ond)?s?)([ _]?[(\[].*)?")
_INDEX = re.compile(r"|unnamed: 0|index|idx|row|n|#")
_MARKER_WORD = r"markers?|events?|labels?|class|trig(gers?)?|trg|sti|stim(ulus|uli)?|annotations?|targets?|condition"
_MARKER = re.compile(rf"(({_MARKER_WORD}|status)[ _]?)+(\d*|channel|id|code|name|type|value|in)")
_RATE = re.compile(
    r"(?:sampl\w+[ _](?:rate|frequency)|sampling(?=:)|\bfs|sfreq)\W*(?:eeg_)?(\d+(?:\.\d+)?)"
    r"|(\d+(?:\.\d+)?) ?hz\W+sampl",
    re.I,
)
_UNIT = re.compile(r"[ _]*[(\[_ ]([uµμmn]?v)[)\]]?$", re.I)
_NUMBERED = re.compile(r"eeg|exg|ch|e[\W\d_]|elec", re.I)


def by_names(sheet: Sheet, names: list[str]) -> Layout:
    def first(pattern: str | re.Pattern[str]) -> int | None:
        return next((column for column, name in enumerate(names) if re.fullmatch(pattern, name)), None)

    time = first("date") if first(_TIME) is None else first(_TIME)
    markers = [column for column, name in enumerate(names) if _MARKER.fullmatch(name)]
    if "markervalueint" in names:  # beside it, Emotiv's MarkerType only tells instants from intervals
        markers = [column for column in markers if names[column] != "markertype"]
    types = ["index" if _INDEX.fullmatch(name) else "" for name in names]
    types = ["misc" if column in (time, *markers) else kind for column, kind in enumerate(types)]
    bare = [_UNIT.sub("", name) or "index" for name in sheet.names]
    units = [_unit_of(sheet, column) for column in range(len(names))]
    signals = describe(bare, types, units)
    # A column whose name does not say EEG may hold anything, and can be EEG only if it moves as a signal does.
    unsure = [column for column in signals.eeg if not (is_site(bare[column]) or _NUMBERED.match(bare[column]))]
    still = {column for column in [*unsure, *signals.doubtful] if content_of(sample_of(sheet, column)) != "signal"}
    counter = 0 if signals.counter is None and time is None and types[0] == "index" else signals.counter
    signals = replace(
        signals,
        names=[label if name else "" for label, name in zip(bare, names, strict=True)],
        eeg=[column for column in signals.eeg if column not in still],
        doubtful=[column for column in signals.doubtful if column not in still],
        markers=sorted({*markers, *signals.markers}),
        counter=counter,
    )
    rate = _RATE.search(sheet.preamble)
    return Layout("table", signals, time, float(rate[1] or rate[2]) if rate else None, tuple(units))


def _unit_of(sheet: Sheet, column: int) -> str:
    in_name = _UNIT.search(sheet.names[column])
    below = sheet.units[column] if column < len(sheet.units) else ""
    return unit_named(in_name[1] if in_name else below) or ""
