"""The events in trigger channels and marker streams."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from nasion.devices.codes import IDLE, spell
from nasion.devices.table import GENERIC, Device

Marker = tuple[float, str]

_VALUE = re.compile(r"(marker|event|trigger|stimulus)?[ _]?(value|code)|markers?|events?|triggers?|label", re.I)
_TIME = re.compile(r"time|stamp|clock|onset|latency|duration", re.I)
_LONGEST_LAG = 10.0  # seconds by which a marker may say that its event came before it was sent
_SLOWEST_SAMPLED = 8.0  # Hz; below it, a sampled value cannot be told from events that repeat
_SHOWS_SAMPLING = 16  # samples in a row at the stated pace
_PAUSE = 1.0  # seconds for which a sampled stream is never silent


def _masked(values: np.ndarray, device: Device) -> np.ndarray:
    codes = np.rint(np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0)).astype(np.int64)
    codes[codes == device.trigger_idle] = 0
    if device.trigger_mask:
        codes[codes > 0] &= device.trigger_mask
    return codes


def trigger_codes(values: np.ndarray, device: Device = GENERIC) -> np.ndarray:
    """A whole trigger channel as codes, with 0 between events. An analogue signal gives none."""
    codes = _masked(values, device)
    if np.mean(codes[1:] != codes[:-1]) > 0.5 and len(np.unique(codes)) > 256:
        return np.zeros_like(codes)
    if np.mean(codes > 0xFF) > 0.95:  # unconnected trigger lines stay high
        codes[codes > 0] &= ~(np.bitwise_and.reduce(codes[codes > 0]) & ~0xFF)
    return codes


class TriggerChannel:
    """Follows a trigger channel through chunks. A value that is held is one event."""

    def __init__(self, device: Device = GENERIC) -> None:
        self._device = device
        self._last = 0
        self._stuck = ~0xFF  # the lines above the low byte that have been high all along

    def push(self, values: np.ndarray) -> list[tuple[int, str]]:
        """The place in ``values`` and the code of each event that begins there."""
        if not len(values):
            return []
        codes = _masked(values, self._device)
        stuck = np.bitwise_and.accumulate(np.concatenate([[self._stuck], np.maximum(codes, 0)]))
        changed = np.diff(codes, prepend=self._last) != 0
        self._last, self._stuck = int(codes[-1]), int(stuck[-1])
        codes &= ~stuck[1:]
        return [(place, str(codes[place])) for place in np.flatnonzero(changed & (codes != 0)).tolist()]


class MarkerStream:
    """Follows a stream of markers through chunks.

    ``labels`` has one for each channel, "" where it has none. Of several channels, the one that is labelled as the
    value is the code, or else the only one that is no clock. Otherwise the first is, and a second marker holds them
    all, as in ``left/3``.
    """

    def __init__(self, labels: Sequence[str], sfreq: float = 0.0, *, text: bool = False) -> None:
        self._labels = [re.sub(r"[ _]", "", label.lower()) for label in labels]
        self._period = 1 / sfreq if sfreq > 0 and not text else 0.0
        self._channels: list[int] | None = None
        self._last: np.ndarray | None = None
        self._last_stamp = -np.inf
        self._paced = 0  # samples that came at the stated pace since the last pause
        self._has_idled = False

    def push(self, samples: Any, stamps: np.ndarray) -> list[Marker]:
        """The markers in ``samples`` (n_samples, n_channels), which are numbers, texts or bytes."""
        if not len(stamps):
            return []
        if self._channels is None:
            self._channels = self._code_channels(samples[0])
        rows = self._new_values(np.asarray(samples), stamps) if self._period else range(len(stamps))
        markers = []
        for row in rows:
            time = float(stamps[row]) - self._lag(samples[row])
            codes = [spell(samples[row][channel]) for channel in self._channels]
            if codes[0]:
                markers.append((time, codes[0]))
            if any(code not in ("", IDLE) for code in codes[1:]):
                markers.append((time, "/".join(codes)))
        return markers

    def _code_channels(self, sample: Sequence[Any]) -> list[int]:
        labels = self._labels if len(self._labels) == len(sample) else [""] * len(sample)
        if valued := [channel for channel, label in enumerate(labels) if _VALUE.fullmatch(label)]:
            return valued[:1]
        clocks = [bool(_TIME.search(label)) or _is_unix(value) for label, value in zip(labels, sample, strict=True)]
        return [channel for channel, clock in enumerate(clocks) if not clock] or [0]

    def _lag(self, sample: Sequence[Any]) -> float:
        """Emotiv's markers of three channels say when their event was, and when they were sent."""
        if len(sample) != 3 or self._channels != [1] or not (_is_unix(sample[0]) and _is_unix(sample[2])):
            return 0.0
        lag = float(sample[2]) - float(sample[0])
        return lag if 0 <= lag < _LONGEST_LAG else 0.0

    def _new_values(self, samples: np.ndarray, stamps: np.ndarray) -> list[int]:
        """The rows that are events, in a stream that states a rate: it may sample a value, or send only at events."""
        values = np.nan_to_num(samples[:, self._channels].astype(np.float64))
        before = np.concatenate([np.zeros_like(values[:1]) if self._last is None else self._last, values[:-1]])
        steps = np.diff(stamps, prepend=self._last_stamp)
        idle, on_pace = ~values.any(axis=1), steps <= 1.5 * self._period
        has_idled = self._has_idled | np.logical_or.accumulate(idle)
        if self._period > 1 / _SLOWEST_SAMPLED:
            on_pace &= has_idled & (steps >= 0.5 * self._period)
        paced = self._paced + np.cumsum(on_pace)
        paced -= np.maximum.accumulate(np.where(steps > max(_PAUSE, 1.5 * self._period), paced, 0))
        sampled = on_pace | (paced >= _SHOWS_SAMPLING)
        held = (values == before).all(axis=1)
        first = np.isinf(steps)
        self._last, self._last_stamp = values[-1:], float(stamps[-1])
        self._paced, self._has_idled = int(paced[-1]), bool(has_idled[-1])
        return np.flatnonzero(~((sampled | first) & (held | idle))).tolist()


def _is_unix(value: Any) -> bool:
    try:
        return 1e9 < float(value) < 4e9 or 1e12 < float(value) < 4e12
    except ValueError:
        return False
