"""From a live source's chunks to decisions that a program can act on."""

from collections import deque
from typing import Any

import numpy as np

from nasion.decoder.decoder import Decoder
from nasion.decoder.stream import Decision
from nasion.devices.units import VOLTS
from nasion.errors import InputError, warn
from nasion.live.monitor import Monitor
from nasion.live.source import Chunk, Source
from nasion.stages.stream import match
from nasion.stages.window import offsets

_FALLBACK_EVERY = 0.25
_JITTER = 0.1  # seconds
_WARN_EVERY = 2.0  # seconds of signal between two messages about gaps
_MOST_HELD = 4096  # chunks kept while the unit is not known


class Gate:
    """A class is the decision once it has led, with at least ``threshold``, for ``dwell`` seconds on end."""

    def __init__(self, threshold: float, dwell: float) -> None:
        self._threshold, self.dwell = threshold, dwell
        self._leader: str | None = None
        self._since = 0.0

    def restart(self) -> None:
        self._leader = None

    def __call__(self, decision: Decision) -> str | None:
        leader = decision.predicted if decision.probabilities[decision.predicted] >= self._threshold else None
        if leader != self._leader:
            self._leader, self._since = leader, decision.onset
        return leader if decision.onset - self._since >= self.dwell - 1e-4 else None


class LiveDecoder:
    def __init__(
        self,
        decoder: Decoder,
        source: Source,
        every: float | None,
        events: list[str] | None,
        unit: str | None,
        gate: Gate,
    ) -> None:
        model = decoder.model
        names = model.named([source.signals[row] for row in source.eeg])
        cure = "If only the names differ, give the stream's in order with --channel-names."
        self._rows = [source.eeg[row] for row in match(decoder.channels, names, f'The stream "{source.name}"', cure)]
        if model.step_for(every, events) is None and not source.has_markers:
            if model.locked or events:
                warn("no-markers", "No marker stream was found yet. This decoder decides only at markers.")
            else:
                every = _FALLBACK_EVERY
                warn("no-markers", f"No marker stream was found, so the window slides by {every:g} s.")
        self._step = model.step_for(every, events) or model.design.step
        slides = model.step_for(every, events) is not None
        if (
            gate.dwell
            and not slides
            and len(offsets(model.design.window or (0, 0), model.design.length, self._step)) < 2
        ):
            raise InputError(
                "--dwell needs several windows in a row, and each marker gives one. Add --every, or drop it."
            )
        self._stream, self._gate = decoder.stream(every, source.sfreq, events=events), gate
        in_use = [row for row, name in zip(self._rows, decoder.channels, strict=True) if name not in model.silent]
        self.monitor = Monitor(source, in_use, unit, model.amplitude or None)
        self._held: deque[Chunk] = deque(maxlen=_MOST_HELD)
        self._origin: float | None = None
        self._latest = -np.inf
        self._unbroken_since, self._gap_warned_at = 0, -np.inf

    def add(self, chunk: Chunk) -> list[dict[str, Any]]:
        """The decisions now due, as they are printed and published."""
        self.monitor.add(chunk)
        self._held.append(chunk)
        lines = []
        while self._held and self.monitor.unit:
            lines += self._decide(self._held.popleft(), VOLTS[self.monitor.unit])
        return lines

    def _decide(self, chunk: Chunk, volts: float) -> list[dict[str, Any]]:
        decisions = [decision for marker in chunk.markers for decision in self._stream.mark(*marker)]
        decisions += self._stream.push(chunk.samples[self._rows] * volts, chunk.times)
        if self._origin is None and len(chunk.times):
            self._origin = float(chunk.times[0])
        if self._stream.unbroken_since() != self._unbroken_since:
            self._unbroken_since = self._stream.unbroken_since()
            self._gate.restart()
            if self.monitor.seconds - self._gap_warned_at > _WARN_EVERY:
                self._gap_warned_at = self.monitor.seconds
                what = "missing" if np.isfinite(chunk.samples[self._rows]).all() else "NaN or lost"
                when = f"at {self.monitor.seconds:.1f} s"
                warn("gap", f"Samples are {what} {when}. Decisions resume after one whole window.")
        if "implausible-unit" in self.monitor.problems:
            return []
        return [
            {
                "onset": round(decision.onset - (self._origin or 0.0), 6),
                "time": decision.onset,
                "event": decision.event,
                "predicted": decision.predicted,
                "probabilities": decision.probabilities,
                "decision": self._gated(decision),
            }
            for decision in decisions
        ]

    def _gated(self, decision: Decision) -> str | None:
        # Dwell starts anew with each trial, and a headset that has come off commands nothing.
        apart, self._latest = decision.onset - self._latest > 1.5 * self._step + _JITTER, decision.onset
        if apart or self.monitor.mostly_dead:
            self._gate.restart()
        return None if self.monitor.mostly_dead else self._gate(decision)
