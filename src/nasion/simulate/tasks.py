"""Each paradigm's task: its trials, and the signal that they add to the background."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nasion.simulate.head import Head, coloured

# The sample at which each trial starts, and its class.
Trials = list[tuple[int, str]]
FLICKER = {"9Hz": 9.25, "11Hz": 11.25, "13Hz": 13.25, "15Hz": 14.75}


@dataclass(frozen=True)
class Task:
    channels: str
    classes: dict[str, float]  # each one's share of the trials
    n_trials: int
    lasts: float  # seconds
    every: float  # seconds from one trial to the next
    plant: Callable[[np.ndarray, Head, Trials, int, np.random.Generator], None]  # adds the signal, given trial lengths
    study: dict[str, Any] = field(default_factory=dict)


def plant_flicker(signal: np.ndarray, head: Head, hertz: float) -> None:
    """Add the response to a flicker that lasts all through ``signal``."""
    times = np.arange(signal.shape[1]) / head.sfreq
    phase = 2 * np.pi * hertz * (times - 0.14 - head.latency)
    wave = 1.5 * np.sin(phase) + 0.6 * np.sin(2 * phase) + 0.25 * np.sin(3 * phase)
    signal += head.gain * head.field("Oz", width=0.35) * wave * np.clip(times / 0.14, 0, 1)


def _ssvep(signal: np.ndarray, head: Head, trials: Trials, size: int, rng: np.random.Generator) -> None:
    for start, name in trials:
        plant_flicker(signal[:, start : start + size], head, FLICKER[name])


def _erp(signal: np.ndarray, head: Head, trials: Trials, size: int, rng: np.random.Generator) -> None:
    times = np.arange(round(0.8 * head.sfreq)) / head.sfreq - head.latency

    def wave(peak: float, width: float) -> np.ndarray:
        return head.gain * np.exp(-0.5 * ((times - peak) / width) ** 2)

    visual = head.field("Oz") * (2 * wave(0.1, 0.02) - 2 * wave(0.17, 0.025))
    parietal, n200 = head.field("Pz"), -2.5 * head.field("PO7", "PO8") * wave(0.22, 0.03)
    for start, name in trials:
        target = n200 + 5 * parietal * wave(0.38 + rng.normal(0, 0.02), 0.07) if name == "target" else 0
        signal[:, start : start + len(times)] += visual + target


def _rhythm(
    signal: np.ndarray, head: Head, rng: np.random.Generator, under: str, band: tuple[float, float], level: np.ndarray
) -> None:
    field = head.field(under, width=0.35)
    signal += field * (level * coloured(rng, signal.shape[1], head.sfreq, band))


def _level(
    n_samples: int, trials: Trials, size: int, rng: np.random.Generator, factors: dict[str, float]
) -> np.ndarray:
    """A rhythm's amplitude over time: 1 at rest, and in a trial its class's factor, give or take."""
    level = np.ones(n_samples)
    for start, name in trials:
        level[start : start + size] = factors.get(name, 1.0) * rng.lognormal(0, 0.12)
    return level


def _motor(signal: np.ndarray, head: Head, trials: Trials, size: int, rng: np.random.Generator) -> None:
    for under, hand in (("C3", "right"), ("C4", "left")):
        level = _level(signal.shape[1], trials, size, rng, {hand: 0.68**head.gain})
        _rhythm(signal, head, rng, under, (head.alpha, head.alpha + 3), 4 * level)
        _rhythm(signal, head, rng, under, (18, 25), 2 * level)


def _attention(signal: np.ndarray, head: Head, trials: Trials, size: int, rng: np.random.Generator) -> None:
    for band, amplitude, factor in (((4, 8), 7, 0.6), ((15, 25), 3, 1.6)):
        level = _level(signal.shape[1], trials, size, rng, {"attentive": factor**head.gain})
        _rhythm(signal, head, rng, "AFz", band, amplitude * level)


def _emotion(signal: np.ndarray, head: Head, trials: Trials, size: int, rng: np.random.Generator) -> None:
    factors = {"positive": 1.6**head.gain, "negative": 0.6**head.gain}
    for under in ("T7", "T8"):
        _rhythm(signal, head, rng, under, (31, 48), 2 * _level(signal.shape[1], trials, size, rng, factors))


TASKS = {
    "ssvep": Task(
        "Pz PO7 PO3 POz PO4 PO8 O1 Oz O2",
        dict.fromkeys(FLICKER, 1),
        32,
        1.5,
        2.5,
        _ssvep,
        {"window": [0.14, 1.14], "frequencies": FLICKER},
    ),
    "erp": Task(
        "Fz C3 Cz C4 Pz PO7 Oz PO8", {"nontarget": 5, "target": 1}, 240, 0.0, 0.25, _erp, {"window": [0.0, 0.8]}
    ),
    "motor": Task("FC3 FC4 C3 Cz C4 CP3 CP4 Pz", {"left": 1, "right": 1}, 24, 4.0, 6.0, _motor, {"window": [0.5, 3.5]}),
    "attention": Task("Fp1 Fp2 Fz Pz", {"rest": 1, "attentive": 1}, 6, 15.0, 17.0, _attention),
    "emotion": Task(
        "Fp1 Fp2 F7 F3 F4 F8 T7 C3 C4 T8 P7 P8 O1 O2",
        {"negative": 1, "neutral": 1, "positive": 1},
        6,
        16.0,
        18.0,
        _emotion,
    ),
}
