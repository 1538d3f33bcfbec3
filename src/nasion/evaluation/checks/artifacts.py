"""Whether decisions follow the eyes or the muscles."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from nasion import electrodes
from nasion.dsp.resampling import n_samples
from nasion.errors import Notice, listing
from nasion.evaluation.splits.folds import FoldPrediction, by_method_and_subject
from nasion.evaluation.statistics.metrics import auc, ranks
from nasion.io.quality import typical_amplitude
from nasion.io.recording import Recording
from nasion.stages.blocks import filtered_blocks
from nasion.stages.needs import Needs
from nasion.stages.stream import StreamStage, match
from nasion.study.design import Design
from nasion.study.windows import Windows

_MOST_CHANNELS = 8  # artifacts spread widely, so more would only cost time
_SLOW = Needs(band=(0.5, 4.0), highpass_order=2)
_EYE_MICROVOLTS = 8.0  # more than a brain's response at the forehead
_MUSCLE_RATIO = 2.0  # of power between the classes
_MUSCLE_FLOOR = 1.0  # square microvolts; less is what an amplifier and its filters leave
_SEPARATES, _FOLLOWS = 0.75, 0.4  # an AUC, and a rank correlation


class Activity(NamedTuple):
    """Each window's signs of artifacts, (n_windows, n_channels), in microvolts or their square."""

    eye_power: np.ndarray  # slow, at the forehead
    eye_level: np.ndarray  # the same with its sign, early in the window: a glance
    other_power: np.ndarray  # slow, elsewhere
    muscle_power: np.ndarray  # above the bands of EEG


def activity(recording: Recording, design: Design, windows: Windows) -> Activity:
    x, y, z = electrodes.positions([names[0] for names in design.derivations]).T
    frontal = (y > 0.75) | ((y > 0.5) & (np.abs(x) > 0.7))
    eyes, others = np.flatnonzero(frontal), np.flatnonzero(y < 0.3) if frontal.any() else np.zeros(0, int)
    # A flicker's harmonics reach into the band by which muscles are known.
    fast_enough = recording.sfreq >= 125 and design.paradigm != "ssvep"
    rim = np.argsort(np.nan_to_num(z), kind="stable")[: 4 * _MOST_CHANNELS] if fast_enough else others[:0]
    size = n_samples(design.length, recording.sfreq)
    # The limits are in microvolts, so a signal in an unknown unit is brought to a usual amplitude.
    gain = 10e-6 / typical_amplitude(recording.data, recording.sfreq) if recording.has("implausible-unit") else 1.0

    def means(rows: np.ndarray, needs: Needs) -> tuple[np.ndarray, np.ndarray]:
        rows = rows[:: math.ceil(len(rows) / _MOST_CHANNELS) or 1]
        if not len(rows) or design.features:
            return np.zeros((len(windows.starts), 0)), np.zeros((len(windows.starts), 0))
        stage = StreamStage([design.derivations[row] for row in rows], recording.sfreq, needs, design.notches)
        inputs = match(stage.inputs, recording.channels, recording.name, "")
        power, level = np.zeros((2, len(windows.starts), len(rows)), np.float32)
        early = min(size, n_samples(0.5, recording.sfreq))
        for part, held, origin in filtered_blocks(
            stage, recording.data[inputs], recording.breaks, windows.starts, 0, size
        ):
            signal, starts = np.where(np.isnan(held), 0, held) * np.float32(gain), windows.starts[part] - origin
            power[part], level[part] = _window_means(signal**2, starts, size), _window_means(signal, starts, early)
        return power, level

    fast = Needs(band=(65.0 if recording.sfreq >= 160 else 54.0, None), highpass_order=8)  # above the mains
    return Activity(*means(eyes, _SLOW), means(others, _SLOW)[0], means(rim, fast)[0])


def _window_means(signal: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    sums = np.pad(np.cumsum(signal, axis=1, dtype=np.float64), ((0, 0), (1, 0)))
    return ((sums[:, starts + size] - sums[:, starts]).T / size).astype(np.float32)


def _joined(arrays: tuple[np.ndarray, ...]) -> np.ndarray:
    n_channels = min(array.shape[1] for array in arrays)  # none for muscle, if a file's rate is too low
    return np.concatenate([array[:, :n_channels] for array in arrays])


def check_artifacts(
    parts: list[Activity], table: pd.DataFrame, predictions: list[FoldPrediction], n_classes: int
) -> list[Notice]:
    signs = Activity(*map(_joined, zip(*parts, strict=True)))
    labels, found = table["label"].to_numpy(), dict[tuple[str, str], list[str]]()
    suspects: dict[str, list[tuple[str, int, np.ndarray]]] = {}
    for (method, subject), folds in by_method_and_subject(predictions).items():
        rows = np.concatenate([part.fold.test for part in folds])
        if subject not in suspects:
            own = Activity(*(array[rows] for array in signs))
            suspects[subject] = [
                (kind, label, sign)
                for label in range(n_classes)
                for kind, sign in _separating_signs(own, labels[rows] == label)
            ]
        probabilities = np.concatenate([part.probabilities for part in folds])
        for kind, label, sign in suspects[subject]:
            own_class = labels[rows] == label
            weights = np.where(own_class, 1 / own_class.sum(), 1 / (~own_class).sum())
            moments = np.cov(ranks(sign), ranks(probabilities[:, label]), aweights=weights)
            if moments[0, 1] > _FOLLOWS * np.sqrt(moments[0, 0] * moments[1, 1]):
                found.setdefault((subject, kind), []).append(method)
    cures = {
        "eye": "Ask for a steady gaze, leave the frontal electrodes out of `channels`, or start `band` at 4 Hz.",
        "muscle": "Ask for a relaxed jaw, leave the outer electrodes out of `channels`, or end `band` at 20 Hz.",
    }
    return [
        Notice(
            "artifact-driven",
            f"{kind.capitalize()} activity alone tells the classes apart, and the decisions of "
            f"{listing(dict.fromkeys(methods))} follow it, so they may rest on it. "
            f"{cures[kind]} Then see whether the score holds.",
            subject,
        )
        for (subject, kind), methods in found.items()
    ]


def _separating_signs(signs: Activity, own: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """The strongest sign of each kind, if it separates a class from the rest; turned so that the class is high."""
    if min(own.sum(), (~own).sum()) < 5:
        return []

    def gap(values: np.ndarray) -> np.ndarray:
        return np.median(values[own], axis=0) - np.median(values[~own], axis=0)

    elsewhere = np.abs(gap(signs.other_power)).mean() if signs.other_power.size else 0.0
    muscle = np.log(signs.muscle_power + _MUSCLE_FLOOR)
    candidates = [
        ("eye", signs.eye_power, max(_EYE_MICROVOLTS**2, 3 * elsewhere)),
        ("eye", signs.eye_level, _EYE_MICROVOLTS),
        ("muscle", muscle, np.log(_MUSCLE_RATIO)),
    ]
    separating = []
    for kind, values, least in candidates:
        gaps = gap(values) if values.size else np.zeros(1)
        column = int(np.abs(gaps).argmax())
        if abs(gaps[column]) > least and auc(own, sign := values[:, column] * np.sign(gaps[column])) > _SEPARATES:
            separating.append((kind, sign))
    return separating
