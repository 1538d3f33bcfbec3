"""Figures of SSVEP data, and of where and at which frequencies a fitted method listens."""

from typing import Any

import numpy as np
from scipy import fft

from nasion.dsp.covariance import covariances, shrink, whitener
from nasion.dsp.rows import sample_rows, thinned
from nasion.dsp.spectra import power_spectrum
from nasion.explain.specs import FigureSpec, TrainingSet
from nasion.explain.ssvep_filters import matched_filters
from nasion.methods.base import Method
from nasion.methods.ssvep.spectral import band_moments, band_shares, traces
from nasion.methods.ssvep.stimuli import waves

_MOST_PANELS = 8
_MOST_SAMPLES = 1 << 21
_HARMONICS = 3
_FINEST = 0.25  # Hz between the points of a spectrum


def describe(train: TrainingSet) -> list[FigureSpec]:
    X, y = _some(train)
    stimuli = _stimuli(train)
    members = [np.isin(y, classes) for classes in stimuli.values()]
    names, flickers = np.array([_name(*stimulus) for stimulus in stimuli.items()]), np.array(list(stimuli))
    few = thinned(len(names), _MOST_PANELS)
    lit = few[flickers[few] > 0]
    hertz, power = _spectra(X, members, train)
    axis: dict[str, Any] = {"x": hertz, "xlabel": "Frequency (Hz)", "marks": flickers[lit].tolist()}
    title, unit = "Spectra by class", "Power (dB re 1 µV²/Hz)"
    caption = (
        "Power averaged over channels and windows. Each class should peak at its own marked flicker frequency, "
        "and often at twice that."
    )
    spectra = FigureSpec("spectra", "lines", title, caption, power[None, few], [""], names[few].tolist(), unit, **axis)
    if len(names) < 2:
        return [spectra]

    # Whitening keeps a loud source from hiding the response, and levelling a loud window.
    white = whitener(shrink(covariances(X).mean(axis=0), 0.01)).astype(X.dtype) @ X
    power = _spectra(_levelled(white), members, train)[1]
    above = power - (power.sum(axis=0) - power) / (len(names) - 1)
    name, title = "spectra-against-others", "Each flicker against the others"
    caption = (
        "How much more power each row's windows have than the other rows', once loud sources are turned down. "
        "A response shows as a spot at the row's own frequency and its multiples."
    )
    against = FigureSpec(name, "image", title, caption, above[None], [""], names.tolist(), "dB", **axis)

    levelled = _levelled(X)
    gains = np.array([_gain(levelled, members[row], flickers[row], train.sfreq) for row in lit])
    title = "Where the flicker shows"
    caption = (
        "Power at each flicker's frequency and twice that, when it is looked at against when it is not. "
        "A visual response is strongest at the back of the head."
    )
    response = FigureSpec("response", "scalp", title, caption, gains, names[lit].tolist(), train.channels, "dB")
    return [spectra, against, response]


def explain(train: TrainingSet, method: Method) -> list[FigureSpec]:
    X, y = _some(train)
    known = method.classes_.tolist()
    stimuli = {hertz: classes for hertz, classes in _stimuli(train).items() if hertz and set(classes) <= set(known)}
    flickers = np.array(list(stimuli))[thinned(len(stimuli), _MOST_PANELS)].tolist()
    labels = [[known.index(name) for name in stimuli[hertz]] for hertz in flickers]
    if not flickers or (found := matched_filters(method, X, y, labels)) is None:
        return []
    hertz, places, uses = _patterns_and_use(*found, flickers, _span(train))
    names, unit = [_name(flicker, stimuli[flicker]) for flicker in flickers], "Share of the strongest"
    caption = (
        "How strongly each electrode carries the source that the decoder listens to for each flicker. These are "
        "patterns, not filter weights. A visual response lies at the back of the head."
    )
    patterns = FigureSpec("patterns", "scalp", "Spatial patterns", caption, places, names, train.channels, unit)
    title = "Frequencies that the decoder uses"
    caption = (
        "How much each frequency moves the evidence for each flicker. It should gather at the row's own "
        "frequency and its multiples."
    )
    axis: dict[str, Any] = {"x": hertz, "xlabel": "Frequency (Hz)", "marks": flickers}
    return [patterns, FigureSpec("frequencies-used", "image", title, caption, uses[None], [""], names, unit, **axis)]


