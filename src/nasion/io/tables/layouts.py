"""What each column of a table is, by its maker's conventions, else by its name, else by its content."""

import re
from dataclasses import dataclass, replace

import numpy as np

from nasion.devices.boards import BOARDS
from nasion.devices.labels import is_site
from nasion.devices.signals import Signals, describe
from nasion.devices.table import DEVICES, GENERIC, Device
from nasion.devices.units import unit_named
from nasion.errors import InputError, listing
from nasion.files import unguarded
from nasion.io.capture import signal_named, with_options
from nasion.io.event_tables import ONSETS
from nasion.io.options import ReadOptions
from nasion.io.tables.columns import numbers
from nasion.io.tables.sheet import NASION, Sheet
from nasion.io.unnamed import SAMPLE, content_of, known_layout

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


@dataclass(frozen=True)
class Layout:
    format: str
    signals: Signals  # its rows are the table's columns
    time: int | None = None
    sfreq: float | None = None
    units: tuple[str, ...] = ()
    event_rows: bool = False  # a row without EEG is an event
    as_live: bool = False
    doubt: str = ""

    def with_signals(self, **changes: object) -> "Layout":
        return replace(self, signals=replace(self.signals, **changes))  # type: ignore[arg-type]


def find_layout(sheet: Sheet, options: ReadOptions) -> Layout:
    if not any(sheet.names) and (listed := re.search(r"labels:\s*([^,;\t\n]+)", sheet.preamble)):  # older Emotiv files
        sheet.names = [*listed[1].split(), *sheet.names][: len(sheet.names)]
    if isinstance(options.signal, str):
        options = options.model_copy(update={"signal": [options.signal]})
    names = [name.lower() for name in sheet.names]
    if _is_openbci(sheet, names):
        layout = _openbci(sheet, names)
    elif not any(names):
        layout = _headerless(sheet, options)
    else:
        layout = _by_maker(sheet, names, _by_names(sheet, names))
    if options.time is not None:
        layout = replace(
            layout, time=signal_named(options.time, sheet.names, "time", "column") if options.time else None
        )
    if not (layout.signals.eeg or options.signal) and layout.signals.markers and set(names) & set(ONSETS):
        raise InputError(f'is a table of events. To use it, set events = "{sheet.path.name}" under [read].')
    # [read] names columns as the header does.
    signals = with_options(replace(layout.signals, names=sheet.names), options, "column")
    eeg = [column for column in signals.eeg if column != layout.time] or signals.eeg
    own = sheet.names if options.signal else layout.signals.names
    labels = [label or sheet.names[column] for column, label in enumerate(own)]
    for place, column in enumerate(eeg):
        labels[column] = labels[column] or f"EEG{place + 1}"
    doubt = "" if options.signal else layout.doubt
    return replace(layout, signals=replace(signals, names=labels, eeg=eeg), doubt=doubt)


def sample_of(sheet: Sheet, column: int) -> np.ndarray:
    middle = max(len(sheet.cells) - SAMPLE, 0) // 2
    cells = sheet.cells[column]
    if cells.dtype.kind == "f":  # the usual case, and a quick one
        values = cells.to_numpy()[middle : middle + SAMPLE]
    else:
        values = numbers(cells.iloc[middle : middle + SAMPLE], sheet.decimal)[0]
    return values[np.isfinite(values)]


def _by_names(sheet: Sheet, names: list[str]) -> Layout:
    def first(pattern: str | re.Pattern[str]) -> int | None:
        return next((column for column, name in enumerate(names) if re.fullmatch(pattern, name)), None)

    time = first("date") if first(_TIME) is None else first(_TIME)
    markers = [column for column, name in enumerate(names) if _MARKER.fullmatch(name)]
    types = ["index" if _INDEX.fullmatch(name) else "" for name in names]
    for column in markers if time is None else [time, *markers]:
        types[column] = "misc"
    bare = [_UNIT.sub("", name) or "index" for name in sheet.names]
    units = [_unit_of(sheet, column) for column in range(len(names))]
    signals = describe(bare, types, units)
    # A column whose name does not say EEG may hold anything, and can be EEG only if it moves as a signal does.
    unsure = [
        c for c in signals.eeg if not is_site(bare[c]) and not re.match(r"(?i)(eeg|exg|ch|e[\W\d_]|elec)", bare[c])
    ]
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


