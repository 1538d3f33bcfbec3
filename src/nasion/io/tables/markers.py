"""A table's events, where they are more than a marker column."""

from dataclasses import replace

import numpy as np

from nasion.devices.codes import spell
from nasion.devices.labels import is_auxiliary
from nasion.devices.rates import setbacks
from nasion.errors import InputError
from nasion.files import unguarded
from nasion.io.events import Event
from nasion.io.label_table import held_table
from nasion.io.recording import Recording
from nasion.io.tables import columns
from nasion.io.tables.layout import Layout
from nasion.io.tables.sheet import Sheet

_MOST_LABEL_COLUMNS = 8

Rows = np.ndarray | slice  # which of a table's rows are samples


def add_trials(recording: Recording, codes: np.ndarray, seconds: np.ndarray) -> None:
    """Where time starts anew with each trial and a label lasts through it, the table holds trials."""
    starts = np.concatenate([[0], recording.breaks]).astype(int)
    if len(starts) < 2 or recording.rows is not None or not np.array_equal(setbacks(seconds), recording.breaks):
        return
    sizes = np.diff(starts, append=len(codes))
    alike = np.ptp(seconds[starts]) < 1.5 / recording.sfreq and abs(seconds[0]) <= 60
    if alike and np.array_equal(codes, np.repeat(codes[starts], sizes)):
        recording.tmin = round(seconds[0] * recording.sfreq) / recording.sfreq
        lead = round(-recording.tmin * recording.sfreq)
        trials = zip(starts.tolist(), codes[starts].tolist(), sizes.tolist(), strict=True)
        recording.events = [
            Event(start + lead, spell(code), (size - lead) / recording.sfreq) for start, code, size in trials
        ]


def add_label_columns(recording: Recording, sheet: Sheet, layout: Layout, rows: Rows) -> None:
    """Let a class name one of several columns of labels, or a pair of their values."""
    signals = layout.signals
    used = {*signals.eeg, *signals.doubtful, *signals.markers, signals.counter, layout.time}
    others = [c for c, name in enumerate(sheet.names) if name and c not in used and not is_auxiliary(name)]
    candidates = [*signals.markers, *(others[:_MOST_LABEL_COLUMNS] if layout.format == "table" else [])]
    if len(candidates) < 2 and not others:
        return
    codes = {column: columns.codes(sheet.cells[column], sheet.decimal)[rows] for column in candidates}
    codes = {c: np.nan_to_num(cells) if cells.dtype.kind == "f" else cells for c, cells in codes.items()}
    held = {sheet.names[c]: cells for c, cells in codes.items() if 0 < np.mean(cells[1:] != cells[:-1]) < 0.25}
    main = [sheet.names[column] for column in signals.markers if sheet.names[column] in held]
    if len(held) < 2 and len(main) == len(held):
        return
    table = held_table(held, main, recording.sfreq)
    recording.labels = table = replace(table, events=recording.at_rows(table.events))
    # A device's marker columns are several ways in for the same codes. In any other table they mean different things.
    if layout.format == "table" and table.clashing_codes():
        recording.events = table.combined_events()
        recording.note("label-clash", table.clash_message("among its columns"))


def add_mind_monitor_events(recording: Recording, sheet: Sheet, column: int, samples: Rows) -> None:
    """Its rows are in order, so an event belongs to the next sample."""
    cells = sheet.cells[column].reset_index(drop=True).dropna().map(spell)
    cells = cells[(cells != "") & ~cells.str.startswith("/muse/")] if len(cells) else cells  # blinks and battery
    sample_rows = np.arange(len(sheet.cells))[samples]
    rows = np.searchsorted(sample_rows, cells.index).clip(max=len(sample_rows) - 1).tolist()
    events = [Event(row, code.removeprefix("/Marker/")) for row, code in zip(rows, cells, strict=True)]
    recording.events = recording.at_rows(events)


def add_own_events(recording: Recording, sheet: Sheet, layout: Layout, samples: Rows, seconds: np.ndarray) -> None:
    """The marker rows of `nasion record`, each with its time. Any text is a code."""
    cells = sheet.cells[layout.signals.markers[0]].reset_index(drop=True).dropna().map(spell)
    cells = cells[(cells != "") & np.isfinite(seconds[cells.index])]
    moments, stamps = seconds[cells.index], seconds[samples]
    if not layout.as_live and recording.times is not None:
        # The first release gave a marker from a trigger channel the very stamp of its sample.
        same = np.searchsorted(np.maximum.accumulate(stamps), moments).clip(max=len(stamps) - 1)
        fitted = recording.times[same if recording.rows is None else recording.rows[same]]
        moments = np.where(stamps[same] == moments, fitted, moments)
    recording.add_events(recording.at_times(moments, [unguarded(code) for code in cells]))


def add_openvibe_events(recording: Recording, sheet: Sheet, column: int) -> None:
    """A row may hold several events, with colons between them, and each has its own date and duration."""
    rows = sheet.cells.iloc[:, column : column + 3].dropna(subset=column).fillna("")
    events = []
    for line, *cells in rows.itertuples():
        try:
            parts = zip(*(str(cell).replace(",", ".").split(":") for cell in cells), strict=True)
            events += [(float(date), spell(code), float(lasts or 0)) for code, date, lasts in parts]
        except ValueError:
            raise InputError(f"line {line} does not have a date and a duration for each event. Mend it.") from None
    if events:
        dates, names, durations = zip(*events, strict=True)
        recording.add_events(recording.at_times(np.array(dates), names, durations))