def _gain(X: np.ndarray, looking: np.ndarray, flicker: float, sfreq: float) -> np.ndarray:
    """Each channel's power at a flicker's first two harmonics, in the windows ``looking`` against the others, in dB."""
    harmonics = waves(np.array([flicker]), 2, sfreq, X.shape[-1])[0].astype(np.complex64)
    power = np.abs(X @ harmonics.T) ** 2 + 1e-12
    return 10 * np.log10(power[looking].mean(axis=0) / power[~looking].mean(axis=0)).mean(axis=1)


def _patterns_and_use(
    filters: list[np.ndarray], X: np.ndarray, sfreq: float, flickers: list[float], span: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies, and each flicker's pattern (n_flickers, n_channels) and use of them (n_flickers, n_bins).

    At a frequency where the EEG has the cross-spectrum S, a filter w has the pattern S w (Haufe et al. 2014) and
    passes the power w* S w.
    """
    n_fft = max(X.shape[-1], round(sfreq / 2 / _FINEST))
    hertz = fft.rfftfreq(n_fft, 1 / sfreq)
    seen = (hertz >= span[0]) & (hertz <= span[1])
    hertz, shares = hertz[seen], band_shares(hertz[seen], sfreq)
    spectra = fft.rfft(_levelled(X[thinned(len(X), 96)]), n_fft)[..., seen].transpose(2, 0, 1)
    cross_spectra = np.tensordot(shares, band_moments(np.ascontiguousarray(spectra), shares), axes=1)
    places, uses = [], []
    for flicker, own in zip(flickers, filters, strict=True):
        weights = np.ascontiguousarray(fft.rfft(own, n_fft)[..., seen].T)  # (n_bins, n_channels, n_filters)
        patterns = cross_spectra @ weights
        uses.append(np.maximum(np.sum(weights.conj() * patterns, axis=(1, 2)).real, 0))
        # Only the bins at the flicker's harmonics count, each against the background there.
        distance = np.abs(hertz[:, None] - flicker * np.arange(1, _HARMONICS + 1)).min(axis=1)
        near = (distance <= max(0.5, sfreq / X.shape[-1] / 2)) / np.maximum(traces(cross_spectra), 1e-30)
        places.append(np.sqrt(near @ np.sum(np.abs(patterns) ** 2, axis=2)))
    return hertz, _to_peak(np.array(places)), _to_peak(np.array(uses))


def _some(train: TrainingSet) -> tuple[np.ndarray, np.ndarray]:
    rows = sample_rows(train.y, _MOST_SAMPLES // train.X[0].size + 1)
    return train.X[rows], train.y[rows]


def _stimuli(train: TrainingSet) -> dict[float, list[str]]:
    """The classes at each frequency, rising from 0 for "not looking"."""
    stimuli: dict[float, list[str]] = {}
    for name in np.unique(train.y).tolist():
        stimuli.setdefault(float(train.frequencies.get(name, 0)), []).append(name)
    return dict(sorted(stimuli.items()))


def _name(hertz: float, classes: list[str]) -> str:
    if not hertz:
        return ", ".join(classes)
    if len(classes) > 1:
        return f"{hertz:g} Hz ({len(classes)} classes)"
    return classes[0] if f"{hertz:g}" in classes[0] else f"{classes[0]} ({hertz:g} Hz)"


def _span(train: TrainingSet) -> tuple[float, float]:
    """The frequencies worth showing: every flicker and its second harmonic, with a margin."""
    stated = list(train.frequencies.values()) or [15.0]
    return min(6.0, 0.75 * min(stated)), min(max(2 * max(stated) + 5, 40.0), train.sfreq / 2)


def _spectra(X: np.ndarray, members: list[np.ndarray], train: TrainingSet) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and each group's mean power in dB (n_groups, n_bins)."""
    n_fft, (low, high) = max(X.shape[-1], round(train.sfreq / _FINEST)), _span(train)
    hertz = fft.rfftfreq(n_fft, 1 / train.sfreq)
    seen = (hertz >= low) & (hertz <= high)
    power = np.array([power_spectrum(X[rows], train.sfreq, n_fft)[1][..., seen].mean(axis=(0, 1)) for rows in members])
    return hertz[seen], 10 * np.log10(np.maximum(power, 1e-30))


def _levelled(X: np.ndarray) -> np.ndarray:
    centred = X - X.mean(axis=-1, keepdims=True)
    return centred / np.maximum(centred.std(axis=(1, 2), keepdims=True), 1e-20)


def _to_peak(values: np.ndarray) -> np.ndarray:
    return values / np.maximum(values.max(axis=1, keepdims=True), 1e-300)
