"""Fourier coefficients of whitened windows, and their covariances."""

from functools import lru_cache

import numpy as np

from nasion.methods.ssvep.stimuli import waves

HARMONICS = 5  # the fifth of an 18 Hz flicker is at the band's upper edge
MULTIPLES = np.arange(1, HARMONICS + 1)
# How each harmonic turns with the latency. At 24 latencies a cycle, even the fifth is never more than 38° off.
TURNS = np.exp(2j * np.pi * np.outer(MULTIPLES, np.arange(24) / 24))

_BAND_SPACING = 6.0  # Hz: about the width of a rhythm, within which the background changes little


@lru_cache(maxsize=8)
def _sinusoids(hertz: tuple[float, ...], sfreq: float, n_times: int) -> np.ndarray:
    rows = waves(np.array(hertz), HARMONICS, sfreq, n_times).reshape(-1, n_times) / np.sqrt(n_times)
    return np.ascontiguousarray(rows.T).view(float)  # real and imaginary parts side by side, for a real product


def coefficients(signals: np.ndarray, hertz: np.ndarray, sfreq: float) -> np.ndarray:
    """Complex amplitudes (n_frequencies, HARMONICS, n, n_sources) of signals (n, n_sources, n_times)."""
    n, size, n_times = signals.shape
    products = signals.reshape(-1, n_times) @ _sinusoids(tuple(hertz.tolist()), sfreq, n_times)
    return np.ascontiguousarray(products.view(complex).T).reshape(len(hertz), HARMONICS, n, size)


def moments(rows: np.ndarray) -> np.ndarray:
    """The sum of x x* over the rows x of (..., n, size)."""
    return rows.mT @ rows.conj()


def traces(C: np.ndarray) -> np.ndarray:
    return np.trace(C, axis1=-2, axis2=-1).real


def band_shares(hertz: np.ndarray, sfreq: float) -> np.ndarray:
    """How far each frequency belongs to each of a row of overlapping triangular bands: (..., n_bands)."""
    centres = np.linspace(0, sfreq / 2, max(2, round(sfreq / 2 / _BAND_SPACING) + 1))
    return np.clip(1 - np.abs(hertz[..., None] - centres) / centres[1], 0, None)


def band_moments(spectra: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The mean cross-spectrum (n_bands, size, size) of spectra (n_bins, n, size), given the bins' ``band_shares``."""
    weights = shares / np.maximum(shares.sum(axis=0), 1e-12)
    return np.tensordot(weights.T, moments(spectra), axes=1) / spectra.shape[1]
