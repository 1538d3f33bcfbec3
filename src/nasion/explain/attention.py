"""Figures for attention: spectra and theta/beta ratios of the data, and of the input that each class prefers."""

import sys
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nasion.dsp.filters import highest_frequency
from nasion.dsp.rows import thinned
from nasion.dsp.spectra import band_power
from nasion.explain.patterns import evidence, patterns
from nasion.explain.specs import FigureSpec, TrainingSet
from nasion.methods.attention.bands import BETA, THETA
from nasion.methods.base import Method

_MOST_CLASSES = 6
_MOST_CHANNELS = 4  # with a panel each
_MOST_VALUES = 1 << 21  # samples looked at
_MOST_WINDOWS = 2000
_TOP = 40  # Hz
_DENSITY = "dB re 1 µV²/Hz"


class _Preference(NamedTuple):
    """What a method takes for each class. Levels are as ``_levels`` gives them."""

    waves: np.ndarray  # (n_classes, n_channels, n_times)
    levels: np.ndarray  # (n_classes, n_channels, n_levels)
    usual: np.ndarray  # (n_channels, n_levels)
    wave_caption: str
    level_caption: str


def describe(train: TrainingSet) -> list[FigureSpec]:
    if not _holds_bands(train):
        return []
    classes = np.unique(train.y)[:_MOST_CLASSES]
    names, most = classes.astype(str).tolist(), _most_windows(train) // len(classes) + 1
    places = [np.flatnonzero(train.y == name) for name in classes]
    levels = np.stack([_levels(train.X[rows[thinned(len(rows), most)]], train.sfreq).mean(axis=0) for rows in places])
    many = len(train.channels) > _MOST_CHANNELS
    panels = ["Median channel"] if many else list(train.channels)
    shown = np.median(levels, axis=1)[None] if many else levels.swapaxes(0, 1)
    caption = "Mean log power over training windows. The marks divide delta, theta, alpha, beta and gamma."
    spectra = FigureSpec(
        "class-spectra", "lines", "The spectrum of each class", caption, shown, panels, names, _DENSITY
    )
    title, unit = "The theta/beta ratio of each class", "theta/beta"
    caption = (
        "Power at 4 to 8 Hz over power at 12 to 30 Hz, as a geometric mean over training windows. "
        "It often falls with attention, but blinks raise it and tense muscles lower it."
    )
    ratios = FigureSpec("theta-beta-ratio", "bars", title, caption, _ratio(shown), panels, names, unit)
    title, caption = "The theta/beta ratio over the scalp", "The same ratio at each electrode."
    scalp = FigureSpec("theta-beta-scalp", "scalp", title, caption, _ratio(levels), names, train.channels, unit)
    specs = [_over_frequency(spectra, train.sfreq), ratios]
    return [*specs, scalp] if many else specs


