"""All that a decoder knows, and the rules that offline and live decoding share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nasion import electrodes
from nasion.dsp.filters import highest_frequency
from nasion.errors import InputError, warn
from nasion.io.events import spell
from nasion.io.options import ReadOptions
from nasion.methods.base import Method
from nasion.methods.learning import learner, warn_of_blocks
from nasion.paradigms import check_learning
from nasion.selection.selecting import Selecting
from nasion.stages.needs import Needs
from nasion.stages.stream import StreamStage
from nasion.stages.window import WindowStage
from nasion.study.design import Design

_MOST_UPSAMPLING = 32
WRONG_UNIT = 300.0  # times larger or smaller than in training; units differ by 1,000


@dataclass(frozen=True)
class Model:
    name: str  # the method's, in its paradigm's table
    design: Design  # its window is None where whole files were the classes
    needs: Needs
    method: Method  # fitted
    sfreq: float
    locked: bool  # works only on windows that are locked to their events
    silent: list[str]  # inputs that were flat all through training, and are held at zero
    amplitude: float  # of the training recordings, in volts RMS from 2 to 40 Hz
    n_windows: int
    n_subjects: int
    precut: bool  # trained on files of trials
    family: str  # the kind of the training files,
    read: ReadOptions  # and how they were read
    rejects: bool = False  # whether the design's limit holds in use too; the first release only trained with it
    selecting: Selecting | None = None  # where the design has a keyboard

    def stages(self, sfreq: float) -> tuple[StreamStage, WindowStage]:
        if highest_frequency(sfreq) <= 2 * (self.needs.band[0] or 0) or sfreq * _MOST_UPSAMPLING < self.method.sfreq:
            raise InputError(f"A rate of {sfreq:g} Hz cannot hold the decoder's band. Check the rate.")
        if highest_frequency(sfreq) < min(self.needs.band[1] or np.inf, highest_frequency(self.method.sfreq)) * 0.9:
            warn("narrowed-band", f"A rate of {sfreq:g} Hz holds less of the band than the decoder was trained on.")
        return self.design.stages(self.needs, sfreq)

    def step_for(self, every: float | None, events: Sequence[str | int] | None) -> float | None:
        """Seconds between sliding windows, or None to decide at events."""
        if every is None:
            return self.design.step if self.design.window is None and not events else None
        if self.locked:
            raise InputError(
                f"This {self.design.paradigm} decoder only works on windows that are locked to its markers: "
                "sliding, it would give confident noise. Leave out --every (every=), and send it markers."
            )
        if events:
            raise InputError("A decoder either slides or decides at events. Give every or events, not both.")
        return every

    def check_every(self, every: float, sfreq: float) -> float:
        if not 1 / sfreq <= every < np.inf:
            raise InputError(f"every = {every:g} is not allowed. Give seconds, at least one sample's {1 / sfreq:.3g}.")
        return every

    def design_for(self, events: Sequence[str | int] | None) -> Design:
        """The design, with ``events`` in the place of the classes' own."""
        reject = self.design.reject if self.rejects else 0.0
        design = replace(self.design, keyboard=None, reject=reject)  # a window's decision owes nothing to the cues
        if not events:
            return design
        codes = [spell(code) for code in events]
        return replace(design, classes={"": codes}, window=design.window or (0.0, design.length))

    def named(self, channels: list[str]) -> list[str]:
        """A source's channels. If it only numbers them, as the training files did, they get the study's names."""
        given = self.read.channel_names
        nameless = not any(map(electrodes.is_electrode, channels))
        lacking = any(electrodes.find(name, channels) is None for name in self.design.inputs)
        fits = isinstance(given, list) and len(given) == len(channels)
        return electrodes.canonical_names(given or []) if fits and nameless and lacking else channels

    def without_silent(self, signal: np.ndarray) -> np.ndarray:
        return np.where(np.isin(self.design.inputs, self.silent)[:, None], 0.0, signal) if self.silent else signal

    def learning(self, share: float) -> "Model":
        """The model for one recording or stream, whose windows it learns from. ``share`` is their step over length."""
        check_learning(self.design.paradigm)
        if self.design.paradigm == "erp":
            raise InputError("An erp decoder learns from its own selections. Give --select (select) with --learn.")
        if self.design.window is None:  # whole files were its classes
            warn_of_blocks(self.method, None, share)
        return replace(self, method=learner(self.method, share))

    def decide(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Probabilities and decisions, both by the study's order of classes."""
        probabilities, predicted = self.method.decide(X)
        order = np.searchsorted(self.method.classes_, list(self.design.classes))
        return probabilities[:, order], np.argsort(order)[predicted]

    def check_unit(self, X: np.ndarray) -> None:
        ratio = float(np.median(X.std(axis=-1).max(axis=1))) / self.method.scale_
        if ratio and not 1 / WRONG_UNIT < ratio < WRONG_UNIT:
            warn(
                "implausible-unit",
                f"The signal is about 1e{np.log10(ratio):.0f} times as large as in training, so decisions on it mean "
                "nothing. Check its unit: a stream takes volts.",
            )
