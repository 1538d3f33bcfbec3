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
    if "eeg" not in kinds:  # some converters type every channel as "misc"
        kinds = [
            "eeg" if kind == "misc" and electrodes.is_electrode(name) else kind
            for name, kind in zip(names, kinds, strict=True)
        ]
    kinds = [kind if kind in ("eeg", "stim") else "misc" for kind in kinds]
    signals = describe(names, kinds, facts.units, sfreq=float(source.info["sfreq"]))
    # A signal whose place on the scalp is given is EEG, whatever its name.
    places = {row: source.info["chs"][row]["loc"][:3] for row in signals.doubtful}
    placed = [
        row
        for row, place in places.items()
        if np.isfinite(place).all() and place.any() and not names_a_sensor(names[row])
    ]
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


def _from_raw(raw: Any, signals: Signals, format: str, facts: FileFacts) -> Recording:
    sfreq, notes = float(raw.info["sfreq"]), raw.annotations
    samples = n_samples_each(notes.onset - raw.first_time, sfreq).tolist()
    marks = [
        Event(sample, spell(text), float(lasts))
        for sample, text, lasts in zip(samples, notes.description, notes.duration, strict=True)
    ]
    cuts = {event.sample for event in marks if _BREAK.fullmatch(event.code)} | set(facts.breaks)
    skips = [event for event in marks if event.code in ("BAD_ACQ_SKIP", GAP)]
    # Reading a file takes as long for one signal as for all, so all that are needed come at once.
    others = [signals.counter, signals.made_up, signals.valid, *signals.markers]
    needed = list(dict.fromkeys(row for row in [*signals.eeg, *signals.doubtful, *others] if row is not None))
    data = _samples(raw, needed)
    units = [unit_named(text) or signals.unit for text in facts.units]
    # What turns MNE's numbers into volts, or leaves those of an unknown unit as the file has them.
    factors = [VOLTS[unit or "V"] / scale for unit, scale in zip(units, facts.scales, strict=True)]

    def eeg(rows: list[int]) -> np.ndarray:
        first = rows == needed[: len(rows)] and not set(rows) & set(others)
        values = data[: len(rows)] if first else data[[needed.index(row) for row in rows]]
        for channel, row in zip(values, rows, strict=True):
            if factors and factors[row] != 1:
                channel *= factors[row]
        for skip in skips:
            values[:, max(skip.sample, 0) : skip.sample + round(skip.duration * sfreq)] = np.nan
        return values

    def other(row: int) -> np.ndarray:
        values = data[needed.index(row)].astype(np.float64)
        if 0 < np.abs(np.nan_to_num(values)).max() < 0.1 or (facts.scales and raw.get_channel_types()[row] != "stim"):
            return values / (facts.scales[row] if facts.scales else 1e-6)  # typed as EEG, and so scaled to volts
        if format in ("EDF", "BDF") and row in signals.markers:  # MNE keeps 17 bits of them, without the sign
            return np.where(values >= (1 << 17) - (1 << 15 if format == "EDF" else 128), values - (1 << 17), values)
        return values

    breaks = np.array(sorted(cut for cut in cuts if 0 < cut < raw.n_times), dtype=int)
    rounding = (
        np.array([0.51 * facts.steps[row] * VOLTS[units[row] or "V"] for row in signals.eeg]) if facts.steps else 0.0
    )
    timing = Timing(sfreq, breaks=breaks, own_time_base=True, zero_within=rounding)
    events = sorted(
        [*facts.events, *(event for event in marks if not _BREAK.fullmatch(event.code))], key=lambda event: event.sample
    )
    return to_recording(Capture(format, signals, eeg, other, timing, ["V"] * len(raw.ch_names), events))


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
