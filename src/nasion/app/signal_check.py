"""What the Signal step shows: traces, each electrode's state, and what to do about it."""

from typing import Any

import numpy as np
from scipy import signal

from nasion import electrodes
from nasion.devices.units import VOLTS
from nasion.dsp.filters import causal_sections
from nasion.errors import listing
from nasion.live.monitor import Monitor
from nasion.live.source import Chunk, Source

_TRACE_RATE = 125.0  # Hz, or a little more
_SEND_EVERY = 0.08  # seconds
_PLAIN_WORDS = {"hum": "mains hum", "railed": "off the scale", "NaN": "no data"}
_CURES = {
    "noisy": "Sit still and relax your jaw. If it stays so, part the hair there, and press the electrode to the skin.",
    "hum": "Wet the electrode, unplug the laptop's charger, and move away from cables and lamps.",
    "flat": "Check that its cable is plugged in, and that it touches the skin.",
    "railed": "It has lost contact. Press it to the skin, and check the reference and ground electrodes too.",
    "NaN": "The headset sends nothing for it. Move closer to the receiver, or restart the headset.",
}


class TraceFilter:
    """Filters from 1 to 40 Hz and thins, for the eye alone."""

    def __init__(self, source: Source) -> None:
        self._rows = source.eeg
        self._thinning = max(int(source.sfreq // _TRACE_RATE), 1)
        self.rate = source.sfreq / self._thinning
        self._sections = causal_sections(source.sfreq, (1.0, 40.0), (50.0, 60.0), 2)
        self._state: np.ndarray | None = None
        self._held = np.empty((len(self._rows), 0))

    def push(self, chunk: Chunk, unit: str | None) -> list[list[float]] | None:
        """Rows of microvolts, once enough have gathered to be worth a message."""
        if not len(chunk.times):
            return None
        samples = np.nan_to_num(chunk.samples[self._rows], posinf=0.0, neginf=0.0) * VOLTS[unit or "uV"] * 1e6
        if self._state is None:
            self._state = signal.sosfilt_zi(self._sections)[:, None] * samples[:, :1]
        filtered, self._state = signal.sosfilt(self._sections, samples, zi=self._state)
        self._held = np.hstack([self._held, filtered])
        n_points = self._held.shape[1] // self._thinning
        if n_points < _SEND_EVERY * self.rate:
            return None
        taken, self._held = np.hsplit(self._held, [n_points * self._thinning])
        return taken[:, :: self._thinning].round(1).tolist()


def electrode_states(channels: list[str], monitor: Monitor) -> list[dict[str, Any]]:
    states = []
    for name, place in zip(channels, electrodes.flat_positions(channels), strict=True):
        word = monitor.channels[name][1] if name in monitor.channels else ""
        known = np.isfinite(place).all()
        states.append({"name": name, "word": _PLAIN_WORDS.get(word, word), "place": place.tolist() if known else None})
    return states


def advice(monitor: Monitor) -> list[str]:
    """A sentence for each kind of trouble that some electrodes have."""
    lines = []
    for word, cure in _CURES.items():
        if names := [name for name, (_, state) in monitor.channels.items() if state == word]:
            lines.append(f"{listing(names, 6)}: {_PLAIN_WORDS.get(word, word)}. {cure}")
    return lines
