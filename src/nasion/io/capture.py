"""What a container gives, and the one way in which it becomes a recording."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nasion import electrodes
from nasion.devices.markers import trigger_codes
from nasion.devices.signals import Signals
from nasion.devices.units import VOLTS, unit_named
from nasion.errors import InputError, listing
from nasion.io.events import Event, channel_events, merged
from nasion.io.options import ReadOptions, names_sidecar
from nasion.io.recording import Recording
from nasion.io.timing import Timing, set_time


@dataclass
class Capture:
    """A file's signals as they stand in it. A *row* is one value of each."""

    format: str
    signals: Signals
    eeg: Callable[[list[int]], np.ndarray]  # these signals as a new float64 array (n_signals, n_rows), in ``units``
    other: Callable[[int], np.ndarray]  # a counter, flag or trigger channel (n_rows,), as the device's own numbers
    timing: Timing
    units: Sequence[str] = ()  # for each signal, where it differs from ``signals.unit``
    events: list[Event] = field(default_factory=list)  # they count rows
    codes: Callable[[int], np.ndarray] | None = None  # a marker signal's codes, if it is no plain trigger channel


def with_options(signals: Signals, options: ReadOptions, noun: str = "channel") -> Signals:
    """The signals, but for what ``[read]`` says of them."""
    if isinstance(options.signal, list):
        eeg = [signal_named(name, signals.names, "signal", noun) for name in options.signal]
        signals = replace(signals, eeg=eeg, doubtful=[], markers=[row for row in signals.markers if row not in eeg])
    if options.events and not names_sidecar(options.events):
        marker = signal_named(options.events, signals.names, "events", noun)
        eeg, doubtful = ([row for row in rows if row != marker] for rows in (signals.eeg, signals.doubtful))
        signals = replace(signals, markers=[marker], eeg=eeg, doubtful=doubtful)
    if not signals.eeg:
        among = f" among {listing(signals.names)}" if any(signals.names) else ""
        missing = "no column that is surely EEG" if noun == "column" else "no EEG channel"
        raise InputError(f"has {missing}{among}. List the EEG under [read] as signal = [...].")
    return signals


def signal_named(wanted: str | int, names: list[str], key: str, noun: str) -> int:
    """The place of a signal that ``[read]`` gives by its name, or by its number from 1."""
    by_name = electrodes.find(str(wanted), names)
    if isinstance(wanted, int) and 1 <= wanted <= len(names) and (noun == "column" or by_name is None):
        return wanted - 1
    if by_name is None:
        have = listing(names, 32) if any(names) else f"{noun}s 1 to {len(names)}"
        raise InputError(f'has no {noun} "{wanted}", which [read] {key} names. It has {have}.')
    return by_name


def to_recording(capture: Capture) -> Recording:
    signals = capture.signals
    data, channels = _in_volts(capture, signals.eeg), [signals.names[row] for row in signals.eeg]
    recording = Recording(capture.format, data, capture.timing.sfreq or 0.0, channels)
    recording.unit, recording.file_labels = signals.unit, signals.names
    recording.ignored = [name for row, name in enumerate(signals.names) if name and row not in signals.eeg]
    if signals.doubtful:
        names = [signals.names[row] for row in signals.doubtful]
        recording.spare = dict(zip(names, _in_volts(capture, signals.doubtful), strict=True))
    if not data.size:
        raise InputError("holds no samples. Record or export it again.")
    counts = None if signals.counter is None else capture.other(signals.counter)
    flags = {row: capture.other(row) for row in (signals.made_up, signals.valid) if row is not None}
    set_time(recording, capture.timing, signals.device, counts, signals.invalid(flags))
    events = capture.events
    for row in signals.markers:
        codes = capture.codes(row) if capture.codes else trigger_codes(capture.other(row), signals.device)
        held, idle = channel_events(codes, recording.sfreq)
        if signals.intervals is not None:
            held = _as_intervals(held, np.rint(capture.other(signals.intervals)), recording.sfreq)
        events, recording.idle = merged(events, held), recording.idle or recording.at_rows(idle)
    recording.events = recording.at_rows(events)
    return recording


def _as_intervals(events: list[Event], numbers: np.ndarray, sfreq: float) -> list[Event]:
    """The end of an interval marker is no event, but gives its start a duration."""
    end_of = {-numbers[row]: row for row in np.flatnonzero(numbers < 0).tolist()}
    starts = [event for event in events if not numbers[event.sample] < 0]
    ends = [end_of.get(numbers[event.sample], event.sample) for event in starts]
    return [
        event._replace(duration=(end - event.sample) / sfreq) if end > event.sample else event
        for event, end in zip(starts, ends, strict=True)
    ]


def _in_volts(capture: Capture, rows: list[int]) -> np.ndarray:
    """Numbers whose unit is not known stay as they are."""
    data = capture.eeg(rows)
    for values, row in zip(data, rows, strict=True):
        own = unit_named(capture.units[row]) if capture.units else None
        if (unit := own or capture.signals.unit) and unit != "V":
            values *= VOLTS[unit]
    return data


def set_aside(recording: Recording, signals: Signals) -> None:
    """Leave only the EEG in a recording of trials, whose rows are ``signals.eeg`` and then ``signals.doubtful``."""
    n_eeg = len(signals.eeg)
    recording.spare = dict(zip(recording.channels[n_eeg:], recording.data[n_eeg:], strict=True))
    recording.data, recording.channels = recording.data[:n_eeg], recording.channels[:n_eeg]
    recording.ignored = [name for row, name in enumerate(signals.names) if row not in signals.eeg]
    recording.file_labels = signals.names
