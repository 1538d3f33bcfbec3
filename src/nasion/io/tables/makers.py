"""The tables of the programs that come with headsets, and nasion's own."""

import re
from dataclasses import replace

from nasion.devices.signals import describe
from nasion.devices.table import DEVICES, GENERIC
from nasion.devices.units import unit_named
from nasion.files import unguarded
from nasion.io.tables.layout import Layout
from nasion.io.tables.sheet import NASION, Sheet

_EMOTIV_MARKERS = ("markervalueint", "eeg.markerhardware", "marker", "marker_hardware", "hardwaremarker", "markers")


def by_maker(sheet: Sheet, names: list[str], layout: Layout) -> Layout:
    """The ``layout`` that a table has by its ``names``, corrected by the conventions of the program that wrote it."""

    def where(*wanted: str) -> list[int]:
        return [names.index(name) for name in wanted if name in names]

    device, maker = layout.signals.device, layout.with_signals(doubtful=[], unit=layout.signals.unit or "uV")
    if NASION in sheet.preamble:
        return _own(sheet, names, layout)
    if layout.time is not None and (rate := re.fullmatch(r"time:(\d+(?:\.\d+)?)hz", names[layout.time])):
        return _openvibe(sheet, layout, float(rate[1]), where("event id"))
    if "raw_tp9" in names or "delta_tp9" in names:
        raw = [column for column in layout.signals.eeg if names[column].startswith("raw_")]
        return replace(maker.with_signals(eeg=raw, markers=where("elements")), format="Mind Monitor", event_rows=True)
    if device.key == "emotiv" or where("eeg.counter", "eeg.interpolated"):
        markers = where(*_EMOTIV_MARKERS)
        return replace(maker.with_signals(markers=markers, device=DEVICES["emotiv"]), format="Emotiv")
    if device.key == "unicorn":
        return replace(maker, format="Unicorn", sfreq=layout.sfreq or device.rates[0])
    if "timestamps" in names and {"tp9", "af7", "af8", "tp10"} <= set(names):
        return replace(layout.with_signals(device=DEVICES["muse"]), format="muse-lsl")
    return layout


def _openvibe(sheet: Sheet, named: Layout, sfreq: float, events: list[int]) -> Layout:
    """Its signals stand between the time and the epoch, and the events. They may have any names."""
    between = range((named.time or 0) + 2, min(events, default=len(sheet.names)))
    signals = describe(sheet.names, ["" if column in between else "misc" for column in range(len(sheet.names))])
    signals = replace(signals, markers=events or signals.markers) if signals.eeg else named.signals
    return Layout("OpenViBE", signals, named.time, sfreq)


def _own(sheet: Sheet, names: list[str], named: Layout) -> Layout:
    """What `nasion record` writes: the time, the signals, of which those that are not EEG say so, and the marker."""
    unit, key = re.search(r"unit (\w+)", sheet.preamble), re.search(r"Device ([\w-]+)", sheet.preamble)
    time = names.index("time") if "time" in names else named.time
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
    return Layout("nasion record", signals, time, named.sfreq, event_rows=True, as_live=bool(key))
