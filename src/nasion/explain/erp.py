"""Figures of evoked responses, and of what a detector has learnt of them."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from nasion.dsp.rows import thinned, thinned_by_class
from nasion.explain.patterns import evidence, patterns
from nasion.explain.specs import FigureSpec, TrainingSet
from nasion.methods.base import Method
from nasion.methods.erp.detector import Detector

if TYPE_CHECKING:
    from nasion.methods.networks.network import Network

_MOST_WINDOWS = 300  # of each class, for a method to score
_MOST_CLASSES = 4
_MOST_LINES = 8
_MOST_CHANNELS = 4
_MOST_PERIODS = 25
_PEAKS = 3
_PEAK_SPACING = 0.08  # seconds
_TIME = "time from the event (s)"


def describe(train: TrainingSet) -> list[FigureSpec]:
    """The classes' averages where they differ most, and their difference on the scalp."""
    names = _names(train)
    if len(names) < 2:
        return []
    means = np.stack([train.X.mean(axis=0, where=(train.y == name)[:, None, None]) for name in names])
    noise = train.X[thinned(len(train.y), _MOST_WINDOWS)].std(axis=(0, 2))
    contrast = means.var(axis=0).mean(axis=1) / np.where(noise > 0, noise, np.inf) ** 2
    rows = np.argsort(-contrast)[:_MOST_CHANNELS]
    caption = (
        "The mean window of each class, at the channels where the classes differ most against the background. "
        "A P300 is a positive wave of the targets, about 0.3 to 0.6 s after the event. Filters that can run live "
        "delay it a little and add a dip after it."
    )
    lines, panels = means[:_MOST_LINES, rows].swapaxes(0, 1), [train.channels[row] for row in rows]
    averages = FigureSpec("averages", "lines", "Average responses", caption, lines, panels, names[:_MOST_LINES], "µV")
    averages = replace(averages, x=train.times, xlabel=_TIME, marks=[0.0] if train.tmin < 0 else [])
    others = names[1] if len(names) == 2 else "the other classes"
    caption = f"The average of {names[0]} minus that of {others}, at the moments when they differ most."
    difference = means[0] - means[1:].mean(axis=0)
    return [averages, _at_peaks(train, difference, "difference", "Where the responses differ", caption)]


def explain(train: TrainingSet, method: Method) -> list[FigureSpec]:
    """Patterns for every method; saliency for networks; and PLNet's spatial filters."""
    labels = method.classes_.astype(str).tolist()
    names = [name for name in _names(train) if name in labels]
    names = names[: 1 if len(labels) == 2 else _MOST_CLASSES]
    if not names:
        return []
    columns = [labels.index(name) for name in names]
    X, y = _some(train)
    found = patterns(X - X.mean(axis=0), evidence(method, X)[:, columns])
    reading = f"How the EEG differs when the decoder leans to {names[0]} (its pattern, not its weights)"
    peaks = _at_peaks(train, found[0], "pattern-peaks", "Where the decoder's signal lies", f"{reading}, at its peaks.")
    network = method.fitted_network()
    specs = [peaks]
    if network is None or isinstance(method, Detector):
        caption = f"{reading}, at every channel and moment. A pattern that is strongest at the forehead may be blinks."
        specs.append(_over_time(train, found, names, "pattern", "The signal that the decoder follows", caption, "µV"))
    if network is not None:
        specs += _of_network(train, network, X, y, names, columns)
    return specs


def _of_network(
    train: TrainingSet, network: "Network", X: np.ndarray, y: np.ndarray, names: list[str], columns: list[int]
) -> list[FigureSpec]:
    from nasion.explain.networks import periods, saliency

    maps = np.stack([saliency(network, X[y == name], column) for name, column in zip(names, columns, strict=True)])
    caption = (
        "How much the network's score for a class changes with each sample of that class's windows (the mean size of "
        "the gradient). Channels that only serve to cancel noise show here too."
    )
    maps /= max(maps.max(), 1e-30)
    specs = [_over_time(train, maps, names, "saliency", "What the network responds to", caption, "relative")]
    if (found := periods(network, X, y == names[0], columns[0])) is not None:
        filters, spans, influence = found
        titles = [f"{start:.0f}–{stop:.0f} ms" for start, stop in 1000 * (train.tmin + spans / train.sfreq)]
        shown = np.sort(np.argsort(-influence)[:_MOST_PERIODS])
        caption = (
            f"The weight that PLNet gives to each channel in each period; {titles[influence.argmax()]} separates the "
            "classes most. Weights also cancel noise and their sign is arbitrary, so they are no map of sources."
        )
        panels = [titles[period] for period in shown]
        title = "The spatial filter of each period"
        specs.append(
            FigureSpec("period-filters", "scalp", title, caption, filters[shown], panels, train.channels, "weight")
        )
    return specs


def _names(train: TrainingSet) -> list[str]:
    """The classes: the target first, then from rare to common."""
    names, counts = np.unique(train.y, return_counts=True)
    return sorted(names[np.argsort(counts, kind="stable")].tolist(), key=lambda name: name != train.positive)


def _some(train: TrainingSet) -> tuple[np.ndarray, np.ndarray]:
    """A few windows of each class, so that rare targets are not thinned away."""
    rows = thinned_by_class(train.y, max(2 * _MOST_WINDOWS // len(np.unique(train.y)), 1))
    return train.X[rows], train.y[rows]


def _over_time(
    train: TrainingSet, values: np.ndarray, panels: list[str], name: str, title: str, caption: str, unit: str
) -> FigureSpec:
    kind: Literal["lines", "image"] = "lines" if values.shape[1] < 3 else "image"
    return FigureSpec(name, kind, title, caption, values, panels, train.channels, unit, train.times, _TIME)


def _at_peaks(train: TrainingSet, response: np.ndarray, name: str, title: str, caption: str) -> FigureSpec:
    """Scalp maps of a response (n_channels, n_times) at its strongest moments that lie apart."""
    times, power, moments = train.times, np.sum(response**2, axis=0), list[int]()
    while len(moments) < _PEAKS and power.max() >= 0:
        moments.append(int(power.argmax()))
        power[np.abs(times - times[moments[-1]]) < _PEAK_SPACING] = -1
    moments.sort()
    panels = [f"{1000 * times[moment]:.0f} ms" for moment in moments]
    return FigureSpec(name, "scalp", title, caption, response[:, moments].T, panels, train.channels, "µV")
