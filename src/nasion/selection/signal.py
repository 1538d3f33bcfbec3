"""The filtered signal that attempts take their windows from, whether it is live or recorded."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from nasion.io.recording import Recording
from nasion.stages.needs import Needs
from nasion.stages.window import WindowStage
from nasion.study.design import Design


class Signal(Protocol):
    @property
    def count(self) -> int:
        """How many samples there are so far."""

    def time_of(self, sample: int) -> float: ...

    def is_whole(self, start: int, size: int, anchor: int) -> bool:
        """Whether a window can be used, and no gap lies between it and its marker's sample."""

    def cut(self, window: WindowStage, starts: Sequence[int]) -> np.ndarray: ...


@dataclass(frozen=True)
class FilteredRecording:
    """A whole recording after the stream stage."""

    samples: np.ndarray  # (n_channels, n_samples) in microvolts
    sfreq: float
    edges: np.ndarray  # where each unbroken stretch starts, and where the last one stops
    clock: np.ndarray  # the time at which each stretch starts
    restarts: np.ndarray  # the samples at which the filters started afresh
    unusable: np.ndarray  # the samples that are missing or beyond the study's ``reject``
    lead: int | None  # in a file of trials, how far each starts after its event; None in a continuous one

    @property
    def count(self) -> int:
        return self.samples.shape[1]

    def time_of(self, sample: int) -> float:
        stretch = self._stretch_of(sample)
        return float(self.clock[stretch] + (sample - self.edges[stretch]) / self.sfreq)

    def is_whole(self, start: int, size: int, anchor: int) -> bool:
        stretch = self._stretch_of(anchor)
        before, by_the_end = np.searchsorted(self.unusable, [start, start + size])
        return bool(self.edges[stretch] <= start and start + size <= self.edges[stretch + 1] and before == by_the_end)

    def cut(self, window: WindowStage, starts: Sequence[int]) -> np.ndarray:
        floors = self.restarts[np.searchsorted(self.restarts, starts, side="right") - 1]
        return window.cut(self.samples, np.array(starts), floors)

    def _stretch_of(self, event: int) -> int:
        return int(np.searchsorted(self.edges[1:-1], event + (self.lead or 0), side="right"))


def filter_recording(recording: Recording, design: Design, needs: Needs) -> FilteredRecording:
    signal, sfreq, edges = design.signal(recording), recording.sfreq, recording.edges
    missing = unusable = ~np.isfinite(signal.sum(axis=0))
    if design.reject and not recording.has("implausible-unit"):
        amplitudes = np.abs(design.rejection_stage(sfreq).push(signal, recording.breaks))
        unusable = missing | (amplitudes > design.reject).any(axis=0)
    return FilteredRecording(
        samples=design.stages(needs, sfreq)[0].push(signal, recording.breaks),
        sfreq=sfreq,
        edges=edges,
        clock=recording.seconds(edges[:-1]),
        restarts=np.union1d(edges[:-1], np.flatnonzero(missing) + 1),
        unusable=np.flatnonzero(unusable),
        lead=None if recording.tmin is None else round(recording.tmin * sfreq),
    )
