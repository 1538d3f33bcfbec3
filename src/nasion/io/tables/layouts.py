"""What each column of a table is, by its maker's conventions, else by its name, else by its content."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from nasion import electrodes
from nasion.devices.boards import BOARDS, board_named
from nasion.devices.units import unit_named
from nasion.errors import InputError, listing
from nasion.files import unguarded
from nasion.io.content import content_of
from nasion.io.options import ReadOptions
from nasion.io.sidecars import is_sidecar
from nasion.io.tables.columns import numbers
from nasion.io.tables.sheet import Sheet
from nasion.io.timing import sample_period

NASION = "nasion recording"  # starts the files of `nasion record`

_TIME = re.compile(r"(?!.*(event|marker|end))(.*(time|clock).*|t|s|ms|sec(ond)?s?)([ _]?[(\[].*)?")
_COUNTER = re.compile(r"(eeg\.)?(counter|(sample|packet|package)s?[ _]?(index|id|num(ber)?|no|count(er)?)?)")
_INDEX = re.compile(r"|unnamed: 0|index|idx|row|n|#")
_MARKER_WORD = r"markers?|events?|labels?|class|trig(gers?)?|trg|sti|stim(ulus|uli)?|annotations?|targets?|condition"
_MARKER = re.compile(rf"(({_MARKER_WORD}|status)[ _]?)+(\d*|channel|id|code|name|type|value|in)")
_RATE = re.compile(
    r"(?:sampl\w+[ _](?:rate|frequency)|sampling(?=:)|\bfs|sfreq)\W*(?:eeg_)?(\d+(?:\.\d+)?)"
    r"|(\d+(?:\.\d+)?) ?hz\W+sampl",
    re.I,
)
_NUMBERED = re.compile(r"(eeg|exg|ch|chan|channel|electrode|e)[ _.-]*(ch|channel)?[ _]*\d*")
_UNIT = re.compile(r"[ _]*[(\[_ ]([uµμmn]?v)[)\]]?$", re.I)
_SAMPLE = 4096  # rows by which a column's content is judged


@dataclass(frozen=True)
class Layout:
    format: str
    eeg: list[int]
    channels: list[str]
    time: int | None = None
    counter: int | None = None
    markers: list[int] = field(default_factory=list)
    sfreq: float | None = None
    unit: str | None = None
    event_rows: bool = False  # a row without EEG is an event, to be placed by its time
    filled: int | None = None  # is not zero where the recorder made a sample up
    doubt: str = ""


def find_layout(sheet: Sheet, options: ReadOptions) -> Layout:
    if not any(sheet.names) and (labels := re.search(r"labels:\s*([^,;\t\n]+)", sheet.preamble)):  # older Emotiv files
        sheet.names = [*labels[1].split(), *sheet.names][: len(sheet.names)]
    names = [name.lower() for name in sheet.names]
    if "%openbci" in sheet.preamble.lower():
        layout = _openbci(sheet)
    elif not any(names):
        layout = _headerless(sheet, options)
    else:
        layout = _by_maker(sheet, names, _by_names(sheet, names))
    if options.signal is not None:
        eeg = [
            _column(sheet, name, "signal")
            for name in (options.signal if isinstance(options.signal, list) else [options.signal])
        ]
        channels = [sheet.names[column] or f"EEG{place + 1}" for place, column in enumerate(eeg)]
        layout = replace(layout, eeg=eeg, channels=channels, doubt="")
    if options.time is not None:
        layout = replace(layout, time=_column(sheet, options.time, "time") if options.time else None)
    if options.events and not is_sidecar(options.events):
        layout = replace(layout, markers=[_column(sheet, options.events, "events")])
    kept = [place for place, column in enumerate(layout.eeg) if column not in (layout.time, *layout.markers)]
    if not kept:
        found = f" among {listing(filter(None, sheet.names))}" if any(names) else ""
        raise InputError(f"has no column that is surely EEG{found}. List them under [read] as signal = [...].")
    return replace(
        layout, eeg=[layout.eeg[place] for place in kept], channels=[layout.channels[place] for place in kept]
    )


def _column(sheet: Sheet, wanted: str | int, key: str) -> int:
    if isinstance(wanted, int) and 1 <= wanted <= len(sheet.names):
        return wanted - 1
    if isinstance(wanted, str) and (column := electrodes.find(wanted, sheet.names)) is not None:
        return column
    have = listing(sheet.names, 32) if any(sheet.names) else f"columns 1 to {len(sheet.names)}"
    raise InputError(f'has no column "{wanted}", which [read] {key} names. It has {have}.')


def _sample(sheet: Sheet, column: int) -> np.ndarray:
    middle = max(len(sheet.cells) - _SAMPLE, 0) // 2
    values = numbers(sheet.cells[column].iloc[middle : middle + _SAMPLE], sheet.decimal)[0]
    return values[np.isfinite(values)]


def _by_names(sheet: Sheet, names: list[str]) -> Layout:
    def first(pattern: re.Pattern[str]) -> int | None:
        return next((column for column, name in enumerate(names) if pattern.fullmatch(name)), None)

    time, counter = first(_TIME), first(_COUNTER)
    time = first(re.compile("date")) if time is None else time
    if counter is None and time is None and _INDEX.fullmatch(names[0]):
        counter = 0
    markers = [column for column, name in enumerate(names) if _MARKER.fullmatch(name)]
    bare = [_UNIT.sub("", name) for name in sheet.names]
    free = [
        column
        for column, name in enumerate(bare)
        if column not in (time, counter, *markers)
        and not electrodes.is_auxiliary(name)
        and not _INDEX.fullmatch(name.lower())
    ]
    sites = [electrodes.canonical(name).split("-") for name in bare]
    sure = [c for c in free if all(map(electrodes.is_electrode, sites[c])) or _NUMBERED.fullmatch(bare[c].lower())]
    lively = [column for column in free if column not in sure and content_of(_sample(sheet, column)) == "signal"]
    eeg = sure or lively
    stated = {unit_named(match[1]) for column in eeg if (match := _UNIT.search(sheet.names[column]))}
    stated |= {unit_named(sheet.units[column]) for column in eeg if column < len(sheet.units)}
    if len(stated - {None}) > 1:
        raise InputError("its EEG columns are in different units. Convert them to one.")
    doubt = f"{listing(bare[column] for column in lively)} not taken for EEG, by their names" if sure and lively else ""
    rate = _RATE.search(sheet.preamble)
    sfreq = float(rate[1] or rate[2]) if rate else None
    unit = next(iter(stated - {None}), None)
    return Layout("table", eeg, [bare[column] for column in eeg], time, counter, markers, sfreq, unit, doubt=doubt)


def _by_maker(sheet: Sheet, names: list[str], layout: Layout) -> Layout:
    def where(*wanted: str) -> list[int]:
        return [names.index(name) for name in wanted if name in names]

    maker = replace(layout, doubt="", unit="uV")
    if NASION in sheet.preamble:
        unit = re.search(r"unit (\w+)", sheet.preamble)
        eeg = [column for column in range(1, len(names) - 1) if not names[column].startswith("aux ")]
        own = Layout(
            "nasion record",
            eeg,
            [unguarded(sheet.names[column]) for column in eeg],
            0,
            None,
            [len(names) - 1],
            layout.sfreq,
        )
        return replace(own, unit=unit_named(unit[1]) if unit else None, event_rows=True)
    if (time := layout.time) is not None and (rate := re.fullmatch(r"time:(\d+(?:\.\d+)?)hz", names[time])):
        end = min(where("event id"), default=len(names))
        eeg = [column for column in range(time + 2, end) if not electrodes.is_auxiliary(names[column])] or layout.eeg
        channels = [sheet.names[column] for column in eeg]
        return Layout("OpenViBE", eeg, channels, time, None, where("event id"), float(rate[1]))
    if "raw_tp9" in names or "delta_tp9" in names:
        return replace(maker, format="Mind Monitor", markers=where("elements"), event_rows=True)
    if where("eeg.counter", "eeg.interpolated") or len(where("counter", "interpolated")) == 2:
        markers = where("markervalueint", "eeg.markerhardware", "marker", "marker_hardware")
        return replace(
            maker, format="Emotiv", markers=markers, filled=next(iter(where("eeg.interpolated", "interpolated")), None)
        )
    if "eeg 1" in names and where("validation indicator", "battery level"):
        return replace(maker, format="Unicorn", sfreq=250.0, counter=next(iter(where("counter")), None))
    if "timestamps" in names and {"tp9", "af7", "af8", "tp10"} <= set(names):
        return replace(layout, format="muse-lsl")
    return layout


def _openbci(sheet: Sheet) -> Layout:
    rate = re.search(r"sample rate\W+(\d+(?:[.,]\d+)?) ?hz", sheet.preamble, re.I)
    count = re.search(r"number of channels\W+(\d+)", sheet.preamble, re.I)
    sfreq = float(rate[1].replace(",", ".")) if rate else None
    names = [name.lower() for name in sheet.names]
    if eeg := [column for column, name in enumerate(names) if name.startswith("exg")]:
        time = names.index("timestamp") if "timestamp" in names else None
        named = replace(_by_names(sheet, names), format="OpenBCI GUI", sfreq=sfreq, unit="uV", doubt="")
        # Before it had a name, the marker column was the "Other" that follows the time stamp.
        markers = named.markers or [c for c, name in enumerate(names) if name == "other" and c - 1 == time]
        channels = [f"EEG{int(re.sub(r'[^0-9]', '', names[column]) or 0) + 1}" for column in eeg]
        return replace(named, eeg=eeg, channels=channels, time=named.time if time is None else time, markers=markers)
    contents = [content_of(_sample(sheet, column)) for column in range(len(names))]
    start = int(contents[:2] == ["counter", "counter"])
    clocks = [column for column in range(start + 5, len(names)) if contents[column] == "unix"]
    texts = [
        column for column in range(start + 5, len(names)) if ":" in str(sheet.cells[column].dropna().iloc[:9].tolist())
    ]
    time = next(iter(clocks + texts), None)
    held = min([len(names), *clocks, *texts]) - start - 1
    # Old files do not count their channels; after a board's 4, 8 or 16 come at most a few others.
    fitting = 4 if sfreq == 200 else next((size for size in (16, 8, 4) if size <= held), held)
    n_channels = int(count[1]) if count else fitting
    if not 0 < n_channels <= held:
        raise InputError(
            f"its header says {n_channels} channels, but it has {held} columns of values. Export it again."
        )
    after = clocks[0] + 1 if clocks else len(names)
    markers = [after] if after < len(names) and after not in texts and contents[after] in ("codes", "constant") else []
    eeg = list(range(start + 1, start + 1 + n_channels))
    return Layout("OpenBCI GUI", eeg, [f"EEG{c + 1}" for c in range(n_channels)], time, start, markers, sfreq, "uV")


def _headerless(sheet: Sheet, options: ReadOptions) -> Layout:
    last = len(sheet.names) - 1
    if content_of(_sample(sheet, last)) == "unix" and any(board.width == last + 2 for board in BOARDS.values()):
        sheet.cells[last + 1], sheet.names = np.nan, [*sheet.names, ""]  # BrainFlow's markers, all blank
    samples = [_sample(sheet, column) for column in range(len(sheet.names))]
    contents = [content_of(values) for values in samples]
    indexed = int(contents[0] == "counter" and "counter" in contents[1:])  # pandas's index before the device's own
    width = len(contents) - indexed
    if options.board or (width > 3 and contents[-2] == "unix" and options.signal is None):
        return _brainflow(width, indexed, sample_period(samples[-2]), options)
    if width in (17, 18) and contents[indexed + 15] == "counter":
        eeg, trigger = [indexed + column for column in range(8)], [indexed + 17] * (width == 18)
        return Layout("Unicorn", eeg, [f"EEG {n + 1}" for n in range(8)], None, indexed + 15, trigger, 250.0, "uV")

    def first(*kinds: str) -> int | None:
        return next((column for column, kind in enumerate(contents) if kind in kinds), None)

    eeg = [column for column, kind in enumerate(contents) if kind == "signal"]
    spreads = [samples[column].std() for column in eeg]
    eeg = list(range(eeg[0], eeg[-1] + 1)) if eeg and max(spreads) < 100 * min(spreads) else []
    eeg = [column for column in eeg if contents[column] in ("signal", "constant", "empty")]
    markers = [len(contents) - 1] if contents[-1] in ("codes", "constant") and len(contents) > 1 else []
    doubt = f"it has no header, so columns {listing(column + 1 for column in eeg)} are taken for EEG"
    channels = [f"EEG{place + 1}" for place in range(len(eeg))]
    return Layout("table", eeg, channels, first("unix", "rising"), first("counter"), markers, doubt=doubt)


def _brainflow(width: int, indexed: int, period: float, options: ReadOptions) -> Layout:
    measured = options.sfreq if isinstance(options.sfreq, float) else 1 / period if period > 0 else 0.0
    boards = dict([board_named(options.board)]) if options.board else BOARDS
    errors = {
        name: min(abs(measured / rate - 1) for rate in board.rates)
        for name, board in boards.items()
        if board.width == width
    }
    likely = [name for name, error in errors.items() if error == min(errors.values())]
    if len(likely) != 1 or (errors[likely[0]] > 0.1 and measured and not (options.board or options.sfreq)):
        choices = f"as one of {listing(errors or BOARDS, 4, 'or')}; or list its EEG columns, as in signal = [2, 3]"
        raise InputError(
            f"is a BrainFlow file of {width} columns from an unclear board. Set board under [read], {choices}."
        )
    board = boards[likely[0]]
    eeg = [indexed + board.first + number for number in range(board.n_channels)]
    sfreq, end = float(min(board.rates, key=lambda rate: abs(measured - rate))), indexed + width
    return Layout(
        f"BrainFlow ({likely[0]})", eeg, board.channels, end - 2, indexed + board.counter, [end - 1], sfreq, "uV"
    )
