"""A BCI2000 file's signals and stimuli as a recording."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from nasion.devices.signals import describe
from nasion.devices.units import VOLTS, unit_named
from nasion.errors import InputError
from nasion.io.bci2000.header import Header, read_header
from nasion.io.bci2000.speller import speller_of
from nasion.io.capture import Capture, to_recording, with_options
from nasion.io.events import Event, channel_events, merged
from nasion.io.label_table import LabelTable, held_table
from nasion.io.limits import check_memory
from nasion.io.options import ReadOptions
from nasion.io.recording import Recording
from nasion.io.timing import Timing

SIGNATURE = rb"\s*(BCI2000V=|HeaderLen=)"

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(.*)")
_CURSOR_STATES = ("TargetCode", "ResultCode", "Feedback")


def read_bci2000(path: Path, options: ReadOptions) -> Recording:
    header = read_header(path)
    frame = np.dtype([("eeg", header.dtype, (header.n_channels,)), ("states", np.uint8, (header.state_bytes,))])
    n_rows, left_over = divmod(path.stat().st_size - header.size, frame.itemsize)
    check_memory(n_rows * header.n_channels)
    frames = np.fromfile(path, frame, n_rows, offset=header.size)
    labels = header.values("ChannelNames")
    labels = labels if len(labels) == header.n_channels else [""] * header.n_channels
    gains, offsets = _each(header, "SourceChGain", 1.0), _each(header, "SourceChOffset", 0.0)
    # A header without gains does not say its unit.
    signals = describe(labels, units=["uV" if "SourceChGain" in header.parameters else ""] * len(labels))

    def state(name: str) -> np.ndarray:
        if name not in header.states:
            return np.zeros(n_rows, np.int64)
        bits, byte, bit = header.states[name]
        parts = frames["states"][:, byte : byte + (bit + bits + 7) // 8].astype(np.int64)
        return (parts << 8 * np.arange(parts.shape[1])).sum(axis=1) >> bit & (1 << bits) - 1

    def eeg(rows: list[int]) -> np.ndarray:
        with np.errstate(invalid="ignore"):  # a damaged float may be a signalling NaN
            return np.ascontiguousarray((frames["eeg"].T[rows] - offsets[rows, None]) * gains[rows, None])

    named = next((name for name in header.states if name.lower() == str(options.events).lower()), None)
    signals = with_options(signals, options.model_copy(update={"events": None}) if named else options)
    timing = Timing(_rate(header), own_time_base=True)
    recording = to_recording(Capture("BCI2000", signals, eeg, lambda row: frames["eeg"][:, row].astype(float), timing))
    recording.date = _date(header.value("StorageTime"))
    if named:
        recording.events, recording.idle = map(recording.at_rows, channel_events(state(named), recording.sfreq))
    elif (codes := state("StimulusCode")).any():
        stimuli = _stimuli(codes, state("StimulusBegin"), state("Flashing"), recording.sfreq)
        _add_stimuli(recording, header, stimuli, state("StimulusType"), state("PhaseInSequence"))
    elif state("TargetCode").any():
        table = held_table({name: state(name) for name in _CURSOR_STATES}, ["TargetCode"], recording.sfreq)
        recording.labels = replace(table, events=recording.at_rows(table.events))
        recording.events, recording.idle = map(recording.at_rows, channel_events(state("TargetCode"), recording.sfreq))
    if left_over:
        recording.note("unfinished-file", "its last sample is cut short, so its end may be missing.")
    return recording


def _each(header: Header, name: str, default: float) -> np.ndarray:
    """A number for each channel. A gain may have a unit, and is in microvolts without one."""
    values = header.values(name)[: header.n_channels]
    if not values or values == ["auto"]:
        return np.full(header.n_channels, default)
    parsed = [_QUANTITY.fullmatch(value) for value in values]
    if len(values) < header.n_channels or not all(parsed):
        raise InputError(f"its {name} does not have a number for each of its {header.n_channels} channels. Mend it.")
    return np.array([float(match[1]) * VOLTS[unit_named(match[2]) or "uV"] / 1e-6 for match in parsed if match])


def _rate(header: Header) -> float:
    rate = _QUANTITY.fullmatch(header.value("SamplingRate"))
    if not rate or not 0 < float(rate[1]) < 1e6:
        raise InputError("is a BCI2000 file without a SamplingRate. Copy it again.")
    return float(rate[1]) * (1000 if rate[2].lower() == "khz" else 1)


def _date(text: str) -> datetime | None:
    for form in ("%Y-%m-%dT%H:%M:%S", "%a %b %d %H:%M:%S %Y"):
        with suppress(ValueError):
            return datetime.strptime(text, form).replace(tzinfo=UTC)
    return None


def _stimuli(codes: np.ndarray, begins: np.ndarray, flashing: np.ndarray, sfreq: float) -> list[Event]:
    """A stimulus that follows itself without a pause shows only in StimulusBegin, or in the older Flashing."""
    fresh = codes != np.concatenate([[0], codes[:-1]])
    for state in (begins, flashing):
        fresh[1:] |= np.diff(state) > 0
    starts = np.flatnonzero(fresh)
    lengths = np.diff(starts, append=len(codes))
    stimuli = zip(starts.tolist(), codes[starts].tolist(), lengths.tolist(), strict=True)
    return [Event(start, str(code), length / sfreq) for start, code, length in stimuli if code]


def _add_stimuli(
    recording: Recording, header: Header, stimuli: list[Event], attended: np.ndarray, phases: np.ndarray
) -> None:
    targets = [bool(attended[stimulus.sample]) for stimulus in stimuli]
    columns = {"StimulusCode": [stimulus.code for stimulus in stimuli]}
    if "StimulusType" in header.states:
        columns["StimulusType"] = [str(int(target)) for target in targets]
    recording.labels = LabelTable(recording.at_rows(stimuli), columns, ["StimulusCode"])
    recording.keys, cues = speller_of(header, stimuli, targets, phases)
    recording.events = merged(recording.events, recording.at_rows([*cues, *stimuli]))