def _by_maker(sheet: Sheet, names: list[str], layout: Layout) -> Layout:
    def where(*wanted: str) -> list[int]:
        return [names.index(name) for name in wanted if name in names]

    device, maker = layout.signals.device, layout.with_signals(doubtful=[], unit=layout.signals.unit or "uV")
    if NASION in sheet.preamble:
        return _own(sheet, names, layout)
    if (time := layout.time) is not None and (rate := re.fullmatch(r"time:(\d+(?:\.\d+)?)hz", names[time])):
        signals = describe(
            sheet.names,
            ["" if time + 2 <= c < min(where("event id"), default=len(names)) else "misc" for c in range(len(names))],
        )
        signals = replace(signals, markers=where("event id") or signals.markers) if signals.eeg else layout.signals
        return Layout("OpenViBE", signals, time, float(rate[1]))
    if "raw_tp9" in names or "delta_tp9" in names:
        raw = [column for column in layout.signals.eeg if names[column].startswith("raw_")]
        return replace(maker.with_signals(eeg=raw, markers=where("elements")), format="Mind Monitor", event_rows=True)
    if device.key == "emotiv" or where("eeg.counter", "eeg.interpolated"):
        markers = where(
            "markervalueint", "eeg.markerhardware", "marker", "marker_hardware", "hardwaremarker", "markers"
        )
        return replace(maker.with_signals(markers=markers, device=DEVICES["emotiv"]), format="Emotiv")
    if device.key == "unicorn":
        return replace(maker, format="Unicorn", sfreq=layout.sfreq or device.rates[0])
    if "timestamps" in names and {"tp9", "af7", "af8", "tp10"} <= set(names):
        return replace(layout.with_signals(device=DEVICES["muse"]), format="muse-lsl")
    return layout


def _own(sheet: Sheet, names: list[str], by_names: Layout) -> Layout:
    """What `nasion record` writes: the time, the signals, of which those that are not EEG say so, and the marker."""
    unit, key = re.search(r"unit (\w+)", sheet.preamble), re.search(r"Device ([\w-]+)", sheet.preamble)
    time = names.index("time") if "time" in names else by_names.time
    markers = [column for column, name in enumerate(names) if name == "marker"][-1:]
    # Columns beyond these two were added later, as by a spreadsheet.
    ends = [time, *markers] if markers and time is not None else [-1, len(names)]
    between = [column for column in range(min(ends) + 1, max(ends)) if column != time]
    eeg = [column for column in between if not names[column].startswith("aux ")]
    labels = [
        unguarded(name if column in eeg else re.sub("(?i)^aux ", "", name)) for column, name in enumerate(sheet.names)
    ]
    # Before the title named the device, a counter's losses were written as NaN, and flags were not looked at.
    signals = describe(labels, device=DEVICES.get(key[1], GENERIC)) if key else describe([""] * len(labels))
    doubtful = [column for column in signals.doubtful if key and column in between and column not in eeg]
    signals = replace(signals, names=labels, eeg=eeg, doubtful=doubtful, markers=markers)
    signals = replace(signals, unit=unit_named(unit[1]) if unit else None)
    return Layout("nasion record", signals, time, by_names.sfreq, event_rows=True, as_live=bool(key))


def _is_openbci(sheet: Sheet, names: list[str]) -> bool:
    preamble = sheet.preamble.lower()
    titled = "%openbci" in preamble or ("%sample rate" in preamble and not any(names))
    return titled or {"sample index", "exg channel 0"} <= set(names)


def _openbci_device(sheet: Sheet, sfreq: float | None, n_channels: int) -> Device:
    if "synthetic" in sheet.preamble.lower():
        return GENERIC
    return DEVICES["ganglion" if sfreq in DEVICES["ganglion"].rates or (not sfreq and n_channels == 4) else "cyton"]