def explain(train: TrainingSet, method: Method) -> list[FigureSpec]:
    if not _holds_bands(train):
        return []
    X = train.X[thinned(len(train.X), _most_windows(train))]
    names = method.classes_[:_MOST_CLASSES].astype(str).tolist()
    # An instance of the network can only exist once its module, and so torch, has been loaded.
    network = sys.modules.get("nasion.methods.attention.cnn")
    prefer = _by_ascent if network and isinstance(method, network.AttentionCNN) else _by_pattern
    preference = prefer(method, X, train.sfreq, len(names))
    change = preference.levels - preference.usual
    strength = np.sqrt(np.mean(change[..., :-2] ** 2, axis=(0, 2)))
    best = int(strength.argmax())
    at = f" At {train.channels[best]}, the channel where the classes differ most." if len(strength) > 1 else ""
    site = [train.channels[best]]

    title, caption, shown = (
        "The input that each class prefers",
        preference.wave_caption + at,
        preference.waves[:, [best]],
    )
    waves = FigureSpec("preferred-input", "lines", title, caption, shown, names, site, "µV", train.times, "Time (s)")

    title, unit = "The spectrum that each class prefers", "dB from the usual"
    caption = f"{preference.level_caption} Above zero, more power than usual goes with that class.{at}"
    spectra = FigureSpec("preferred-spectrum", "lines", title, caption, change[None, :, best], site, names, unit)

    title = "The theta/beta ratio that each class prefers"
    caption = (
        "Power at 4 to 8 Hz over power at 12 to 30 Hz in the preferred spectra. A decoder that follows this "
        f"marker of attention prefers a lower ratio for the attentive class.{at}"
    )
    shown = _ratio(np.vstack([preference.levels[:, best], preference.usual[best]]))[None]
    ratios = FigureSpec("preferred-theta-beta", "bars", title, caption, shown, site, [*names, "usual"], "theta/beta")

    title = "Where the preferred spectra differ"
    caption = "How far the preferred spectra lie from the usual one, as a root mean square over frequencies."
    scalp = FigureSpec(
        "preferred-scalp", "scalp", title, caption, strength[None], ["All classes"], train.channels, "dB"
    )
    specs = [waves, _over_frequency(spectra, train.sfreq), ratios]
    return [*specs, scalp] if len(train.channels) > 1 else specs


def _by_ascent(method: Any, X: np.ndarray, sfreq: float, n_classes: int) -> _Preference:
    from nasion.explain.ascent import preferred_inputs

    starts, inputs = preferred_inputs(method, X, n_classes)
    return _Preference(
        inputs[:, 0],
        _levels(inputs, sfreq).mean(axis=1),
        _levels(starts, sfreq).mean(axis=0),
        "Noise with the usual spectrum, changed step by step to raise the network's score for the class "
        "(activation maximisation). Each class starts from the same noise.",
        "The preferred inputs' spectrum against that of the noise, as a mean over several starts.",
    )


def _by_pattern(method: Method, X: np.ndarray, sfreq: float, n_classes: int) -> _Preference:
    # Climbing a linear model's gradient would show its weights, which also serve to cancel noise.
    scores, levels = evidence(method, X)[:, :n_classes], _levels(X, sfreq)
    usual = levels.mean(axis=0)
    return _Preference(
        X[scores.argmax(axis=0)],
        usual + patterns(levels, scores),
        usual,
        "Of the training windows looked at, the one that the decoder is surest of for each class. "
        "Blinks or bursts of muscle here suggest that it leans on them.",
        "The decoder's pattern: how the spectrum changes as the score of a class rises by one standard deviation.",
    )


def _holds_bands(train: TrainingSet) -> bool:
    return highest_frequency(train.sfreq) > BETA[0] + 1 and train.X.shape[-1] >= 8


def _most_windows(train: TrainingSet) -> int:
    return int(np.clip(_MOST_VALUES // train.X[0].size, 16, _MOST_WINDOWS))


def _centres(sfreq: float) -> np.ndarray:
    return np.arange(2.0, int(min(_TOP, highest_frequency(sfreq))))


def _levels(X: np.ndarray, sfreq: float) -> np.ndarray:
    """In decibels, for the last axis: the power density at ``_centres``, then theta power, then beta power."""
    power = band_power(X.astype(np.float64), sfreq, [*((at - 1, at + 1) for at in _centres(sfreq)), THETA, BETA])
    power[..., :-2] /= 2
    return 10 * np.log10(power + 1e-6 * np.median(power.max(axis=-2)) + 1e-300)


def _ratio(levels: np.ndarray) -> np.ndarray:
    return 10 ** ((levels[..., -2] - levels[..., -1]) / 10)


def _over_frequency(spec: FigureSpec, sfreq: float) -> FigureSpec:
    """Of values that are ``_levels``, the densities, with the bands' edges marked."""
    return replace(
        spec, values=spec.values[..., :-2], x=_centres(sfreq), xlabel="Frequency (Hz)", marks=[*THETA, *BETA]
    )
