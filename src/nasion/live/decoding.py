"""From a live source's chunks to decisions that a program can act on."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from nasion.decoder.decoder import Decoder
from nasion.decoder.stream import Decision
from nasion.errors import InputError, warn
from nasion.live.feeder import Feeder
from nasion.live.silence import MarkerWatch
from nasion.live.source import Chunk, Source
from nasion.stages.window import offsets

_FALLBACK_EVERY = 0.25
_JITTER = 0.1  # seconds
_PATIENCE = 3.0  # seconds of windows beyond the dwell, before it is said that none has passed


class Gate:
    """A class is the decision once it has led, with at least ``threshold``, for ``dwell`` seconds on end."""

    def __init__(self, threshold: float, dwell: float) -> None:
        self.threshold, self.dwell = threshold, dwell
        self._leader: str | None = None
        self._since = 0.0

    def restart(self) -> None:
        self._leader = None

    def __call__(self, decision: Decision) -> str | None:
        leader = decision.predicted if decision.probabilities[decision.predicted] >= self.threshold else None
        if leader != self._leader:
            self._leader, self._since = leader, decision.onset
        # Fitted times may run a little faster than the stated rate, which must not cost a whole window.
        return leader if decision.onset - self._since >= 0.98 * self.dwell else None


class LiveDecoder:
    def __init__(
        self,
        decoder: Decoder,
        source: Source,
        every: float | None,
        events: Sequence[str | int] | None,
        unit: str | None,
        gate: Gate,
        learn: bool = False,
    ) -> None:
        model, design = decoder.model, decoder.model.design_for(events)
        every = model.step_for(every, events)
        lacks_markers = every is None and not source.has_markers
        if lacks_markers and not (model.locked or events):
            every = _FALLBACK_EVERY
        self._step, self._gate = every or design.step, gate
        if gate.dwell and not every and len(offsets(design.window or (0, 0), design.length, self._step)) < 2:
            raise InputError(
                "--dwell needs several windows in a row, and each marker gives one. Add --every, or drop it."
            )
        self.feeder = Feeder(decoder.stream(every, source.sfreq, events=events, learn=learn), decoder, source, unit)
        self.monitor = self.feeder.monitor
        if lacks_markers and every:
            warn("no-markers", f"No marker stream was found, so the window slides by {every:g} s.")
        elif lacks_markers:
            warn("no-markers", "No marker stream was found yet. This decoder decides only at markers.")
        self._markers = None if every else MarkerWatch(code for codes in design.classes.values() for code in codes)
        self._latest = -np.inf
        self._gaps: deque[float] = deque(maxlen=1024)  # the times of those that no window has come after yet
        self._first_window_at: float | None = None
        self._gate_explained = False

    def add(self, chunk: Chunk) -> list[dict[str, Any]]:
        """The decisions now due, as they are printed and published."""
        self._gaps.extend(chunk.times[chunk.gaps].tolist())
        decisions = self.feeder.add_unchecked(chunk)
        if self._markers:
            self._markers.add(chunk, self.monitor.seconds)
        if "implausible-unit" in self.monitor.problems:
            return []
        lines = [
            {
                "onset": round(decision.onset - (self.feeder.origin or 0.0), 6),
                "time": decision.onset,
                "event": decision.event,
                "predicted": decision.predicted,
                "probabilities": decision.probabilities,
                "decision": self._gated(decision),
            }
            for decision in decisions
        ]
        self._explain_gate(lines)
        return lines

    def _gated(self, decision: Decision) -> str | None:
        # Dwell starts anew with each trial and after a gap, and a headset that has come off commands nothing.
        apart, self._latest = decision.onset - self._latest > 1.5 * self._step + _JITTER, decision.onset
        while self._gaps and self._gaps[0] <= decision.onset:
            self._gaps.popleft()
            apart = True
        if apart or self.monitor.mostly_dead:
            self._gate.restart()
        return None if self.monitor.mostly_dead else self._gate(decision)

    def _explain_gate(self, lines: list[dict[str, Any]]) -> None:
        """Until the first decision, a user cannot tell a strict gate from a fault."""
        self._gate_explained |= any(line["decision"] for line in lines)
        if self._gate_explained or self.monitor.mostly_dead:
            return
        if lines and self._first_window_at is None:
            self._first_window_at = self.monitor.seconds
        gate = self._gate
        if self._first_window_at and self.monitor.seconds - self._first_window_at > max(_PATIENCE, gate.dwell + 1):
            self._gate_explained = True
            what = f"no class has yet led with a probability of {gate.threshold:g} for {gate.dwell:g} s"
            warn("undecided", f"Windows are decoded, but {what}. If that lasts, lower --threshold or --dwell.")
