"""MNE's Raw and Epochs to recordings, and back."""

import re
from typing import Any

import mne
import numpy as np

from nasion import electrodes
from nasion.devices.codes import spell
from nasion.dsp.resampling import n_samples_each
from nasion.errors import InputError, listing
from nasion.io.events import Event, channel_events, merged
from nasion.io.options import ReadOptions
from nasion.io.recording import Recording, from_trials
from nasion.io.sidecars import is_sidecar

GAP = "BAD_gap"
_BREAK = re.compile(r"BAD_gap|BAD_ACQ_SKIP|(BAD |EDGE )?boundary|New Segment/?.*", re.I)


def from_mne(source: Any, options: ReadOptions, format: str = "MNE") -> Recording:
    eeg = _eeg_rows(source, options)
    convert = _from_epochs if isinstance(source, mne.BaseEpochs) else _from_raw
    recording = convert(source, eeg, options, format)
    recording.ignored = [name for row, name in enumerate(source.ch_names) if row not in eeg]
    if marked := [name for name in source.info["bads"] if name in recording.channels]:
        recording.note("bad-channel", f"{listing(marked)} marked as bad, yet read. Leave them out of `channels`.")
    return recording


def _eeg_rows(source: Any, options: ReadOptions) -> list[int]:
    names, kinds = source.ch_names, source.get_channel_types()
    if isinstance(options.signal, list):
        return [_row(name, names, "signal") for name in options.signal]
    rows = [row for row, name in enumerate(names) if kinds[row] == "eeg" and not electrodes.is_auxiliary(name)]
    rows = rows or [row for row, name in enumerate(names) if kinds[row] == "misc" and electrodes.is_electrode(name)]
    if not rows:
        raise InputError(f"has no EEG channel among {listing(names)}. Name them under [read] as signal = [...].")
    return [row for row in rows if names[row] != options.events]


def _row(name: str | int, names: list[str], key: str) -> int:
    row = electrodes.find(str(name), names)
    if row is None:
        raise InputError(f'has no channel "{name}", which [read] {key} names. It has {listing(names, 32)}.')
    return row


def _from_raw(raw: Any, eeg: list[int], options: ReadOptions, format: str) -> Recording:
    sfreq = float(raw.info["sfreq"])
    data = np.asarray(raw.get_data(picks=eeg), dtype=np.float64)
    notes = raw.annotations
    samples = n_samples_each(notes.onset - raw.first_time, sfreq).tolist()
    marks = [
        Event(sample, spell(text), float(lasts))
        for sample, text, lasts in zip(samples, notes.description, notes.duration, strict=True)
    ]
    recording = Recording(format, data, sfreq, [raw.ch_names[row] for row in eeg])
    recording.events = [event for event in marks if not _BREAK.fullmatch(event.code)]
    cuts = {event.sample for event in marks if _BREAK.fullmatch(event.code)}
    recording.breaks = np.array(sorted(cut for cut in cuts if 0 < cut < raw.n_times), dtype=int)
    for skip in (event for event in marks if event.code == "BAD_ACQ_SKIP"):
        data[:, skip.sample : skip.sample + round(skip.duration * sfreq)] = np.nan
    for row in _trigger_rows(raw, options):
        events, recording.idle = channel_events(_trigger_codes(raw.get_data(picks=[row])[0], format), sfreq)
        recording.events = merged(recording.events, events)
    return recording


def _trigger_rows(raw: Any, options: ReadOptions) -> list[int]:
    names = raw.ch_names
    if options.events and not is_sidecar(options.events):
        return [_row(options.events, names, "events")]
    kinds = raw.get_channel_types()
    rows = [row for row, name in enumerate(names) if kinds[row] == "stim" or electrodes.is_trigger(name)]
    # Neuromag files hold each bit in a channel of its own, beside their sum.
    return [row for row in rows if names[row] in ("STI 014", "STI101")][:1] or rows


def _trigger_codes(values: np.ndarray, format: str) -> np.ndarray:
    values = np.nan_to_num(values)
    if 0 < np.abs(values).max() < 0.1:  # typed as EEG, and so scaled from microvolts
        values = values * 1e6
    codes = np.rint(values).astype(np.int64)
    if np.mean(codes[1:] != codes[:-1]) > 0.5 and len(np.unique(codes)) > 256:
        return np.zeros_like(codes)  # an analogue signal, not codes
    if format in ("EDF", "BDF"):  # MNE keeps 17 bits of them, without the sign
        codes[codes >= (1 << 17) - (1 << 15 if format == "EDF" else 128)] -= 1 << 17
    if format == "BDF":
        codes[codes > 0] &= 0xFFFF  # BioSemi keeps the amplifier's own state in the higher bits
    if np.mean(codes > 0xFF) > 0.5:  # unconnected trigger lines stay high
        codes &= ~(np.bitwise_and.reduce(codes[codes > 0]) & ~0xFF)
    return codes


def _from_epochs(epochs: Any, eeg: list[int], options: ReadOptions, format: str) -> Recording:
    epochs = epochs if epochs.preload else epochs.copy().load_data()
    if not len(epochs):
        raise InputError("holds no trials.")
    trials, sfreq = epochs.get_data(picks=eeg), float(epochs.info["sfreq"])
    names = {number: spell(name) for name, number in epochs.event_id.items()}
    codes = [names[number] for number in epochs.events[:, 2]]
    recording = from_trials(format, trials, sfreq, [epochs.ch_names[row] for row in eeg], codes, epochs.tmin, "V")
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


def to_mne(recording: Recording) -> Any:
    """Raw, or Epochs where the file held trials of one length."""
    info = mne.create_info(recording.channels, recording.sfreq, "eeg")
    lengths = np.diff(recording.edges)
    if recording.tmin is not None and len(set(lengths)) == 1 and len(recording.events) == len(lengths):
        return _to_epochs(recording, info, recording.tmin)
    raw = mne.io.RawArray(recording.data, info, verbose="error")
    marks = [event for event in recording.events if 0 <= event.sample < recording.n_samples]
    marks += [Event(int(sample), GAP) for sample in recording.breaks]
    if marks:
        samples, codes, durations = map(np.array, zip(*marks, strict=True))
        lasts = np.minimum(durations, (recording.n_samples - samples) / recording.sfreq)
        raw.annotations.append(samples / recording.sfreq, lasts, codes)  # set_annotations would copy them twice
    return raw


def _to_epochs(recording: Recording, info: Any, tmin: float) -> Any:
    codes = [event.code for event in recording.events]
    spelt = {code: recording.aliases.get(code, code) for code in sorted(set(codes))}
    whole = all(re.fullmatch(r"-?\d{1,9}", number) for number in spelt.values())
    numbers = {code: int(number) if whole else place + 1 for place, (code, number) in enumerate(spelt.items())}
    samples = np.rint((recording.seconds(recording.edges[:-1]) - tmin) * recording.sfreq).astype(int)
    if samples.min() < 0 or len(set(samples)) < len(samples):
        samples = recording.edges[:-1]
    events = np.column_stack([samples, np.zeros_like(samples), [numbers[code] for code in codes]])
    trials = recording.data.reshape(len(recording.channels), len(codes), -1).transpose(1, 0, 2)
    return mne.EpochsArray(trials, info, events, tmin, numbers, verbose="error")
