"""Lab Streaming Layer, through mne-lsl."""

import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from nasion import electrodes
from nasion.devices.units import unit_named
from nasion.errors import InputError, listing, require, warn
from nasion.io.events import IDLE, channel_events, spell
from nasion.live.source import Chunk, Marker

_LOOK = 1.0  # seconds that one search for streams takes
_WAIT = 0.05
_MOST_SECONDS = 1.0  # of signal in one chunk
_POWERS = {"0": "V", "-3": "mV", "-6": "uV"}  # MNE writes a unit as its power of ten


@cache
def lsl() -> ModuleType:
    module = require("mne_lsl.lsl", "live", "Live streaming")
    require("mne_lsl", "live", "Live streaming").set_log_level("error")
    return module


def open_outlet(name: str, kind: str, sfreq: float = 0.0, channels: Sequence[str] = ()) -> Any:
    """An outlet of EEG in microvolts, or without ``channels`` one of strings."""
    info = lsl().StreamInfo(
        name, kind, len(channels) or 1, sfreq, "float64" if channels else "string", f"nasion:{name}"
    )
    if channels:
        info.set_channel_names(list(channels))
        info.set_channel_types("eeg")
        info.set_channel_units("microvolts")
    return lsl().StreamOutlet(info, max_buffered=3600)


class Inlet:
    """One stream, with its stamps on this machine's clock."""

    def __init__(self, info: Any) -> None:
        self.uid, self._remote = info.uid, info.hostname != socket.gethostname()
        self.inlet = lsl().StreamInlet(info, max_buffered=360)
        self.inlet.open_stream(timeout=10)
        self._offset = 0.0
        self.synchronise()

    def synchronise(self) -> None:
        if self._remote:
            with suppress(TimeoutError, RuntimeError):
                self._offset = self.inlet.time_correction(timeout=2)

    def pull(self, wait: float, most: int) -> tuple[Any, np.ndarray]:
        """Up to ``most`` samples, as soon as there is one. A lost stream gives none."""
        try:
            samples, times = self.inlet.pull_chunk(0.0, most)
            if not len(times) and wait:
                samples, times = self.inlet.pull_chunk(wait, 1)
        except RuntimeError:
            time.sleep(wait)
            return [], np.zeros(0)
        return samples, np.asarray(times) + self._offset


class Markers:
    """Listens to marker streams, also to those that start later."""

    def __init__(self, name: str | None, seen: list[Any], companion: str = "") -> None:
        self._name = name or (companion if any(info.name == companion for info in seen) else None)
        self._inlets: dict[str, Inlet] = {}
        self._last: dict[str, Marker] = {}
        self.seen = seen
        self._connect()
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    @property
    def found(self) -> bool:
        return bool(self._inlets)

    def pull(self) -> list[Marker]:
        markers = []
        for key, inlet in list(self._inlets.items()):
            samples, times = inlet.pull(0.0, 1024)
            if len(times):
                new = [(float(at), spell(sample[0])) for at, sample in zip(times, samples, strict=True)]
                codes = [self._last.get(key, (0.0, IDLE))[1], *(code for _, code in new)]
                if inlet.inlet.sfreq and inlet.inlet.dtype != "string":  # a sampled stream holds its value, or zero
                    fresh = [
                        marker for marker, before in zip(new, codes, strict=False) if marker[1] not in (before, IDLE)
                    ]
                else:  # a restarted stream may repeat its last marker
                    fresh = [marker for marker in new if marker[1] and marker != self._last.get(key)]
                markers += fresh
                self._last[key] = new[-1]
        return markers

    def close(self) -> None:
        self._closed.set()
        self._watcher.join(3 * _LOOK)

    def _watch(self) -> None:
        while not self._closed.wait(_LOOK):
            self.seen = lsl().resolve_streams(_LOOK)
            self._connect()

    def _connect(self) -> None:
        for info in self.seen:
            wanted = info.name == self._name if self._name else info.stype.lower() in ("markers", "marker", "events")
            # liblsl itself finds a restarted stream again, if that has a source id.
            key = f"{info.name} {info.source_id or info.uid}"
            if key in self._inlets:
                self._inlets[key].synchronise()
            elif wanted:
                with suppress(TimeoutError, RuntimeError):
                    self._inlets[key] = Inlet(info)


