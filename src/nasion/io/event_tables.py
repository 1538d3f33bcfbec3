"""The rows of an events table as a recording's events."""

import re
from collections.abc import Sequence

import numpy as np

from nasion.devices.codes import spell
from nasion.errors import InputError, listing
from nasion.io.events import Event
from nasion.io.label_table import LabelTable
from nasion.io.recording import Recording

ONSETS = ("onset", "time", "timestamp", "timestamps", "start", "sample", "latency")
_VENDORS_LABELS = ("marker_value", "identifier", "event_id")  # EmotivPRO's and OpenViBE's
_LABELS = ("trial_type", "label", "description", "event", "marker", "class", "type", "value", "code", *_VENDORS_LABELS)
_VALUES = ("value", "marker_value")
_DAY = 86400

Row = dict[str, str]


def add_event_table(recording: Recording, rows: list[tuple[int, Row]], name: str, *, ended: bool) -> None:
    """Its events replace the recording's own at the same samples. ``ended`` says that the last line is whole."""
    header = list(dict.fromkeys(column for _, row in rows for column in row))
    if rows and not set(header) & set(_LABELS):
        raise InputError(f"{name} has no column of labels. Name it label or trial_type.")
    # EmotivPRO's latency is in seconds from the start. Other tables may mean a reaction time by that word.
    order = ("latency", *ONSETS) if "marker_value" in header else ONSETS
    clock = next((column for column in order if column in header), "onset")
    rows = _whole_rows(recording, rows, name, clock, ended)
    if not rows:
        if not name.endswith("_intervalMarker.csv"):  # EmotivPRO writes one for every export
            recording.note("lost-events", f"{name} beside it lists no event.")
        return
    labels = [_label(row) for _, row in rows]
    onsets = _onsets(recording, rows, name, clock)
    durations = [_number(row.get("duration", "0"), line, name, "duration") for line, row in rows]
    events = _placed(recording, onsets, clock, labels, durations)
    if sum(0 <= event.sample < recording.n_samples for event in events) < len(events) / 2:
        raise InputError(f"most events of {name} lie outside it. {_cure(recording, onsets)}")
    label_column = next(column for column in _LABELS if column in header)
    main = [label_column, *(column for column in _VALUES if column in header and column != label_column)][:2]
    inside = sorted((row for row, event in enumerate(events) if event.sample >= 0), key=lambda row: events[row].sample)
    columns = {
        column: [_code(rows[row][1].get(column, "")) for row in inside]
        for column in header
        if column not in (*ONSETS, "duration", "")
    }
    recording.labels = LabelTable([events[row] for row in inside], columns, main)
    own, recording.events = recording.events, []
    recording.add_events(events)
    if len(main) > 1:
        _add_values(recording, recording.labels, name)
    taken = {event.sample + shift for event in recording.events for shift in (-1, 0, 1)}
    recording.events = sorted([*recording.events, *(event for event in own if event.sample not in taken)])


def _label(row: Row) -> str:
    return _code(next((row[column] for column in _LABELS if column in row), "n/a"))


def _code(cell: str) -> str:
    return spell(re.sub(r"^([+-]?\d+),(\d+)$", r"\1.\2", cell))


def _whole_rows(
    recording: Recording, rows: list[tuple[int, Row]], name: str, clock: str, ended: bool
) -> list[tuple[int, Row]]:
    if rows and not ended:
        last, others = rows[-1][1], {_label(row) for _, row in rows[:-1]}
        label = next((last[column] for column in _LABELS if column in last), "")
        if _code(label) not in others and any(other.startswith(label) for other in others):
            recording.note("skipped-lines", f"the last line of {name} is cut short, and left out.")
            rows = rows[:-1]
    if untimed := [line for line, row in rows if clock not in row]:
        recording.note("lost-events", f"line {listing(untimed, 4)} of {name} has no {clock}, and is left out.")
    return [(line, row) for line, row in rows if clock in row]


def _number(cell: str, line: int, name: str, column: str) -> float:
    try:
        if np.isfinite(number := float(cell.replace(",", "."))):
            return number
    except ValueError:
        pass
    raise InputError(f"line {line} of {name} has no number as its {column}. Mend it.")


def _onsets(recording: Recording, rows: list[tuple[int, Row]], name: str, clock: str) -> np.ndarray:
    cells = [row[clock] for _, row in rows]
    if recording.times is not None and all(":" in cell for cell in cells):
        import pandas as pd

        from nasion.io.tables.columns import times

        if np.isfinite(moments := times(pd.Series(cells), ".")[0]).all():
            # One of the two may give only the time of day.
            return moments + _DAY * np.rint((np.median(recording.times) - np.median(moments)) / _DAY)
    return np.array([_number(row[clock], line, name, clock) for line, row in rows])


def _placed(
    recording: Recording, onsets: np.ndarray, clock: str, labels: list[str], durations: Sequence[float]
) -> list[Event]:
    sfreq, times = recording.sfreq, recording.times
    eeglab = clock == "latency" and not (onsets % 0.5).any() and np.median(onsets) > recording.n_samples / sfreq
    if times is not None and clock != "sample" and not eeglab:
        for scale in (1.0, 1e-3):  # the recording's own clock, in seconds or milliseconds
            if times[0] > 1e3 and times[0] <= scale * np.median(onsets) <= times[-1]:
                return recording.at_times(scale * onsets, labels, durations)
        n_dropped = 0 if recording.rows is None else int(np.sum(recording.rows == 0)) - 1
        return recording.at_times(onsets + times[0] - n_dropped / sfreq, labels, durations)
    if eeglab:  # which counts samples, and from 1
        rows, durations = onsets - 1, [duration / sfreq for duration in durations]
    else:
        rows = onsets if clock == "sample" else onsets * sfreq
    n_rows = recording.n_samples if recording.rows is None else len(recording.rows)
    nearest = np.clip(np.floor(rows + 0.5), 0, n_rows - 1)
    events = recording.at_rows(Event(*fields) for fields in zip(map(int, nearest), labels, durations, strict=True))
    return [
        event if near else event._replace(sample=-1)
        for event, near in zip(events, abs(rows - nearest) <= 1.5, strict=True)
    ]


def _cure(recording: Recording, onsets: np.ndarray) -> str:
    if np.median(onsets) < 1e9:
        return (
            f"Their onsets must be seconds from its start, and it lasts {recording.n_samples / recording.sfreq:.1f} s."
        )
    if recording.times is not None and recording.times[0] > 1e9:
        return "They are clock times from before or after the recording. Check that the table belongs to it."
    return "They are clock times, and it has no stamps on that clock. Their onsets must be seconds from its start."


def _add_values(recording: Recording, table: LabelTable, name: str) -> None:
    """A value that goes with one label is its second name, and else an event of its own, unless the two clash."""
    labels, values = (table.columns[column] for column in table.main)
    values_of: dict[str, set[str]] = {}
    for label, value in zip(labels, values, strict=True):
        values_of.setdefault(label or value, set()).add(value or label)
    varied = {label for label, own in values_of.items() if len(own) > 1}
    if varied and table.clashing_codes():
        recording.events = table.combined_events()
        recording.note("label-clash", table.clash_message(f"in {name}"))
        return
    recording.aliases |= {label: min(own) for label, own in values_of.items() if len(own) == 1 and own != {label}}
    rows = zip(table.events, labels, values, strict=True)
    recording.add_events([event._replace(code=value) for event, label, value in rows if label in varied and value])
