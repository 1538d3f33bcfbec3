"""A recording as MNE's Raw or Epochs."""

import re
import warnings
from typing import Any

import mne
import numpy as np

from nasion.io.events import GAP, Event
from nasion.io.mne_objects import is_placed
from nasion.io.recording import Recording


def to_mne(recording: Recording) -> Any:
    """Raw, or Epochs where the file held trials of one length."""
    info = info_of(recording)
    lengths = np.diff(recording.edges)
    if recording.tmin is not None and len(set(lengths)) == 1 and len(recording.events) == len(lengths):
        return _to_epochs(recording, info, recording.tmin)
    blanks = _blank_stretches(recording)
    raw = mne.io.RawArray(_without_blanks(recording), info, verbose="error")
    marks = [event for event in recording.events if 0 <= event.sample < recording.n_samples]
    marks += [*blanks, *(Event(int(sample), GAP) for sample in recording.breaks)]
    if marks:
        samples, codes, durations = zip(*marks, strict=True)
        lasts = np.minimum(durations, (recording.n_samples - np.array(samples)) / recording.sfreq)
        raw.annotations.append(np.array(samples) / recording.sfreq, lasts, codes)  # set_annotations copies them twice
    return raw


def info_of(recording: Recording) -> Any:
    """MNE's Info, with the file's date, bad channels and montage."""
    info = mne.create_info(recording.channels, recording.sfreq, "eeg")
    name_of = {recording.label_of.get(name, name): name for name in recording.channels}
    info["bads"] = [name for label, name in name_of.items() if label in recording.bads]
    if recording.date:
        info.set_meas_date(recording.date)
    if recording.mne_info is not None:
        _copy_montage(recording.mne_info, info, name_of)
    return info


def _copy_montage(source: Any, info: Any, name_of: dict[str, str]) -> None:
    placed = [channel for channel in source["chs"] if channel["ch_name"] in name_of and is_placed(channel)]
    if not placed:
        return
    points = source["dig"] or []
    n_electrodes = sum(point["kind"] == mne.io.constants.FIFF.FIFFV_POINT_EEG for point in points)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about missing fiducials, which is how the file has it
        # The fiducials and the head's shape come from the digitised points, and the electrodes from the channels.
        digitised = mne.channels.DigMontage(dig=points, ch_names=list(map(str, range(n_electrodes))))
        positions = digitised.get_positions() if points else {}
        positions["ch_pos"] = {name_of[channel["ch_name"]]: channel["loc"][:3] for channel in placed}
        positions["coord_frame"] = "head"
        info.set_montage(mne.channels.make_dig_montage(**positions), on_missing="ignore", verbose="error")


def _blank_stretches(recording: Recording) -> list[Event]:
    stretches = np.split(recording.blank_inside, np.flatnonzero(np.diff(recording.blank_inside) > 1) + 1)
    return [Event(int(part[0]), GAP, len(part) / recording.sfreq) for part in stretches if len(part)]


def _without_blanks(recording: Recording) -> np.ndarray:
    """The samples with a straight line through each blank stretch, since NaN would spread in MNE's filters."""
    if not len(recording.blank):
        return recording.data
    data, known = recording.data.copy(), np.delete(np.arange(recording.n_samples), recording.blank)
    for channel in data:
        channel[recording.blank] = np.interp(recording.blank, known, channel[known]) if len(known) else 0.0
    if recording.padding is not None and len(recording.padding) == len(data):
        data[:, -recording.padding.shape[1] :] = recording.padding
    return data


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
