"""MNE's Raw and Epochs as recordings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from nasion import electrodes
from nasion.devices.codes import spell
from nasion.devices.labels import names_a_sensor
from nasion.devices.signals import Signals, describe
from nasion.devices.table import DEVICES, GENERIC
from nasion.devices.units import VOLTS, unit_named
from nasion.dsp.resampling import n_samples_each
from nasion.errors import InputError, listing
from nasion.io.capture import Capture, set_aside, to_recording, with_options
from nasion.io.events import GAP, Event
from nasion.io.options import ReadOptions
from nasion.io.recording import Recording, from_trials
from nasion.io.timing import Timing

_BREAK = re.compile(rf"{GAP}|BAD_ACQ_SKIP|(BAD |EDGE )?boundary|New Segment/?.*", re.I)
_LARGE = 1 << 26  # values, which is half a gigabyte in float64
_SUMS_OF_BITS = ("STI 014", "STI101")  # Neuromag files hold each bit in a channel of its own, beside their sum


@dataclass(frozen=True)
class FileFacts:
    """What a file's header says beyond what MNE takes from it. Each sequence has a value for each signal."""

    units: Sequence[str] = ()
    scales: Sequence[float] = ()  # by which MNE has multiplied the file's numbers
    steps: Sequence[float] = ()  # between two values that the file can hold
    breaks: Sequence[int] = ()
    events: Sequence[Event] = ()


def from_mne(source: Any, options: ReadOptions, format: str = "MNE", facts: FileFacts | None = None) -> Recording:
    facts = facts or FileFacts()
    signals = with_options(_signals(source, format, facts), options)
    if isinstance(source, mne.BaseEpochs):
        recording = _from_epochs(source, signals, format)
    else:
        recording = _from_raw(source, signals, format, facts)
    recording.mne_info, recording.date = source.info, source.info["meas_date"] or recording.date
    recording.bads = list(source.info["bads"])
    if marked := [name for name in recording.bads if name in recording.channels]:
        recording.note("bad-channel", f"{listing(marked)} marked as bad, yet read. Leave them out of `channels`.")
    return recording


def _signals(source: Any, format: str, facts: FileFacts) -> Signals:
    names, kinds = source.ch_names, source.get_channel_types()
    untyped = "eeg" not in kinds  # some converters type every channel as "misc"

    def kind_of(name: str, kind: str) -> str:
        if untyped and kind == "misc" and electrodes.is_electrode(name):
            return "eeg"
        return kind if kind in ("eeg", "stim") else "misc"

    signals = describe(names, list(map(kind_of, names, kinds)), facts.units, sfreq=float(source.info["sfreq"]))
    # A signal whose place on the scalp is given is EEG, even by an unknown name.
    placed = [row for row in signals.doubtful if is_placed(source.info["chs"][row]) and not names_a_sensor(names[row])]
    summed = [row for row in signals.markers if names[row] in _SUMS_OF_BITS]
    stated = signals.unit if any(map(unit_named, facts.units)) else None
    return replace(
        signals,
        device=DEVICES["biosemi"] if format == "BDF" and signals.device is GENERIC else signals.device,
        eeg=sorted([*signals.eeg, *placed]),
        doubtful=[row for row in signals.doubtful if row not in placed],
        markers=summed[:1] or signals.markers,
        unit=stated if facts.units else "V",
    )


def is_placed(channel: dict[str, Any]) -> bool:
    """Whether a channel of MNE's Info has a position."""
    return bool(np.isfinite(channel["loc"][:3]).all() and channel["loc"][:3].any())


def _from_raw(raw: Any, signals: Signals, format: str, facts: FileFacts) -> Recording:
    sfreq, notes = float(raw.info["sfreq"]), raw.annotations
    samples = n_samples_each(notes.onset - raw.first_time, sfreq).tolist()
    marks = list(map(Event, samples, map(spell, notes.description), notes.duration.tolist()))
    events = [*facts.events, *(event for event in marks if not _BREAK.fullmatch(event.code))]
    events.sort(key=lambda event: event.sample)
    cuts = {event.sample for event in marks if _BREAK.fullmatch(event.code)} | set(facts.breaks)
    breaks = np.array(sorted(cut for cut in cuts if 0 < cut < raw.n_times), dtype=int)
    rows = _RawRows(raw, signals, format, facts, [event for event in marks if event.code in ("BAD_ACQ_SKIP", GAP)])
    timing = Timing(sfreq, breaks=breaks, own_time_base=True, zero_within=rows.rounding())
    return to_recording(Capture(format, signals, rows.eeg, rows.other, timing, ["V"] * len(raw.ch_names), events))


