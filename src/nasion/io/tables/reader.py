"""A table of one row per sample as a recording."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from nasion.devices.markers import trigger_codes
from nasion.devices.rates import rough_period, setbacks
from nasion.devices.table import FASTEST, SLOWEST
from nasion.errors import InputError, listing
from nasion.io.capture import Capture, to_recording
from nasion.io.options import ReadOptions
from nasion.io.recording import Recording
from nasion.io.tables import columns, markers
from nasion.io.tables.layout import Layout
from nasion.io.tables.layouts import find_layout
from nasion.io.tables.markers import Rows
from nasion.io.tables.sheet import Sheet, read_sheet
from nasion.io.timing import Timing

_TRIGGER_LINES = re.compile("status|trig|trg|sti", re.I)  # as a converter writes them, unconnected ones included
_TIME_UNITS = {
    r"\bms\b|_ms|milli|msec": 1e-3,
    r"\b[uµ]s\b|_us|micro": 1e-6,
    r"\bns\b|_ns": 1e-9,
    r"\bs\b|_s\b|sec": 1.0,
}


def read_table(path: Path, options: ReadOptions) -> Recording:
    sheet = read_sheet(path, options)
    if sheet.cells.empty:
        raise InputError("holds no samples. Record or export it again.")
    if isinstance(options.sfreq, str):
        raise InputError(f'[read] sfreq = "{options.sfreq}" names a variable, and a table has none. Give it in Hz.')
    layout = find_layout(sheet, options)
    stamps, dated = (None, False) if layout.time is None else columns.times(sheet.cells[layout.time], sheet.decimal)
    data, rows = _samples(sheet, layout, stamps)
    if data.shape[1] < 2:
        raise InputError("holds fewer than two samples. Record or export it again.")
    timing = Timing(options.sfreq or layout.sfreq, as_live=layout.as_live)
    seconds = None if stamps is None else _set_stamps(timing, sheet, layout, stamps, rows, dated)

    def values(column: int) -> np.ndarray:
        return columns.numbers(sheet.cells[column], sheet.decimal)[0][rows]

    def eeg(wanted: list[int]) -> np.ndarray:
        return data if wanted == layout.signals.eeg else np.array([values(column) for column in wanted])

    def codes(column: int) -> np.ndarray:
        cells = columns.codes(sheet.cells[column], sheet.decimal)[rows]
        from_lines = cells.dtype.kind in "iuf" and _TRIGGER_LINES.match(sheet.names[column]) and np.all(cells > 0xFF)
        return trigger_codes(cells) if from_lines else cells

    marker = next(iter(layout.signals.markers), None)
    dated_events = layout.format == "OpenViBE" and marker is not None and sheet.names[marker].lower() == "event id"
    signals = replace(layout.signals, markers=[]) if layout.event_rows or dated_events else layout.signals
    recording = to_recording(Capture(layout.format, signals, eeg, values, timing, layout.units, codes=codes))
    used = {*signals.eeg, layout.time, *layout.signals.markers}
    recording.ignored = [name for column, name in enumerate(sheet.names) if name and column not in used]
    if marker is not None and layout.format == "Mind Monitor":
        markers.add_mind_monitor_events(recording, sheet, marker, rows)
    elif marker is not None and dated_events:
        markers.add_openvibe_events(recording, sheet, marker)
    elif marker is not None and layout.event_rows and seconds is not None:
        markers.add_own_events(recording, sheet, layout, rows, seconds)
    elif marker is not None and seconds is not None and len(recording.breaks):
        markers.add_trials(recording, codes(marker), seconds[rows])
    if not (layout.event_rows or dated_events) and recording.tmin is None:
        markers.add_label_columns(recording, sheet, layout, rows)
    if sheet.notes:
        recording.note("skipped-lines", f"{listing(sheet.notes, 3)}, and left out.")
    if layout.doubt:
        recording.note("assumed-columns", f"{layout.doubt}. If that is wrong, list the EEG under [read] as signal.")
    return recording


def _samples(sheet: Sheet, layout: Layout, stamps: np.ndarray | None) -> tuple[np.ndarray, Rows]:
    """The EEG, and which rows are samples: not blank lines, remarks, repeated headers or events."""
    cells, signals = sheet.cells, layout.signals
    data, words = np.empty((len(signals.eeg), len(cells))), []
    for row, column in zip(data, signals.eeg, strict=True):
        row[:], wordy = columns.numbers(cells[column], sheet.decimal)
        words.append(wordy)
    rows = np.ones(len(cells), bool)
    empty = np.flatnonzero(np.isnan(data[0]))
    empty = empty[np.isnan(data[:, empty]).all(axis=0)]
    if len(empty):
        texts = cells.iloc[empty].to_numpy(object)
        blank = np.array([all(cell != cell or not str(cell).strip(" \t\0\x1a") for cell in row) for row in texts])
        if stamps is None and blank.any():
            blank = blank & ~sheet.missing_samples(cells.index[empty].to_numpy())
        remark = columns.numbers(cells[0].iloc[empty], sheet.decimal)[1] if stamps is None else np.isnan(stamps[empty])
        event = cells[signals.markers].iloc[empty].notna().any(axis=1).to_numpy(bool) & layout.event_rows
        rows[empty[blank | remark | event]] = False
        sheet.notes += [f"line {line} is no sample" for line in cells.index[empty[remark & ~blank]]]
    if (
        stamps is not None
        and rows.any()
        and np.isnan(stamps[last := np.flatnonzero(rows)[-1]])
        and np.isfinite(stamps[last - 1])
    ):
        rows[last] = False  # a spreadsheet's row of totals
        sheet.notes.append(f"line {cells.index[last]} has no time")
    for column, wordy in zip(signals.eeg, words, strict=True):
        columns.refuse_words(cells[column], wordy & rows, signals.names[column])
    return (data, slice(None)) if rows.all() else (np.ascontiguousarray(data[:, rows]), rows)


def _set_stamps(
    timing: Timing, sheet: Sheet, layout: Layout, stamps: np.ndarray, rows: Rows, dated: bool
) -> np.ndarray | None:
    """Give ``timing`` the samples' stamps in seconds, if they tell anything. Returns those of all rows."""
    own, known = stamps[rows], np.isfinite(stamps[rows])
    if known.mean() <= 0.5:
        return None
    if not known.all():
        own = np.interp(np.arange(len(own)), np.flatnonzero(known), own[known])
    if (period := rough_period(own)) < 0:
        raise InputError("its time stamps run backwards. Sort its rows by time, oldest first.")
    if not period:
        return stamps
    title = " ".join([sheet.names[layout.time or 0], *sheet.units[layout.time or 0 :][:1]])
    scale = 1.0 if dated or layout.as_live else _seconds_per_unit(title, own, period, timing.sfreq)
    if layout.format == "Mind Monitor" and period * scale > 1 / SLOWEST:
        cure = 'In Mind Monitor, set the recording interval to "Constant".'
        raise InputError(f"has {1 / period / scale:.3g} rows a second, too few for EEG. {cure}")
    timing.stamps, timing.breaks = own * scale, setbacks(own)
    if scale == 1 and period < 0.1 and not (own[:4096] % 1).any():
        timing.stamps += 1 - period  # stamps in whole seconds are cut down, so a second's last row is the earliest
    return stamps * scale


def _seconds_per_unit(title: str, stamps: np.ndarray, period: float, sfreq: float | None) -> float:
    for pattern, scale in _TIME_UNITS.items():
        if re.search(pattern, title.lower()):
            return scale
    scales = (1.0, 1e-3, 1e-6, 1e-9)
    if sfreq:
        # Stamps that just count samples are in units of one period.
        return min((*scales, 1 / sfreq), key=lambda scale: abs(np.log(period * scale * sfreq)))
    if unix := [scale for scale in scales if 1e9 < stamps[0] * scale < 4e9]:
        return unix[0]
    if period == 1:
        raise InputError("its time column steps by 1, which may be samples or milliseconds. Set sfreq under [read].")
    return next((scale for scale in scales if 1 / FASTEST <= period * scale <= 1 / SLOWEST), 1.0)
