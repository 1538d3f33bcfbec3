"""Figures as plain data. Each paradigm's module here has ``describe(train)`` and ``explain(train, method)``."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np


@dataclass(frozen=True)
class TrainingSet:
    """One training fold, as the method under study saw it."""

    X: np.ndarray  # (n_windows, n_channels, n_times), microvolts
    y: np.ndarray  # (n_windows,), class names
    trials: np.ndarray  # (n_windows,), the trial or clip of each window
    sfreq: float
    channels: list[str]
    tmin: float
    frequencies: Mapping[str, float] = field(default_factory=dict)
    positive: str | None = None  # the target class of an erp study

    @property
    def times(self) -> np.ndarray:
        return self.tmin + np.arange(self.X.shape[-1]) / self.sfreq


@dataclass(frozen=True)
class FigureSpec:
    """A figure of one or more panels. ``values`` is, by ``kind``:

    scalp: (n_panels, n_channels), with ``rows`` naming the channels; drawn as bars where they have no known places.
    bars:  (n_panels, n_rows).
    lines: (n_panels, n_rows, n_x), a line for each of ``rows``.
    image: (n_panels, n_rows, n_x), with ``rows`` as names, or ``y`` as a numeric axis.
    """

    name: str  # a file name without its ending
    kind: Literal["scalp", "bars", "lines", "image"]
    title: str
    caption: str  # how to read it, in plain words
    values: np.ndarray
    panels: list[str]
    rows: list[str] = field(default_factory=list)
    unit: str = ""  # of the values: the colour bar's label, or the value axis's
    x: np.ndarray | None = None
    xlabel: str = ""
    y: np.ndarray | None = None
    ylabel: str = ""
    marks: list[float] = field(default_factory=list)  # places on x to mark with a line