class _RawRows:
    """A Raw's signals as a ``Capture`` wants them. MNE takes as long for one as for all, so all are read at once."""

    def __init__(self, raw: Any, signals: Signals, format: str, facts: FileFacts, skips: list[Event]) -> None:
        self._raw, self._signals, self._format, self._facts, self._skips = raw, signals, format, facts, skips
        others = (signals.counter, signals.made_up, signals.valid, signals.intervals, *signals.markers)
        self._others = [row for row in others if row is not None]
        self._rows = list(dict.fromkeys([*signals.eeg, *signals.doubtful, *self._others]))
        self._data = _samples(raw, self._rows)

    def _volts(self, row: int) -> float:
        """In one of the file's numbers; 1 where their unit is not known."""
        return VOLTS[unit_named(self._facts.units[row]) or self._signals.unit or "V"]

    def eeg(self, rows: list[int]) -> np.ndarray:
        if rows == self._rows[: len(rows)] and not set(rows) & set(self._others):
            values = self._data[: len(rows)]  # no copy
        else:
            values = self._data[[self._rows.index(row) for row in rows]]
        for channel, row in zip(values, rows, strict=True):
            if self._facts.scales and (factor := self._volts(row) / self._facts.scales[row]) != 1:
                channel *= factor
        for skip in self._skips:
            values[:, max(skip.sample, 0) : skip.sample + round(skip.duration * self._raw.info["sfreq"])] = np.nan
        return values

    def other(self, row: int) -> np.ndarray:
        values = self._data[self._rows.index(row)].astype(np.float64)
        if self._facts.scales and self._raw.get_channel_types(picks=[row]) != ["stim"]:
            return values / self._facts.scales[row]
        if 0 < np.abs(np.nan_to_num(values)).max() < 0.1:  # typed as EEG, and so scaled from microvolts
            return values * 1e6
        if self._format in ("EDF", "BDF"):  # MNE keeps 17 bits of a trigger channel, without the sign
            negative = values >= (1 << 17) - (1 << 15 if self._format == "EDF" else 128)
            values[negative] -= 1 << 17
        return values

    def rounding(self) -> np.ndarray | float:
        """For each EEG channel, the volts by which the file's nearest value may miss zero."""
        if not self._facts.steps:
            return 0.0
        return np.array([0.51 * self._facts.steps[row] * self._volts(row) for row in self._signals.eeg])


def _samples(raw: Any, rows: list[int]) -> np.ndarray:
    """In float64; but a large file that holds no more than single precision stays so, in half the memory."""
    if raw.preload or raw.orig_format not in ("single", "short") or len(rows) * raw.n_times < _LARGE:
        return np.asarray(raw.get_data(picks=rows), dtype=np.float64)
    data, step = np.empty((len(rows), raw.n_times), np.float32), _LARGE // 64 // len(rows)
    for first in range(0, raw.n_times, step):
        data[:, first : first + step] = raw.get_data(picks=rows, start=first, stop=first + step)
    return data


def _from_epochs(epochs: Any, signals: Signals, format: str) -> Recording:
    epochs = epochs if epochs.preload else epochs.copy().load_data()
    if not len(epochs):
        raise InputError("holds no trials.")
    rows = [*signals.eeg, *signals.doubtful]
    trials, sfreq = epochs.get_data(picks=rows), float(epochs.info["sfreq"])
    names = {number: spell(name) for name, number in epochs.event_id.items()}
    codes = [names[number] for number in epochs.events[:, 2]]
    recording = from_trials(format, trials, sfreq, [signals.names[row] for row in rows], codes, epochs.tmin, "V")
    set_aside(recording, signals)
    recording.aliases = {name: str(number) for number, name in names.items()}
    # Event samples count at the rate before any decimation, which MNE keeps under a private name only.
    began = epochs.events[:, 0] / float(np.squeeze(getattr(epochs, "_raw_sfreq", sfreq))) + epochs.tmin
    recording.clock = began if _clock_is_true(trials, began, sfreq) else None
    return recording


def _clock_is_true(trials: np.ndarray, began: np.ndarray, sfreq: float) -> bool:
    """Whether trials that overlap by their event times really share samples; arrays often come with made-up times."""
    order = np.argsort(began, kind="stable")
    shifts = np.rint(np.diff(began[order]) * sfreq).astype(int)
    agreement = []
    for pair in np.flatnonzero(shifts < trials.shape[2] - 8)[:20]:
        early, late = trials[order[pair], :, shifts[pair] :], trials[order[pair + 1]]
        early, late = (part - part.mean(axis=1, keepdims=True) for part in (early, late[:, : early.shape[1]]))
        agreement.append(np.sum(early * late) > 0.8 * np.linalg.norm(early) * np.linalg.norm(late))
    return not agreement or bool(np.mean(agreement) > 0.5)