class LslSource:
    def __init__(self, name: str | None, markers: str | None, patience: float) -> None:
        info, seen = _find(name, patience)
        self.name, self.sfreq = info.name, float(info.sfreq)
        self._markers = Markers(markers, seen, f"{info.name}-markers")
        self._inlet, self.signals, kinds, units = _open(info)
        self.eeg = [row for row, signal in enumerate(self.signals) if electrodes.is_eeg(signal, kinds[row])]
        if not self.eeg:
            raise InputError(f'The stream "{self.name}" has no EEG channel among {listing(self.signals)}.')
        self.unit = unit_named(units[self.eeg[0]]) or _POWERS.get(units[self.eeg[0]])
        self._triggers = {row: 0.0 for row, signal in enumerate(self.signals) if electrodes.is_trigger(signal)}
        self._last_sample_at = self._synchronised = time.monotonic()

    @property
    def has_markers(self) -> bool:
        return self._markers.found or bool(self._triggers)

    def read(self) -> Chunk:
        samples, times = self._inlet.pull(_WAIT, max(round(_MOST_SECONDS * self.sfreq), 1))
        chunk = Chunk(np.array(samples, dtype=np.float64).reshape(-1, len(self.signals)).T, times, self._markers.pull())
        now = time.monotonic()
        if not len(times):
            if now - self._last_sample_at > 2 * _LOOK:
                self._reconnect()
            return chunk
        self._last_sample_at, chunk.backlog = now, self._inlet.inlet.samples_available
        if now - self._synchronised > 5:
            self._synchronised = now
            self._inlet.synchronise()
        for row, before in self._triggers.items():
            held = channel_events(np.concatenate([[before], chunk.samples[row]]), self.sfreq)[0]
            chunk.markers += [(float(times[event.sample - 1]), event.code) for event in held if event.sample]
            self._triggers[row] = chunk.samples[row, -1]
        return chunk

    def _reconnect(self) -> None:
        self._last_sample_at = time.monotonic()
        for info in self._markers.seen:
            if info.name == self.name and info.uid != self._inlet.uid:
                with suppress(InputError):
                    inlet, signals, _, _ = _open(info)
                    if sorted(signals) == sorted(self.signals) and signals != self.signals:
                        break
                    if signals == self.signals and info.sfreq == self.sfreq:
                        self._inlet = inlet
                        warn("restarted-stream", f'The stream "{self.name}" started anew, and is read again.')
                        return
                    break
        else:
            return
        raise InputError(f'The stream "{self.name}" started anew with other channels or another rate. Start again.')

    def close(self) -> None:
        self._markers.close()


def _open(info: Any) -> tuple[Inlet, list[str], list[str], list[str]]:
    """An inlet, with the name, type and unit of each of its channels."""
    try:
        inlet = Inlet(info)
        full = inlet.inlet.get_sinfo(timeout=10)
    except (TimeoutError, RuntimeError):
        raise InputError(f'The stream "{info.name}" was found but does not answer. Check the firewall.') from None
    described, channel = [], full.desc.child("channels").child("channel")
    for row in range(info.n_channels):
        described.append(
            (channel.child_value("label") or f"EEG{row + 1}", channel.child_value("type"), channel.child_value("unit"))
        )
        channel = channel.next_sibling()
    names, kinds, units = map(list, zip(*described, strict=True))
    return inlet, electrodes.canonical_names(names), kinds, units


def _find(name: str | None, patience: float) -> tuple[Any, list[Any]]:
    """The one EEG stream, and all streams that were seen with it."""
    deadline = time.monotonic() + patience
    while True:
        seen = lsl().resolve_streams(_LOOK)
        signals = [info for info in seen if info.sfreq and info.dtype != "string"]
        found = [info for info in signals if (info.name == name if name else info.stype.lower() in ("eeg", "exg"))]
        if len(found) == 1:
            return found[0], seen
        described = listing(f'"{info.name}" ({info.stype}, on {info.hostname})' for info in found or seen)
        if found:
            cure = "Give each its own name." if name else "Choose one with --stream NAME."
            raise InputError(f"Several EEG streams were found: {described}. {cure}")
        if time.monotonic() > deadline:
            wanted = f'named "{name}"' if name else "of type EEG"
            raise InputError(
                f"No stream {wanted} was found in {patience:g} s. Streams seen: {described}.\n"
                "Start the headset's LSL program, or try it all with `nasion replay RECORDING`."
            )
