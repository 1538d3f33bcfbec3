"""A recording in memory, whatever file it came from."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from nasion import electrodes
from nasion.devices.clock import place
from nasion.devices.codes import IDLE
from nasion.errors import InputError, Notice, counted, listing
from nasion.io.events import Event, merged
from nasion.io.label_table import LabelTable

_LONGEST_SHOWN = 100  # characters of a code


def _no_samples() -> np.ndarray:
    return np.zeros(0, int)


@dataclass
class Recording:
    """EEG with its events. Trials that were already cut lie end to end, with a break between each two."""

    format: str
    data: np.ndarray  # (n_channels, n_samples), volts, NaN where missing; float64, but float32 from a large file
    sfreq: float
    channels: list[str]
    events: list[Event] = field(default_factory=list)  # in time order
    breaks: np.ndarray = field(default_factory=_no_samples)  # samples that do not follow the one before
    unit: str | None = "V"  # the file's own; None while ``data`` holds numbers of unknown unit
    name: str = ""
    ignored: list[str] = field(default_factory=list)  # signals that are not EEG
    spare: dict[str, np.ndarray] = field(default_factory=dict)  # those of them that ``admit`` can still take in
    idle: list[Event] = field(default_factory=list)  # a marker channel's zeros: events only if a study names 0
    aliases: dict[str, str] = field(default_factory=dict)  # a second name for a code
    labels: LabelTable | None = None  # events with several label columns, which a class may name
    keys: dict[str, list[str]] = field(default_factory=dict)  # a speller's keys with their flashes, if the file says
    tmin: float | None = None  # of each trial, in seconds from its event; None in a continuous recording
    clock: np.ndarray | None = None  # when each unbroken stretch began, where that is not its place in ``data``
    times: np.ndarray | None = None  # when each sample was taken, on the clock of the file's stamps
    rows: np.ndarray | None = None  # the sample of each of the file's rows, if rows were dropped or put in
    blank: np.ndarray = field(default_factory=_no_samples)  # samples that are NaN because their rows held no signal
    padding: np.ndarray | None = None  # what the last of those held, if they only fill up the file's last record
    features: bool = False  # band features that came with a data set, five to a time step, and not a signal
    date: datetime | None = None
    bads: list[str] = field(default_factory=list)  # as the file marks them, by their labels there
    mne_info: Any = None  # with the montage, if MNE read the file
    file_labels: list[str] = field(default_factory=list)  # of all the file's signals, in order
    label_of: dict[str, str] = field(default_factory=dict)  # the file's label of each channel that was renamed
    notices: list[Notice] = field(default_factory=list)

    @property
    def n_samples(self) -> int:
        return self.data.shape[1]

    @property
    def edges(self) -> np.ndarray:
        """Where each unbroken stretch starts, and where the last one stops."""
        return np.concatenate([[0], self.breaks, [self.n_samples]]).astype(int)

    @property
    def blank_inside(self) -> np.ndarray:
        """The blank samples but for the padding."""
        return self.blank if self.padding is None else self.blank[: -self.padding.shape[1]]

    def stretch_of(self, samples: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.breaks, samples, side="right")

    def seconds(self, samples: np.ndarray) -> np.ndarray:
        if self.clock is None:
            return samples / self.sfreq
        stretch = self.stretch_of(samples)
        return self.clock[stretch] + (samples - self.edges[stretch]) / self.sfreq

    def keep(self, eeg: list[bool]) -> None:
        """Set aside the channels that turn out not to be EEG."""
        if not any(eeg):
            raise InputError(f"has no EEG channel among {listing(self.channels)}. Set channel_names under [read].")
        if not all(eeg):
            self.ignored += [name for name, kept in zip(self.channels, eeg, strict=True) if not kept]
            self.channels = [name for name, kept in zip(self.channels, eeg, strict=True) if kept]
            self.data = self.data[eeg]
            self.padding = None if self.padding is None else self.padding[eeg]

    def set_spare(self, doubtful: list[bool]) -> None:
        """Leave out channels that may not be EEG, but keep them for ``admit``."""
        self.spare |= {name: row for name, row, out in zip(self.channels, self.data, doubtful, strict=True) if out}
        self.keep([not out for out in doubtful])

    def admit(self, names: Iterable[str]) -> None:
        """Take in the spare signals that a study or a decoder names, alone or in a pair such as ``Cz-EXG1``."""
        spare = list(self.spare)
        wanted = (part.strip() for name in names for part in (name, *name.split("-"))) if spare else ()
        found = (electrodes.find(name, spare) for name in wanted if electrodes.find(name, self.channels) is None)
        if admitted := [spare[row] for row in sorted({row for row in found if row is not None})]:
            self.data = np.vstack([self.data, *(self.spare[name] for name in admitted)])
            self.channels = [*self.channels, *admitted]
            self.ignored = [name for name in self.ignored if name not in admitted]
            self.spare = {name: values for name, values in self.spare.items() if name not in admitted}
            self.notices = [notice for notice in self.notices if notice.code != "assumed-columns"]

    def rename(self, names: Sequence[str]) -> None:
        self.label_of = {new: self.label_of.get(old, old) for old, new in zip(self.channels, names, strict=True)}
        self.channels = list(names)

    def at_rows(self, events: Iterable[Event]) -> list[Event]:
        """Events that count the file's rows, as events that count samples."""
        if self.rows is None:
            return list(events)
        rows, moved = self.rows, []

        def sample(row: int) -> int:
            within = min(max(row, 0), len(rows) - 1)
            return int(rows[within]) + row - within

        for event in events:
            length = round(event.duration * self.sfreq)
            gained = sample(event.sample + length) - sample(event.sample) - length
            moved.append(Event(sample(event.sample), event.code, event.duration + gained / self.sfreq))
        return moved

    def at_times(self, moments: np.ndarray, codes: Sequence[str], durations: Sequence[float] = ()) -> list[Event]:
        """Events by their moments: on the clock of ``times``, else in seconds from the start. A lost one is at -1."""
        times = np.arange(self.n_samples) / self.sfreq if self.times is None else self.times
        samples = place(moments, times, self.sfreq).tolist()
        return [Event(*fields) for fields in zip(samples, codes, durations or [0.0] * len(codes), strict=True)]

    def add_events(self, events: Sequence[Event]) -> None:
        if lost := [event.code for event in events if not 0 <= event.sample < self.n_samples]:
            which = f"{counted(len(lost), 'event')} ({listing(dict.fromkeys(map(shortened, lost)), 4)})"
            self.note("lost-events", f"{which} fell before, after or between its samples, and cannot be used.")
        self.events = merged(self.events, (event for event in events if 0 <= event.sample < self.n_samples))

    def events_on_request(self, keys: Iterable[str]) -> list[Event]:
        """The events that exist only for a study that names them by one of these ``event_key``s."""
        keys = list(keys)
        events = list(self.idle) if IDLE in keys else []
        if self.labels:
            listed = {event.code for event in self.events} | set(self.aliases.values())
            events += [event for key in keys if key not in listed for event in self.labels.events_named(key)]
        return events

    def note(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message))

    def has(self, code: str) -> bool:
        return any(notice.code == code for notice in self.notices)


def shortened(code: str) -> str:
    """A code as it is shown. A marker may be a whole document, of which only the word before it tells its kind."""
    if document := re.match(r"\s*(\S{0,40}?)\s*\{\s*\"", code):
        return f"{document[1]} {{...}}".strip()
    line = re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", code)
    return line if len(line) <= _LONGEST_SHOWN else f"{line[: _LONGEST_SHOWN - 3]}..."


def from_trials(
    format: str, trials: np.ndarray, sfreq: float, channels: list[str], codes: list[str], tmin: float, unit: str | None
) -> Recording:
    """A recording of ``trials`` (n_trials, n_channels, n_times), with a code for each."""
    n_trials, n_channels, n_times = trials.shape
    data = np.array(trials.transpose(1, 0, 2), dtype=np.float64, order="C").reshape(n_channels, -1)
    starts = n_times * np.arange(n_trials)
    lead, lasts = round(-tmin * sfreq), n_times / sfreq + tmin
    events = [Event(int(start) + lead, code, lasts) for start, code in zip(starts, codes, strict=True)]
    return Recording(format, data, sfreq, channels, events, starts[1:], unit, tmin=tmin)
