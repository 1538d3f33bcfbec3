"""Which of a source's signals are EEG, counter and markers: the same for a file's columns and a stream's channels."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from nasion import electrodes
from nasion.devices.labels import eeg_among, flags_made_up, flags_valid, is_auxiliary, is_counter, is_trigger
from nasion.devices.table import GENERIC, SLOWEST, Device, identify
from nasion.devices.units import unit_named

_EEG_KINDS = ("", "eeg", "exg")
_MARKER_KIND = re.compile(r"marker|event|trigger|stim", re.I)
_POWERS = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # MNE's streams give a unit as its power of ten
_NO_UNIT = re.compile(r"|n/?a|none|unknown|raw|a\.?u\.?|counts?|ad[cu]|lsb|[-?]+|.v", re.I)


@dataclass(frozen=True)
class Signals:
    """Rows count all the signals of the source, from 0."""

    device: Device
    names: list[str]
    eeg: list[int]
    doubtful: list[int] = field(default_factory=list)  # left out as their names do not say EEG, though they may be
    markers: list[int] = field(default_factory=list)  # trigger channels
    counter: int | None = None
    made_up: int | None = None  # is other than zero where the recorder made a sample up
    valid: int | None = None  # is zero there
    unit: str | None = None  # of most of the EEG, if the source or the device table says
    intervals: int | None = None  # is n where interval marker n begins, and -n where it ends

    def counts(self, samples: np.ndarray) -> np.ndarray | None:
        """The counter's row of ``samples`` (n_signals, n_samples)."""
        return None if self.counter is None else samples[self.counter]

    def invalid(self, samples: np.ndarray | Mapping[int, np.ndarray]) -> np.ndarray | None:
        """Which of ``samples`` (n_signals, n_samples) the recorder says that it made up."""
        if self.made_up is not None:
            return samples[self.made_up] > 0.5
        return None if self.valid is None else samples[self.valid] < 0.5


def describe(
    labels: Sequence[str],
    types: Sequence[str] = (),
    units: Sequence[str] = (),
    *,
    name: str = "",
    kind: str = "",
    sfreq: float | None = None,
    device: Device | None = None,
) -> Signals:
    """What a source's signals are.

    ``labels`` has "" for a signal without one. ``types`` and ``units`` are given for each signal, if the source has
    any. ``name`` and ``kind`` are a stream's name and type. ``device`` is given where it is known by other means.
    """
    device = device or identify(labels, name, kind, sfreq)
    if not any(labels) and len(labels) in device.layouts:
        labels = device.layouts[len(labels)]
    names = [label.strip() or f"EEG{row + 1}" for row, label in enumerate(labels)]
    types = [text.strip().lower() for text in types] or [""] * len(names)
    units = [_POWERS.get(text, text.strip()) for text in units] or [""] * len(names)
    possible = [row for row, label in enumerate(names) if _may_be_eeg(label, types[row])]
    if any(unit_named(units[row]) for row in possible):  # beside volts, a signal in bpm or % is no EEG
        possible = [row for row in possible if unit_named(units[row]) or _NO_UNIT.fullmatch(units[row])]
    chosen = eeg_among([names[row] for row in possible], device.own_sites)
    eeg = [row for row, taken in zip(possible, chosen, strict=True) if taken]
    stated = Counter(filter(None, (unit_named(units[row]) for row in eeg)))

    def first(flags: Sequence[bool]) -> int | None:
        return next((row for row, flag in enumerate(flags) if flag), None)

    return Signals(
        device,
        names,
        eeg,
        doubtful=[row for row in possible if row not in eeg],
        markers=[row for row, label in enumerate(names) if _is_marker_channel(label, types[row]) and row not in eeg],
        counter=first([is_counter(label) for label in names]),
        made_up=first([flags_made_up(label) for label in names]),
        valid=first([flags_valid(label) and device is not GENERIC for label in names]),
        unit=stated.most_common(1)[0][0] if stated else device.unit,
        intervals=first([label.lower() == "markerindex" for label in names]),
    )


def _may_be_eeg(label: str, kind: str) -> bool:
    if is_auxiliary(label) or is_trigger(label):
        return False
    return kind in _EEG_KINDS or (electrodes.is_electrode(label) and not is_auxiliary(kind))


def _is_marker_channel(label: str, kind: str) -> bool:
    return is_trigger(label) or (kind in ("stim", "trigger", "trig", "marker", "markers") and not is_auxiliary(label))


def is_eeg_stream(name: str, kind: str, sfreq: float, n_channels: int, *, text: bool) -> bool:
    """Whether a stream's header says that it carries EEG, by its type or by its device."""
    if text or 0 < sfreq < SLOWEST:
        return False
    if kind.lower() in ("eeg", "exg"):
        return True
    if not sfreq or _MARKER_KIND.search(kind) or is_auxiliary(kind):
        return False
    device = identify([""] * n_channels, name, kind, sfreq)
    # OpenViBE gives every stream of samples the type "signal".
    return (kind.lower() == "data" and device.key == "unicorn") or kind.lower() == "signal" or "eeg" in kind.lower()


def is_marker_stream(kind: str, sfreq: float, n_channels: int) -> bool:
    """Whether a stream's header says that it carries markers: by its type, or as one channel without a rate."""
    return bool(_MARKER_KIND.search(kind)) or (not sfreq and n_channels == 1 and kind.lower() not in ("eeg", "exg"))
