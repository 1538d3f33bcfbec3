"""The text files of the OpenBCI GUI, in all its versions."""

import re
from dataclasses import replace

from nasion.devices.signals import Signals
from nasion.devices.table import DEVICES, GENERIC, Device
from nasion.errors import InputError
from nasion.io.tables.by_names import by_names
from nasion.io.tables.layout import Layout, sample_of
from nasion.io.tables.sheet import Sheet
from nasion.io.unnamed import content_of


def is_openbci(sheet: Sheet, names: list[str]) -> bool:
    preamble = sheet.preamble.lower()
    titled = "%openbci" in preamble or ("%sample rate" in preamble and not any(names))
    return titled or {"sample index", "exg channel 0"} <= set(names)


def _device(sheet: Sheet, sfreq: float | None, n_channels: int) -> Device:
    if "synthetic" in sheet.preamble.lower():
        return GENERIC
    return DEVICES["ganglion" if sfreq in DEVICES["ganglion"].rates or (not sfreq and n_channels == 4) else "cyton"]


def openbci_layout(sheet: Sheet, names: list[str]) -> Layout:
    rate = re.search(r"sample rate\W+(\d+(?:[.,]\d+)?)", sheet.preamble, re.I)
    sfreq = float(rate[1].replace(",", ".")) if rate else None
    eeg = [column for column, name in enumerate(names) if name.startswith("exg")]
    if not eeg:
        return _without_names(sheet, sfreq)
    named = by_names(sheet, names)
    time = names.index("timestamp") if "timestamp" in names else named.time
    # Before it had a name, the marker column was the "Other" that follows the time stamp.
    markers = named.signals.markers or [c for c, name in enumerate(names) if name == "other" and c - 1 == time]
    labels = list(sheet.names)
    for column in eeg:
        labels[column] = f"EEG{int(re.sub(r'[^0-9]', '', names[column])[:9] or 0) + 1}"
    device = _device(sheet, sfreq, len(eeg))
    signals = replace(named.signals, device=device, names=labels, eeg=eeg, doubtful=[], markers=markers, unit="uV")
    only_rate = {4: 200.0, 8: 250.0, 16: 125.0}.get(len(eeg)) if time is None else None
    return Layout("OpenBCI GUI", signals, time, sfreq or only_rate)


def _without_names(sheet: Sheet, sfreq: float | None) -> Layout:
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
    signals = Signals(_device(sheet, sfreq, n_channels), [""] * width, eeg, markers=markers, counter=start, unit="uV")
    return Layout("OpenBCI GUI", signals, next(iter(clocks + texts), None), sfreq)
