"""Finds what each column of a table is: by its maker's conventions, else by its name, else by its content."""

import re
from dataclasses import replace

import numpy as np

from nasion.devices.boards import BOARDS
from nasion.devices.signals import Signals
from nasion.devices.table import GENERIC
from nasion.errors import InputError, listing
from nasion.io.capture import signal_named, with_options
from nasion.io.event_tables import ONSETS
from nasion.io.options import ReadOptions
from nasion.io.tables.by_names import by_names
from nasion.io.tables.layout import Layout, sample_of
from nasion.io.tables.makers import by_maker
from nasion.io.tables.openbci import is_openbci, openbci_layout
from nasion.io.tables.sheet import Sheet
from nasion.io.unnamed import content_of, known_layout


def find_layout(sheet: Sheet, options: ReadOptions) -> Layout:
    if not any(sheet.names) and (listed := re.search(r"labels:\s*([^,;\t\n]+)", sheet.preamble)):  # older Emotiv files
        sheet.names = [*listed[1].split(), *sheet.names][: len(sheet.names)]
    if isinstance(options.signal, str):
        options = options.model_copy(update={"signal": [options.signal]})
    names = [name.lower() for name in sheet.names]
    if is_openbci(sheet, names):
        layout = openbci_layout(sheet, names)
    elif not any(names):
        layout = _headerless(sheet, options)
    else:
        layout = by_maker(sheet, names, by_names(sheet, names))
    if options.time is not None:
        time = signal_named(options.time, sheet.names, "time", "column") if options.time else None
        layout = replace(layout, time=time)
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
    signals = Signals(GENERIC, [""] * len(contents), eeg, markers=markers, counter=first("counter"))
    return Layout("table", signals, first("unix", "rising"), doubt=doubt)
