"""What all kinds of evidence share."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from nasion.methods.base import Method, State
from nasion.stages.window import WindowStage


@dataclass(frozen=True)
class Look:
    """One window of an attempt."""

    anchor: int  # the sample of its flash, or of the cue
    start: int
    stage: WindowStage
    lit: np.ndarray | None = None  # (n_keys,): what its flash lit

    @property
    def stop(self) -> int:
        return self.start + self.stage.size


class Evidence(Protocol):
    """Gathers one attempt's evidence."""

    def add(self, look: Look, X: np.ndarray) -> np.ndarray | None:
        """Take the next window (1, n_channels, n_times), and give each key's log likelihood ratio against no key.

        A window from before the cue only shows the background, and gives None.
        """


class Calibration(Protocol):
    """All that was fitted to turn windows into evidence."""

    def schedule(self, span: tuple[float, float], length: float) -> list[tuple[float, float]]:
        """The start and the length of each window after a cue, in seconds; none where flashes bring the windows."""

    def start(self, method: Method, keys: list[str]) -> Evidence: ...

    def state(self) -> State: ...
