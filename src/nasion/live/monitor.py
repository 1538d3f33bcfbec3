"""Watches a live source: its unit, the quality of each channel, and whether it keeps coming."""

import time

import numpy as np

from nasion.decoder.model import WRONG_UNIT
from nasion.devices.units import VOLTS
from nasion.errors import listing, warn
from nasion.io import quality
from nasion.live.source import Chunk, Source

_STALL = 2.0  # seconds without a sample
_BEHIND = 2.0  # seconds of samples that wait
_NOISY = 100e-6  # volts RMS


class Monitor:
    """Judges each second of the signals in ``rows``. ``usual`` is the amplitude that a decoder was trained on."""

    def __init__(self, source: Source, rows: list[int], unit: str | None, usual: float | None = None) -> None:
        self._source, self._rows, self._usual = source, rows, usual
        self.unit = unit or source.unit
        self.channels: dict[str, tuple[float, str]] = {}  # each one's microvolts RMS, and a word for it
        self.seconds = 0.0
        self.mostly_dead = False
        self.problems: dict[str, str] = {}  # what is wrong now, by code
        self._second: list[np.ndarray] = []
        self._last_sample_at = time.monotonic()

    def add(self, chunk: Chunk) -> None:
        name, sfreq = self._source.name, self._source.sfreq
        self._last_sample_at = time.monotonic() if len(chunk.times) else self._last_sample_at
        stalled = time.monotonic() - self._last_sample_at > _STALL
        self._set("stalled-stream", stalled and f'"{name}" has sent nothing for {_STALL:g} s. Waiting for it.')
        if not len(chunk.times):
            return
        behind = chunk.backlog > (0 if "slow-consumer" in self.problems else _BEHIND * sfreq)
        self._set(
            "slow-consumer",
            behind and ("Samples come faster than they are used. Raise --every, or read the output faster."),
        )
        self.seconds += len(chunk.times) / sfreq
        self._second.append(chunk.samples[self._rows])
        if sum(part.shape[1] for part in self._second) >= sfreq:
            self._judge(np.concatenate(self._second, axis=1))
            self._second = []

    def _judge(self, samples: np.ndarray) -> None:
        amplitudes = quality.amplitudes(samples, self._source.sfreq)
        typical = float(np.median(amplitudes[amplitudes > 0])) if amplitudes.any() else 0.0
        if self.unit is None and typical:
            usual = self._usual or 20e-6
            self.unit = min(("V", "mV", "uV"), key=lambda unit: abs(np.log(typical * VOLTS[unit] / usual)))
            warn(
                "assumed-unit",
                f"The stream does not say its unit; by its amplitude it is {self.unit}. Else give --unit.",
            )
        volts = VOLTS[self.unit or "uV"]
        low, high = (self._usual / WRONG_UNIT, self._usual * WRONG_UNIT) if self._usual else quality.PLAUSIBLE
        wrong = typical and not low < typical * volts < high
        what = "is nothing like the training signal, so no decisions are made" if self._usual else "cannot be EEG"
        self._set(
            "implausible-unit",
            wrong
            and (
                f"Read as {self.unit}, an amplitude of {typical * volts * 1e6:.2g} µV {what}. "
                "Check the electrodes, or give --unit."
            ),
        )
        for row, signal, amplitude in zip(self._rows, samples, amplitudes * volts, strict=True):
            word = quality.fault(signal) or ("noisy" if amplitude > max(_NOISY, 5 * (self._usual or 0)) else "good")
            self.channels[self._source.signals[row]] = (float(amplitude * 1e6), word)
        bad = [f"{name} is {word}" for name, (_, word) in self.channels.items() if word not in ("good", "noisy")]
        self.mostly_dead = len(bad) >= len(self.channels) / 2
        self._set("bad-channel", bool(bad) and f"{listing(bad)}. Check the electrodes.")

    def _set(self, code: str, message: object) -> None:
        """Say a problem when it begins, and that it is over when it ends."""
        if message and code not in self.problems:
            self.problems[code] = str(message)
            warn(code, str(message))
        elif not message and code in self.problems:
            del self.problems[code]
            warn(code, "That is over.")
