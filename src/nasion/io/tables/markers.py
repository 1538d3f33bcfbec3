"""A table's marker columns as events."""

import numpy as np

from nasion.devices.codes import spell
from nasion.errors import InputError
from nasion.files import unguarded
from nasion.io.events import Event, channel_events, merged
from nasion.io.recording import Recording
from nasion.io.tables import columns
from nasion.io.tables.layouts import Layout
from nasion.io.tables.sheet import Sheet
from nasion.io.timing import setbacks


def add_markers(
    recording: Recording, sheet: Sheet, layout: Layout, rows: np.ndarray | slice, seconds: np.ndarray | None
) -> None:
    """``rows`` are those of the table that are samples, and ``seconds`` is the time of every row."""
    for column in layout.markers:
        codes = columns.codes(sheet.cells[column], sheet.decimal)
        if layout.format == "OpenViBE":
            _add_openvibe_events(recording, sheet, column)
        elif layout.event_rows and seconds is not None:
            _add_event_rows(recording, codes, seconds, rows)
        elif seconds is None or not _add_trials(recording, codes[rows], seconds[rows]):
            events, idle = channel_events(codes[rows], recording.sfreq)
            recording.events, recording.idle = merged(recording.events, events), recording.idle or idle


def _add_trials(recording: Recording, codes: np.ndarray, seconds: np.ndarray) -> bool:
    """Where time starts anew with each trial and a label lasts through it, the table holds trials."""
    starts = np.concatenate([[0], setbacks(seconds)]).astype(int)
    if len(starts) < 2 or not np.ptp(seconds[starts]) < 1.5 / recording.sfreq or abs(seconds[0]) > 60:
        return False
    sizes = np.diff(starts, append=len(codes))
    if not np.array_equal(codes, np.repeat(codes[starts], sizes)) or not np.array_equal(starts[1:], recording.breaks):
        return False
    recording.tmin = round(seconds[0] * recording.sfreq) / recording.sfreq
    lead = round(-recording.tmin * recording.sfreq)
    trials = zip(starts.tolist(), codes[starts].tolist(), sizes.tolist(), strict=True)
    labels = [Event(start + lead, spell(code), (size - lead) / recording.sfreq) for start, code, size in trials]
    recording.events = merged(recording.events, labels)
    return True


def _add_event_rows(recording: Recording, codes: np.ndarray, seconds: np.ndarray, samples: np.ndarray | slice) -> None:
    filled = np.flatnonzero(codes != "" if codes.dtype == object else ~np.isnan(codes))
    rows = [row for row in filled.tolist() if not str(codes[row]).startswith("/muse/")]  # blinks and battery
    names = [unguarded(spell(codes[row])).removeprefix("/Marker/") for row in rows]
    if recording.format == "Mind Monitor":  # its rows are in order, and its stamps come in bursts
        places = np.searchsorted(np.arange(len(codes))[samples], rows).clip(max=recording.n_samples - 1)
        recording.events = [Event(*fields) for fields in zip(places.tolist(), names, strict=True)]
    else:
        # A marker that came with a sample has its very stamp, and takes that sample as it did live.
        stamps, times = seconds[samples], seconds[rows]
        same = np.searchsorted(np.maximum.accumulate(stamps), times).clip(max=len(stamps) - 1)
        smooth = stamps if recording.stamps is None else recording.stamps
        recording.add_timed(np.where(stamps[same] == times, smooth[same], times), names)


def _add_openvibe_events(recording: Recording, sheet: Sheet, column: int) -> None:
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
        recording.add_timed(np.array(dates), names, durations)
