"""Arrays, continuous or cut into trials, as ``[read]`` describes them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nasion.devices.codes import spell
from nasion.devices.signals import Signals, describe
from nasion.errors import InputError, listing, suggest
from nasion.io.capture import Capture, set_aside, to_recording, with_options
from nasion.io.events import Event, channel_events
from nasion.io.matlab import PICKLED
from nasion.io.options import ReadOptions, names_sidecar
from nasion.io.recording import Recording, from_trials
from nasion.io.timing import Timing
from nasion.io.unnamed import by_content

_USUAL = {
    "sfreq": ("sfreq", "fs", "srate", "sampling_rate", "samplerate", "fsample"),
    "channel_names": ("channel_names", "ch_names", "channels"),
    "events": ("events", "trig", "trigger", "triggers", "labels", "label", "markers", "marker", "y"),
}
_MOST_CHANNELS = 512


def from_variables(variables: Mapping[str, Any], options: ReadOptions, format: str) -> Recording:
    name = _signal_name(variables, options)
    signal = np.asarray(variables[name])
    others = {other: value for other, value in variables.items() if other != name}
    stated = _setting("sfreq", options.sfreq, others)
    names = _setting("channel_names", options.channel_names, others)
    codes = None if names_sidecar(options.events) else _codes(_setting("events", options.events, others))
    if signal.ndim == 2 and codes is not None and codes.dtype.kind in "SUO" and codes.shape == (min(signal.shape),):
        names, codes = codes if names is None else names, None  # its "labels" are those of the channels
    names = None if names is None else [spell(item) for item in np.ravel(names).tolist()]
    axes = list(options.axes or _guess_axes(signal.shape, names, codes))
    signal = _in_order(signal, axes, name)
    n_channels = signal.shape[-2]
    if names is not None and len(names) != n_channels:
        if signal.ndim > 2 or not isinstance(options.channel_names, list):
            raise InputError(f'"{name}" has {n_channels} channels, but [read] channel_names has {len(names)}.')
        names = None  # they may be those of the rows that turn out to be EEG
    signals = _signals(names or [""] * n_channels, given=isinstance(options.channel_names, list))
    if signal.ndim == 2:
        sfreq = None if stated is None else _rate(stated, variables)
        return _continuous(format, signal, signals if names else None, codes, sfreq, options, variables)
    labels = _trial_labels(codes, signal.shape[:-2], by_class="class" in axes)
    signals = _with_listed_eeg(signals, options)
    trials, rows = signal.reshape(-1, *signal.shape[-2:]), [*signals.eeg, *signals.doubtful]
    trials = trials if rows == list(range(n_channels)) else trials[:, rows]
    channels = [signals.names[row] for row in rows]
    recording = from_trials(format, trials, _rate(stated, variables), channels, labels, options.tmin or 0.0, None)
    set_aside(recording, signals)
    return recording


def _in_order(signal: np.ndarray, axes: Sequence[str], name: str) -> np.ndarray:
    """The array with channels and time as its last two axes, and the classes before those."""
    if len(axes) == signal.ndim + 1 and axes[-1] in ("block", "trial"):  # MATLAB drops a last axis of length 1
        signal = signal[..., None]
    if len(axes) != signal.ndim or len(set(axes)) != len(axes) or "time" not in axes:
        raise InputError(f'[read] axes must name each axis of "{name}" {signal.shape} once, "time" among them.')
    order = [axis for axis in ("block", "trial", "class", "channel", "time") if axis in axes]
    signal = signal.transpose([axes.index(axis) for axis in order])
    signal = signal if "channel" in axes else signal[..., None, :]
    if signal.shape[-2] > _MOST_CHANNELS:
        raise InputError(f'"{name}" would have {signal.shape[-2]:,} channels. Give its axes in order under [read].')
    return signal


def _trial_labels(codes: np.ndarray | None, shape: tuple[int, ...], *, by_class: bool) -> list[str]:
    """A label for each trial. ``shape`` is that of the trials, whose last axis is the class if ``by_class``."""
    n_trials = math.prod(shape)
    if by_class and (codes is None or len(codes) != n_trials):
        of_classes = codes if codes is not None and codes.shape == shape[-1:] else np.arange(1, shape[-1] + 1)
        codes = np.resize(of_classes, n_trials)
    if codes is None:
        return ["trial"] * n_trials
    if codes.shape != (n_trials,):
        raise InputError(f"has {n_trials} trials, but [read] events has the shape {codes.shape}; give a label each.")
    return [spell(code) for code in codes.tolist()]


def _signals(names: list[str], given: bool) -> Signals:
    """Names that the user has ``given`` are all kept for now, since they are checked as any file's are."""
    signals = replace(describe(names), unit=None)
    if not signals.eeg:
        raise InputError(f"has no EEG channel among {listing(names)}. Set channel_names under [read].")
    return replace(signals, eeg=list(range(len(names))), doubtful=[]) if given and any(names) else signals


def _with_listed_eeg(signals: Signals, options: ReadOptions) -> Signals:
    return with_options(signals, ReadOptions(signal=options.signal)) if isinstance(options.signal, list) else signals


