"""A recording in memory, whatever file it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nasion.devices.units import VOLTS
from nasion.errors import InputError, Notice, counted, listing
from nasion.io.events import Event, merged
from nasion.io.timing import place


@dataclass
class Recording:
    """EEG with its events. Trials that were already cut lie end to end, with a break between each two."""

    format: str
    data: np.ndarray  # (n_channels, n_samples), float64 volts; NaN where a sample is missing
    sfreq: float
    channels: list[str]
    events: list[Event] = field(default_factory=list)  # in time order
    breaks: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # samples that do not follow the one before
    unit: str | None = "V"  # the file's own; None while ``data`` holds numbers of unknown unit
    name: str = ""
    ignored: list[str] = field(default_factory=list)  # signals that are not EEG
    idle: list[Event] = field(default_factory=list)  # a marker channel's zeros: events only if a study names 0
    aliases: dict[str, str] = field(default_factory=dict)  # a second name for a code
    tmin: float | None = None  # of each trial, in seconds from its event; None in a continuous recording
    clock: np.ndarray | None = None  # when each unbroken stretch began, where that is not its place in ``data``
    stamps: np.ndarray | None = None  # each sample's time stamp in seconds, to place a sidecar's events
    features: bool = False  # band features that came with a data set, five to a time step, and not a signal
    notices: list[Notice] = field(default_factory=list)

    @property
    def n_samples(self) -> int:
        return self.data.shape[1]

    @property
    def edges(self) -> np.ndarray:
        """Where each unbroken stretch starts, and where the last one stops."""
        return np.concatenate([[0], self.breaks, [self.n_samples]]).astype(int)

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

    def to_volts(self) -> None:
        """Scale numbers that are still in the file's ``unit``, if that is known."""
        if self.unit:
            self.data *= VOLTS[self.unit]

    def add_timed(self, times: np.ndarray, codes: Sequence[str], durations: Sequence[float] | None = None) -> None:
        """Add events by their times: on the clock of ``stamps``, else in seconds from the start."""
        stamps = np.arange(self.n_samples) / self.sfreq if self.stamps is None else self.stamps
        samples = place(times, stamps, self.sfreq).tolist()
        events = [Event(*fields) for fields in zip(samples, codes, durations or [0.0] * len(codes), strict=True)]
        if lost := [event.code for event in events if event.sample < 0]:
            which = f"{counted(len(lost), 'event')} ({listing(dict.fromkeys(lost), 4)})"
            self.note("lost-events", f"{which} fell before, after or between its samples, and cannot be used.")
        self.events = merged(self.events, (event for event in events if event.sample >= 0))

    def note(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message))

    def has(self, code: str) -> bool:
        return any(notice.code == code for notice in self.notices)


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
