"""Watches a live source: its unit, the quality of each channel, and whether it keeps coming."""

import time

import numpy as np

from nasion.decoder.clock import PaceCheck
from nasion.decoder.model import WRONG_UNIT
from nasion.devices.units import VOLTS, unit_named
from nasion.dsp.spectra import band_power
from nasion.errors import InputError, listing, warn
from nasion.io import quality
from nasion.live.source import Chunk, Source

_STALL = 2.0  # seconds without a sample
_BEHIND = 2.0  # seconds of samples that wait
_HELD = 4.0  # seconds of rows of which the clock model has let none through
_NOISY = 100e-6  # volts RMS
_MAINS = ((48, 52), (58, 62))  # Hz
# Hum is filtered out, but much of it shows a poor contact. It counts from this many volts RMS, and times the EEG.
_HUM, _HUM_RATIO = 30e-6, 2.0
_ALIVE = ("good", "noisy", "hum")


def checked_unit(text: str | None) -> str | None:
    if text and not unit_named(text):
        raise InputError(f'--unit "{text}" is not known. Give V, mV or uV.')
    return unit_named(text)


class Monitor:
    """Judges each second of the signals in ``rows``, by default the EEG.

    ``usual`` is the amplitude that a decoder was trained on.
    """

    def __init__(
        self, source: Source, rows: list[int] | None = None, unit: str | None = None, usual: float | None = None
    ) -> None:
        self._source, self._rows, self._usual = source, source.eeg if rows is None else rows, usual
        self.unit = unit or source.unit
        # Each one's microvolts RMS, and a word: good, noisy, hum, flat, railed or NaN.
        self.channels: dict[str, tuple[float, str]] = {}
        self.seconds = 0.0
        self.mostly_dead = False
        self.problems: dict[str, str] = {}  # what is wrong now, by code
        self._second: list[np.ndarray] = []
        self._n_in_second = 0
        self._last_sample_at = time.monotonic()
        self._settled_at = 0.0
        self._pace = PaceCheck(source.sfreq)

    @property
    def stalled(self) -> bool:
        return "stalled-stream" in self.problems

    def add(self, chunk: Chunk) -> None:
        name, sfreq = self._source.name, self._source.sfreq
        # Rows as they came still show why they hold no signal; the clock model has made them NaN.
        samples = (chunk.raw or chunk).samples[self._rows]
        if samples.size:
            self._last_sample_at = time.monotonic()
        stalled = time.monotonic() - self._last_sample_at > _STALL
        self._set("stalled-stream", stalled, f'"{name}" has sent nothing for {_STALL:g} s. Waiting for it.')
        if not samples.size:
            return
        self._pace.add((chunk.raw or chunk).times)
        behind = chunk.backlog > (0 if "slow-consumer" in self.problems else _BEHIND * sfreq)
        cure = "Raise --every, or read the output faster."
        self._set("slow-consumer", behind, f"Samples come faster than they are used. {cure}")
        self.seconds += samples.shape[1] / sfreq
        if len(chunk.times):
            self._settled_at = self.seconds
        held = self.seconds - self._settled_at > _HELD
        self._set("held-samples", held, f'"{name}" sends only zeros, or samples that are late and still catching up.')
        self._second.append(samples)
        self._n_in_second += samples.shape[1]
        if self._n_in_second >= sfreq:
            self._judge(np.concatenate(self._second, axis=1))
            self._second, self._n_in_second = [], 0

    def _judge(self, samples: np.ndarray) -> None:
        amplitudes = quality.amplitudes(samples, self._source.sfreq)
        typical = float(np.median(amplitudes[amplitudes > 0])) if amplitudes.any() else 0.0
        volts = self._judge_unit(typical)
        finite = np.nan_to_num(samples, nan=0.0, posinf=0.0, neginf=0.0)
        hums = np.sqrt(band_power(finite, self._source.sfreq, _MAINS).max(axis=1)) * volts
        for row, signal, amplitude, hum in zip(self._rows, samples, amplitudes * volts, hums, strict=True):
            if fault := quality.fault(signal):
                word = fault
            elif amplitude and hum > max(_HUM, _HUM_RATIO * amplitude):
                word = "hum"
            else:
                word = "noisy" if amplitude > max(_NOISY, 5 * (self._usual or 0)) else "good"
            self.channels[self._source.signals[row]] = (float(amplitude * 1e6), word)
        bad = [f"{name} is {word}" for name, (_, word) in self.channels.items() if word not in _ALIVE]
        self.mostly_dead = len(bad) >= len(self.channels) / 2
        self._set("bad-channel", bool(bad), f"{listing(bad)}. Check the electrodes.")

    def _judge_unit(self, typical: float) -> float:
        """The volts in a unit, given the typical amplitude in the source's own numbers."""
        if self.unit is None and typical:
            usual = self._usual or 20e-6
            self.unit = min(("V", "mV", "uV"), key=lambda unit: abs(np.log(typical * VOLTS[unit] / usual)))
            guess = f"The stream does not say its unit; by its amplitude it is {self.unit}."
            warn("assumed-unit", f"{guess} Else give --unit.")
        volts = VOLTS[self.unit or "uV"]
        low, high = (self._usual / WRONG_UNIT, self._usual * WRONG_UNIT) if self._usual else quality.PLAUSIBLE
        what = "is nothing like the training signal, so no decisions are made" if self._usual else "cannot be EEG"
        self._set(
            "implausible-unit",
            bool(typical) and not low < typical * volts < high,
            f"Read as {self.unit}, an amplitude of {typical * volts * 1e6:.2g} µV {what}. "
            "Check the electrodes, or give --unit.",
        )
        return volts

    def _set(self, code: str, holds: bool, message: str) -> None:
        """Say a problem when it begins, and that it is over when it ends."""
        if holds and code not in self.problems:
            self.problems[code] = message
            warn(code, message)
        elif not holds and code in self.problems:
            del self.problems[code]
            warn(code, "That is over.")
