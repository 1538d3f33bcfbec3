"""Figures of motor imagery: where, when and at what frequency the rhythms weaken, and what a method follows."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nasion import electrodes
from nasion.dsp.covariance import covariances, matrix_function, shrink, whitener
from nasion.dsp.filters import highest_frequency
from nasion.dsp.rows import thinned_by_class
from nasion.dsp.spectra import power_spectrum
from nasion.explain.patterns import evidence, patterns
from nasion.explain.specs import FigureSpec, TrainingSet
from nasion.methods.base import Method, unnest
from nasion.methods.motor.bands import band_covariances
from nasion.methods.motor.csp import CSP
from nasion.methods.motor.fbcsp import FBCSP
from nasion.methods.motor.spatial import contrasted, powers, steady_mean

_RHYTHMS = {"mu": (8.0, 13.0), "beta": (13.0, 30.0)}
_SHOWN = (4.0, 40.0)  # Hz
_MOTOR_SITES = ("C3", "Cz", "C4")
_NEAR = 0.45  # of the head's radius: a little more than the step between neighbours of the 10-10 system
_REST = ("rest", "resting", "relax", "relaxed", "idle", "baseline")
_SEGMENT = 0.5  # seconds
_DECIBELS = 10 / np.log(10)  # per unit of log power; in percent, rises would swamp the falls
_HERTZ, _PERCENT = "Frequency (Hz)", "change in power (%)"
_MOST_FRAMES = 32
_MOST_CLASSES = 4
_MOST_PANELS = 12
_MOST_SIGNALS = 4096  # windows times channels


def describe(train: TrainingSet) -> list[FigureSpec]:
    """Event-related desynchronisation in time and frequency, and over the scalp."""
    rows, classes = _sample(train), np.unique(train.y).tolist()
    hertz, times, power = _spectrograms(train, train.X[rows], _SHOWN[0])
    if len(hertz) < 2:
        return []
    means = np.stack([power[train.y[rows] == name].mean(axis=0) for name in classes])
    before = times + _SEGMENT / 2 <= 1e-6
    rest = [number for number, name in enumerate(classes) if str(name).lower() in _REST][:1]
    shown, during = list(range(len(classes))), np.ones(len(times), dtype=bool)
    if before.any() and (times > 0).any():
        change, against = means - means[..., before].mean(axis=-1, keepdims=True), "the time before the cue"
        during = times > 0
    elif rest:
        change, against = means - means[rest].mean(axis=-1, keepdims=True), f'the class "{classes[rest[0]]}"'
        shown.remove(rest[0])
    else:
        change, against = means - means.mean(axis=(0, -1), keepdims=True), "the mean of all classes"
    change, names = change[shown[:_MOST_CLASSES]], [classes[number] for number in shown[:_MOST_CLASSES]]
    sites = _motor_rows(train.channels, np.abs(change[..., during].mean(axis=-1)).max(axis=(0, 2)))
    caption = (
        f"Power against {against}. Imagining a hand's movement weakens the mu (8 to 13 Hz) and beta (13 to 30 Hz) "
        "rhythms on the opposite side of the head: at C3 for the right hand, at C4 for the left."
    )
    images = _DECIBELS * change[:, sites].reshape(-1, len(hertz), len(times))
    panels = [f"{name}, {train.channels[row]}" for name in names for row in sites]
    spec = FigureSpec("desynchronisation", "image", "Event-related desynchronisation", caption, images, panels)
    spec = replace(spec, unit="change in power (dB)", x=times, xlabel="Time (s)", y=hertz, ylabel=_HERTZ, marks=[0.0])
    maps = {
        f"{name}, {rhythm}": _percent(own[:, inside][..., during].mean(axis=(1, 2)))
        for name, own in zip(names, change, strict=True)
        for rhythm, (low, high) in _RHYTHMS.items()
        if (inside := (hertz >= low) & (hertz < high)).any()
    }
    caption = f"Mu and beta power against {against}. Imagery shows as a dip over the motor cortex, near C3 and C4."
    return [spec, *_scalps(train, "rhythm-maps", "Where the rhythms change", caption, maps, _PERCENT)]


def explain(train: TrainingSet, method: Method) -> list[FigureSpec]:
    """The sources that a method listens to, and the channels and frequencies whose power its decisions follow."""
    X = train.X[_sample(train)]
    hertz, _, power = _spectrograms(train, X, min(method.needs().band[0] or 0, _SHOWN[0]))
    if len(hertz) < 2:
        return []
    outputs, scaled = evidence(method, X), method.scaled(X)
    if isinstance(method, CSP | FBCSP):
        maps = _csp_patterns(method, scaled) if isinstance(method, CSP) else _fbcsp_patterns(method, scaled)
        caption = "How the source behind each spatial filter appears on the scalp."
    else:
        maps = _followed_sources(method, scaled, outputs)
        caption = (
            "For each class, the source whose power best follows the method's evidence for it, as it appears on the "
            "scalp. The peak's height is the correlation between the two."
        )
    caption += (
        " A hand's imagery should show over the opposite motor cortex. A peak at the forehead or the temples suggests "
        "eyes or muscles."
    )
    specs = _scalps(train, "spatial-patterns", "Spatial patterns", caption, maps, "relative amplitude")
    title, panels = "The power that decisions follow", method.classes_[:_MOST_CLASSES].astype(str).tolist()
    caption = (
        "How each channel's power changes as the evidence for a class rises by one standard deviation. "
        "Negative values are rhythms whose weakening speaks for the class."
    )
    images = _percent(patterns(power.mean(axis=-1), outputs))[:_MOST_CLASSES]
    followed = FigureSpec("power-patterns", "image", title, caption, images, panels, train.channels, _PERCENT)
    return [*specs, replace(followed, x=hertz, xlabel=_HERTZ)]


def _sample(train: TrainingSet) -> np.ndarray:
    """Some windows of every class."""
    each = max(4, min(_MOST_SIGNALS // train.X.shape[1], 256) // len(np.unique(train.y)))
    return thinned_by_class(train.y, each)


def _spectrograms(train: TrainingSet, X: np.ndarray, lowest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies, times, and log power (n_windows, n_channels, n_frequencies, n_frames)."""
    size = min(X.shape[-1], round(_SEGMENT * train.sfreq))
    hop = max(1, size // 4, (X.shape[-1] - size) // _MOST_FRAMES)
    hertz, power = power_spectrum(sliding_window_view(X, size, axis=-1)[:, :, ::hop], train.sfreq)
    kept = (hertz >= lowest) & (hertz <= min(_SHOWN[1], highest_frequency(train.sfreq)))
    power = power[..., kept].mT
    times = train.tmin + (hop * np.arange(power.shape[-1]) + size / 2) / train.sfreq
    # The floor gives flat channels, and what a filter has all but removed, no change at all.
    floor = 1e-4 * float(np.median(power[:, :, :, 0].max(axis=(1, 2), initial=0))) or 1e-30
    return hertz[kept], times, np.log(power + floor)


def _percent(log_ratio: np.ndarray) -> np.ndarray:
    return 100 * np.expm1(log_ratio)


def _motor_rows(channels: list[str], interest: np.ndarray) -> list[int]:
    """The channels nearest to C3, Cz and C4 or, where none is near, those that change most."""
    distances = np.linalg.norm(electrodes.positions(_MOTOR_SITES)[:, None] - electrodes.positions(channels), axis=-1)
    near = [int(np.nanargmin(row)) for row in distances if (row < _NEAR).any()]
    return list(dict.fromkeys(near)) or sorted(np.argsort(-interest)[: len(_MOTOR_SITES)].tolist())


def _scalps(
    train: TrainingSet, name: str, title: str, caption: str, maps: dict[str, np.ndarray], unit: str
) -> list[FigureSpec]:
    if len(train.channels) < 2 or not maps:
        return []
    panels = list(maps)[:_MOST_PANELS]
    values = np.stack([maps[panel] for panel in panels])
    return [FigureSpec(name, "scalp", title, caption, values, panels, list(train.channels), unit=unit)]


def _pattern(C: np.ndarray, spatial_filter: np.ndarray) -> np.ndarray:
    """The field of the source that a filter extracts, with a peak of +1."""
    field = C @ spatial_filter
    return field / (field[np.abs(field).argmax()] or 1.0)


def _csp_patterns(method: CSP, X: np.ndarray) -> dict[str, np.ndarray]:
    C, labels = steady_mean(covariances(X)), contrasted(len(method.classes_))
    maps = {}
    for label, filters in zip(labels, np.array_split(method.state_["filters"], len(labels)), strict=True):
        maps[f"weakest in {method.classes_[label]}"] = _pattern(C, filters[-1])
        other = f"weakest in {method.classes_[1]}" if len(labels) == 1 else f"strongest in {method.classes_[label]}"
        maps[other] = _pattern(C, filters[0])
    return maps


def _fbcsp_patterns(method: FBCSP, X: np.ndarray) -> dict[str, np.ndarray]:
    bands, labels = method.state_["bands"], contrasted(len(method.classes_))
    C = steady_mean(band_covariances(X, method.sfreq, bands))
    maps = {}
    for label in labels:
        model = unnest(f"class{label}", method.state_)
        width = model["filters"].shape[1]
        for feature in model["selected"][: max(1, _MOST_PANELS // len(labels))]:
            band, place = divmod(int(feature), width)
            how = f"{'strong' if 2 * place < width else 'weak'} in {method.classes_[label]}"
            depth = min(place, width - 1 - place)
            title = f"{_hertz(bands[band])}, {how}" + (f" ({depth + 1})" if depth else "")
            maps[title] = _pattern(C[band], model["filters"][band, place])
    return maps


def _followed_sources(method: Method, X: np.ndarray, outputs: np.ndarray) -> dict[str, np.ndarray]:
    """Haufe's patterns in the tangent space are matrices, whose extreme eigenvectors are sources."""
    bands = method.state_.get("bands", np.array(list(_RHYTHMS.values())))
    C = band_covariances(X, method.sfreq, bands)
    mean, regular = steady_mean(C), shrink(C, 0.02)
    white = whitener(steady_mean(regular))
    changes, directions = np.linalg.eigh(patterns(matrix_function(white @ regular @ white, np.log), outputs))
    maps = {}
    for label, name in enumerate(method.classes_[:_MOST_PANELS]):
        # Imagery weakens rhythms, so a rise is shown only where it far outweighs any fall, as it does at rest.
        rises = changes[label].max() > -2 * changes[label].min()
        end = -1 if rises else 0
        band = np.abs(changes[label, :, end]).argmax()
        source = white[band] @ directions[label, band, :, end]
        level = np.log(powers(C[:, band], source[None]))
        correlation = abs(patterns(level, outputs)[label, 0]) / max(float(level.std()), 1e-12)
        title = f"{name}: {_hertz(bands[band])} {'rises' if rises else 'falls'}"
        maps[title] = correlation * _pattern(mean[band], source)
    return maps


def _hertz(band: np.ndarray) -> str:
    return f"{band[0]:g}–{band[1]:g} Hz"
