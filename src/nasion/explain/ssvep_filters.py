"""Each SSVEP method as the linear filters on a window that its evidence for a class responds to."""

from typing import Any

import numpy as np
from scipy import fft

from nasion.dsp.filters import filter_bank
from nasion.dsp.rows import thinned
from nasion.methods.base import Method, State
from nasion.methods.ssvep.auto import AutoSSVEP
from nasion.methods.ssvep.background import whiten
from nasion.methods.ssvep.bank import ORDER, band_weight, sub_band_edges
from nasion.methods.ssvep.evidence import FREE, LOCKED, filters
from nasion.methods.ssvep.spectral import HARMONICS
from nasion.methods.ssvep.stimuli import waves
from nasion.methods.ssvep.templates import TemplateMethod

_WINDOWS = 24  # for each panel's gradients, and for the typical weighting of sources


def matched_filters(
    method: Method, X: np.ndarray, y: np.ndarray, panels: list[list[int]]
) -> tuple[list[np.ndarray], np.ndarray, float] | None:
    """Filters (n_filters, n_channels, n_times) for each list of classes, then the windows and rate that they are for.

    None where the method learns no filter.
    """
    if isinstance(method, AutoSSVEP):
        X = method.resampled(X)
        parts = [_of_auto(part, X, method.rate(), panels) for part in method.parts().values()]
        return [np.concatenate(own) for own in zip(*parts, strict=True)], X, method.rate()
    if isinstance(method, TemplateMethod):
        return [_of_templates(method, labels) for labels in panels], X, method.sfreq
    if "n_fft" in method.state_:
        own = (np.flatnonzero(np.isin(y, method.classes_[labels])) for labels in panels)
        return [_of_network(method, X[rows], y[rows]) for rows in own], X, method.sfreq
    return None


def _undelayed(stack: np.ndarray, n_rows: int, direction: int) -> np.ndarray:
    """The adjoint of stacking shifted copies of ``n_rows`` rows, which are advanced (1) or delayed (-1)."""
    copies = stack.reshape(len(stack), -1, n_rows, stack.shape[-1])[..., ::direction]
    total = np.zeros_like(copies[:, 0])
    for shift in range(min(copies.shape[1], stack.shape[-1])):
        total[..., shift:] += copies[:, shift, :, : stack.shape[-1] - shift]
    return total[..., ::direction]


def _of_auto(part: State, X: np.ndarray, sfreq: float, panels: list[list[int]]) -> list[np.ndarray]:
    weights, hertz = dict(zip(FREE + LOCKED, part["weights"], strict=False)), part["hertz"]  # TDCA's may follow
    n_patterns = filters(part).shape[-1] - 2
    tuned = filters(part) * ([weights["pattern"]] * n_patterns + [weights["waveform"], weights["harmonic"]])
    sinusoids = waves(hertz[hertz > 0], HARMONICS, sfreq, X.shape[-1]).conj() * 2 / np.sqrt(X.shape[-1])
    found = []
    for labels in panels:
        rows = (np.cumsum(hertz > 0) - 1)[labels]
        harmonic = np.einsum("khcf,kht->kfct", tuned[rows], sinusoids[rows]).real
        own = np.concatenate([*harmonic, weights["template"] * part["template.filters"][rows]])
        found.append(_before_whitening(part["sources"].T @ own, part, X))
    return found


def _before_whitening(found: np.ndarray, background: State, X: np.ndarray) -> np.ndarray:
    """Filters on whitened windows as filters on the channels, back through the weighting, delays and sphering."""
    precision = whiten(X[thinned(len(X), _WINDOWS)], background).precision.mean(axis=0)
    lagged = (precision @ background["innovations"][-1]).T @ found
    return background["sphering"].T @ _undelayed(lagged, len(background["sphering"]), -1)


def _of_templates(method: TemplateMethod, labels: list[int]) -> np.ndarray:
    state, rows = method.state_, (np.cumsum(~method.state_["resting"]) - 1)[labels]
    bands = []
    for number, edges in enumerate(sub_band_edges(method.band(), method.sfreq, method.sub_bands)):
        templates = state["templates"][number, rows].astype(float)
        templates /= np.maximum(np.linalg.norm(templates, axis=(1, 2), keepdims=True), 1e-12)
        own = _undelayed(state["filters"][number].T @ templates, method.shape_[0], 1)
        bands.append(band_weight(number) * filter_bank(own, method.sfreq, [edges], ORDER)[:, 0])
    return np.sum(bands, axis=0)


def _of_network(method: Any, X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The gradient of some windows' evidence for their own class, taken back from their spectra to time."""
    from nasion.explain.networks import input_gradient

    rows, n_fft, bins = thinned(len(X), _WINDOWS), int(method.state_["n_fft"]), slice(*method.state_["bins"])
    slopes = input_gradient(method, X[rows], np.searchsorted(method.classes_, y[rows]))
    seen = method.whitened(method.scaled(X[rows]))
    spectra = fft.rfft(seen - seen.mean(axis=-1, keepdims=True), n_fft)
    gradient = np.zeros_like(spectra)
    if slopes.shape[-1] == len(method.bins()):  # a magnitude grows along its own phase
        gradient[..., bins] = slopes * np.exp(1j * np.angle(spectra[..., bins]))
    else:
        real, imaginary = np.split(slopes, 2, axis=-1)
        gradient[..., bins] = real + 1j * imaginary
    found = fft.irfft(gradient, n_fft)[..., : X.shape[-1]]
    return _before_whitening(found, method.state_, X) if "sphering" in method.state_ else found