def _continuous(
    format: str,
    signal: np.ndarray,
    signals: Signals | None,
    codes: np.ndarray | None,
    sfreq: float | None,
    options: ReadOptions,
    variables: Mapping[str, Any],
) -> Recording:
    timing, doubt = Timing(sfreq, own_time_base=True), ""
    if signals is None:
        layout, signals, doubt = by_content(signal, options)
        if layout:
            stamps = None if layout.time is None else np.asarray(signal[layout.time], np.float64)
            timing = Timing(sfreq or layout.sfreq, stamps)
    signals = _with_listed_eeg(signals, options)
    if not signals.eeg:
        raise InputError("has only counters and clocks, and no EEG. Name the right variable under [read] as signal.")
    rate = timing.sfreq = timing.sfreq or _rate(None, variables)

    def eeg(rows: list[int]) -> np.ndarray:
        return np.ascontiguousarray(signal[rows], np.float64)

    events, idle = ([], []) if codes is None else _continuous_events(codes, signal.shape[1], rate)
    signals = signals if codes is None else replace(signals, markers=[])
    capture = Capture(format, signals, eeg, lambda row: eeg([row])[0], timing, events=events, codes=signal.__getitem__)
    recording = to_recording(capture)
    recording.idle = recording.idle or recording.at_rows(idle)
    if doubt and not isinstance(options.signal, list):
        recording.note("assumed-columns", f"{doubt}. If that is wrong, set `channels`, or channel_names under [read].")
    return recording


def _codes(value: Any) -> np.ndarray | None:
    try:
        return None if value is None else np.atleast_1d(np.squeeze(value))
    except ValueError:
        raise InputError("its events are lists of different lengths. Save them as one plain array.") from None


def _contents(variables: Mapping[str, Any]) -> str:
    shapes = {name: PICKLED if value is PICKLED else getattr(value, "shape", "") for name, value in variables.items()}
    return f"It holds {listing(f'{name} {shape}'.strip() for name, shape in shapes.items())}."


def _signal_name(variables: Mapping[str, Any], options: ReadOptions) -> str:
    numeric = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 1
    }
    if isinstance(options.signal, str):
        if options.signal not in numeric:
            raise InputError(f'has no array of numbers "{options.signal}" for [read] signal. {_contents(variables)}')
        return options.signal
    ranked = sorted(numeric, key=lambda name: -numeric[name].size)
    if not ranked or (len(ranked) > 1 and numeric[ranked[1]].size > numeric[ranked[0]].size / 2):
        raise InputError(f"which variable is the EEG? {_contents(variables)} Name it under [read] as signal.")
    return ranked[0]


def _setting(key: str, given: Any, variables: Mapping[str, Any]) -> Any:
    """A ``[read]`` value, the variable that it names, or the one variable with a usual name for it."""
    if isinstance(given, str):
        if given not in variables:
            raise InputError(f'has no variable "{given}", which [read] {key} names. {suggest(given, variables)}')
        if variables[given] is PICKLED:
            raise InputError(f'[read] {key} names "{given}" {PICKLED}. Save it as a plain array.')
        return variables[given]
    usual = [
        name
        for name, value in variables.items()
        if value is not PICKLED and name.rpartition(".")[2].lower() in _USUAL[key]
    ]
    return variables[usual[0]] if given is None and len(usual) == 1 else given


def _rate(value: Any, variables: Mapping[str, Any]) -> float:
    rate = np.ravel(value)
    if rate.size != 1 or rate.dtype.kind not in "iuf" or not 0 < rate[0] <= 1e6:
        raise InputError(f"does not say its sampling rate. {_contents(variables)} Set sfreq under [read].")
    return float(rate[0])


def _guess_axes(shape: tuple[int, ...], names: list[str] | None, codes: np.ndarray | None) -> list[str]:
    if len(shape) == 1:
        return ["time"]
    if len(shape) == 2 and shape[0] != shape[1]:
        return ["channel", "time"] if shape[0] < shape[1] else ["time", "channel"]
    if len(shape) == 3:
        fitting = [
            [("trial" if axis == trial else "channel" if axis == channel else "time") for axis in range(3)]
            for trial in range(3)
            for channel in range(3)
            if trial != channel
            and (codes is None or shape[trial] == len(codes))
            and (shape[channel] == len(names) if names else 2 * shape[channel] <= shape[3 - trial - channel])
        ]
        if len(fitting) == 1:
            return fitting[0]
    example = '["trial", "channel", "time"]' if len(shape) < 4 else '["class", "channel", "time", "block"]'
    raise InputError(f"the axes of its array {shape} are ambiguous. Name them under [read], as in axes = {example}.")


def _continuous_events(codes: np.ndarray, n_samples: int, sfreq: float) -> tuple[list[Event], list[Event]]:
    if codes.shape == (n_samples,):
        return channel_events(codes, sfreq)
    tables = [codes, codes.T] if codes.ndim == 2 and codes.dtype.kind in "iuf" else []
    # Sample numbers are whole, and rise.
    tables = [t for t in tables if t.shape[1] in (2, 3) and not (t[:, 0] % 1).any() and (t[1:, 0] >= t[:-1, 0]).all()]
    if len(tables) == 1:
        return [Event(int(row[0]), spell(row[-1])) for row in tables[0].tolist()], []
    raise InputError(
        f"its events have the shape {codes.shape}. [read] events must name a code for each of the "
        f"{n_samples:,} samples, or rows of a sample number and a code."
    )