def _openbci(sheet: Sheet, names: list[str]) -> Layout:
    rate = re.search(r"sample rate\W+(\d+(?:[.,]\d+)?)", sheet.preamble, re.I)
    sfreq = float(rate[1].replace(",", ".")) if rate else None
    eeg = [column for column, name in enumerate(names) if name.startswith("exg")]
    if not eeg:
        return _older_openbci(sheet, sfreq)
    named = _by_names(sheet, names)
    time = names.index("timestamp") if "timestamp" in names else named.time
    # Before it had a name, the marker column was the "Other" that follows the time stamp.
    markers = named.signals.markers or [c for c, name in enumerate(names) if name == "other" and c - 1 == time]
    labels = list(sheet.names)
    for column in eeg:
        labels[column] = f"EEG{int(re.sub(r'[^0-9]', '', names[column])[:9] or 0) + 1}"
    device = _openbci_device(sheet, sfreq, len(eeg))
    signals = replace(named.signals, device=device, names=labels, eeg=eeg, doubtful=[], markers=markers, unit="uV")
    only_rate = {4: 200.0, 8: 250.0, 16: 125.0}.get(len(eeg)) if time is None else None
    return Layout("OpenBCI GUI", signals, time, sfreq or only_rate)


def _older_openbci(sheet: Sheet, sfreq: float | None) -> Layout:
    """Up to version 4 the columns have no names: a counter, the EEG, a few others, and clocks."""
    width = len(sheet.names)
    contents = [content_of(sample_of(sheet, column)) for column in range(width)]
    start = int(contents[:2] == ["counter", "counter"])
    clocks = [column for column in range(start + 5, width) if contents[column] == "unix"]
    texts = [
        column for column in range(start + 5, width) if ":" in str(sheet.cells[column].iloc[:99].dropna().tolist())
    ]
    held = min([width, *clocks, *texts]) - start - 1
    # The oldest do not count their channels; after a board's 4, 8 or 16 come at most a few others.
    count = re.search(r"number of channels\W+(\d{1,9})", sheet.preamble, re.I)
    fitting = 4 if sfreq == 200 else next((size for size in (16, 8, 4) if size <= held), held)
    n_channels = int(count[1]) if count else fitting
    if not 0 < n_channels <= held:
        raise InputError(
            f"its header says {n_channels} channels, but it has {held} columns of values. Export it again."
        )
    after = clocks[0] + 1 if clocks else width
    markers = [after] if after < width and after not in texts and contents[after] in ("codes", "constant") else []
    eeg = list(range(start + 1, start + 1 + n_channels))
    signals = Signals(
        _openbci_device(sheet, sfreq, n_channels), [""] * width, eeg, [], markers, start, None, None, "uV"
    )
    return Layout("OpenBCI GUI", signals, next(iter(clocks + texts), None), sfreq)


def _headerless(sheet: Sheet, options: ReadOptions) -> Layout:
    last = len(sheet.names) - 1
    counted = content_of(sample_of(sheet, 0)) == "counter" or last + 2 == BOARDS["unicorn"].width
    one_short = any(board.width == last + 2 for board in BOARDS.values())
    if counted and one_short and content_of(sample_of(sheet, last)) == "unix":
        sheet.cells[last + 1], sheet.names = np.nan, [*sheet.names, ""]  # BrainFlow's markers, all blank
    samples = [sample_of(sheet, column) for column in range(len(sheet.names))]
    contents = [content_of(values) for values in samples]
    if known := known_layout(samples, contents, options):
        return Layout(known.format, known.signals, known.time, known.sfreq)

    def first(*kinds: str) -> int | None:
        return next((column for column, kind in enumerate(contents) if kind in kinds), None)

    eeg = [column for column, kind in enumerate(contents) if kind == "signal"]
    spreads = [samples[column].std() for column in eeg]
    eeg = list(range(eeg[0], eeg[-1] + 1)) if eeg and max(spreads) < 100 * min(spreads) else []
    eeg = [column for column in eeg if contents[column] in ("signal", "constant", "empty")]
    markers = [len(contents) - 1] if contents[-1] in ("codes", "constant") and len(contents) > 1 else []
    if contents[-2:] == ["codes", "unix"]:  # as Neuroelectrics writes them
        markers = [len(contents) - 2]
    doubt = f"it has no header, so columns {listing(column + 1 for column in eeg)} are taken for EEG"
    signals = Signals(GENERIC, [""] * len(contents), eeg, [], markers, first("counter"), None, None, None)
    return Layout("table", signals, first("unix", "rising"), doubt=doubt)
