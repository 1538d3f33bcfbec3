"""Learns the filters and costs of the models that ``evidence`` derives.

A few trials say little about a response, so every estimate is shrunk: towards the neighbouring frequencies, towards the
other harmonics, or towards no response. Powers are in units of the background's.
"""

import numpy as np
from scipy import fft
from scipy.special import softmax

from nasion.dsp.covariance import matrix_function, rebuilt
from nasion.dsp.rows import class_means
from nasion.methods.base import State
from nasion.methods.ssvep.background import Whitened
from nasion.methods.ssvep.spectral import (
    HARMONICS,
    MULTIPLES,
    TURNS,
    band_moments,
    band_shares,
    coefficients,
    moments,
    traces,
)
from nasion.methods.ssvep.stimuli import distinct

_MOST_SOURCES = 10  # a covariance has the square of this to learn, and a response fills only a few directions
_PATTERNS = 3  # kept for each harmonic: as many as a dipole has orientations
_FLOOR = 0.05  # a frequency with less background than this holds only filter residue, which must not be blown up
_NEIGHBOURS = 8.0  # Hz within which flickers have like responses
_WEAKEST = 0.3  # sampling error alone gives the strongest pattern some power, so this much is taken off
_FAINT = 0.02  # power allowed in every direction, so that a waveform can grow where no pattern was found
_STEPS = 6  # of expectation-maximisation, which starts from the strongest pattern and so has not far to go
# What a stand-in is worth, in windows per source, since a covariance needs windows in proportion to its size.
_BAND_WINDOWS = 6  # the band around a harmonic, for the background at that harmonic
_POOL_WINDOWS = 20  # the other flickers' and harmonics' responses, for a class's own


def learn(windows: Whitened, y: np.ndarray, hertz: np.ndarray, sfreq: float) -> State:
    """Fit every model. Arrays run over the classes that have a frequency, and then over the harmonics."""
    shown = np.flatnonzero(hertz)
    sources = _sources(windows.signals, y, hertz, sfreq)
    signals, precision, _ = windows.through(sources)
    size, n_times = signals.shape[1:]
    values, place = distinct(hertz)
    amplitudes = coefficients(signals, values, sfreq)
    spectra = np.ascontiguousarray(fft.rfft(signals, norm="ortho").transpose(2, 0, 1))
    shares = band_shares(fft.rfftfreq(n_times, 1 / sfreq), sfreq)
    bands = band_moments(spectra, shares)

    noise = _background(amplitudes, place[y], values, bands, sfreq)
    level = np.einsum("fhcd,dc->fh", noise, np.linalg.inv(precision.mean(axis=0))).real / size + _FLOOR
    white = _whitener(noise)[place[shown]]
    noise = white @ noise[place[shown]] @ white
    own = [amplitudes[place[label]][:, y == label] @ white[row].mT for row, label in enumerate(shown)]
    counts = np.array([part.shape[1] for part in own])
    n = counts[:, None, None, None]

    # A random response shows as covariance beyond the background's.
    excess = np.stack([moments(part) for part in own]) / n - noise
    power, vectors = np.linalg.eigh(_pooled(excess, hertz[shown], counts))
    power = np.maximum(power - _WEAKEST, 0)
    kept = power[..., -_PATTERNS:]
    patterns = vectors[..., -_PATTERNS:] * np.sqrt(kept / (1 + kept))[..., None, :]
    waveform = _waveforms(own, power, vectors)

    # A locked one shows in the mean, which keeps 1 / n of the background. Where its power is r times that, Wiener's
    # gain is r / (1 + r). Half is taken off r, so that a direction with less, as chance gives, is shut out.
    means = np.stack([part.mean(axis=1) for part in own])
    repeated = _pooled(moments(means[:, :, None]) - noise / n, hertz[shown], counts) * n
    harmonic = _applied(matrix_function(repeated, lambda r: 1 - 1 / np.maximum(r + 0.5, 1)), means)
    template, template_energy = _templates(spectra, y, shown, bands, shares, n_times)
    return {
        "sources": sources,
        "any.level": level,
        "pattern.filters": _pairs(white @ patterns),
        "pattern.cost": np.log1p(kept).sum(axis=(1, 2)),
        "waveform.filters": _pairs(_applied(white, waveform)),
        "waveform.cost": np.sum(np.abs(waveform) ** 2, axis=(1, 2)),
        "harmonic.filters": _pairs(_applied(white, harmonic)),
        "harmonic.cost": np.sum(np.abs(harmonic) ** 2, axis=(1, 2)),
        "template.filters": template,
        "template.cost": template_energy,
    }


def _pairs(values: np.ndarray) -> np.ndarray:
    """Complex numbers as a state can hold them."""
    return np.stack([values.real, values.imag], axis=-1)


def _applied(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[..., None])[..., 0]


def _whitener(noise: np.ndarray) -> np.ndarray:
    return matrix_function(noise, lambda values: (values + _FLOOR) ** -0.5)


def _background(
    amplitudes: np.ndarray, looked_at: np.ndarray, hertz: np.ndarray, bands: np.ndarray, sfreq: float
) -> np.ndarray:
    """The covariance at each harmonic in the windows of other flickers, helped out by the band around it."""
    multiples = np.outer(hertz, MULTIPLES)
    around = np.tensordot(band_shares(multiples, sfreq) * (multiples < sfreq / 2)[..., None], bands, axes=1)
    others = looked_at != np.arange(len(hertz))[:, None]
    worth = _BAND_WINDOWS * amplitudes.shape[-1]
    total = moments(amplitudes * others[:, None, :, None]) + worth * around
    return total / (others.sum(axis=1) + worth)[:, None, None, None]


def _sources(signals: np.ndarray, y: np.ndarray, hertz: np.ndarray, sfreq: float) -> np.ndarray:
    """Of many sources, the few mixtures (n_kept, n_sources) with most power at the attended flicker."""
    size = signals.shape[1]
    if size <= _MOST_SOURCES:
        return np.eye(size)
    values, place = distinct(hertz)
    attended = np.zeros((size, size))
    for row in range(len(values)):
        own = coefficients(signals[place[y] == row], values[row : row + 1], sfreq)[0]
        attended += np.tensordot(1 / MULTIPLES, moments(own).real, axes=1)
    return np.linalg.eigh(attended)[1][:, -_MOST_SOURCES:].T.copy()


def _pooled(excess: np.ndarray, hertz: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Each class's covariances (n_flickers, HARMONICS, size, size), drawn towards what all responses share.

    Nearby flickers have like strengths, and all harmonics come from much the same place and in phase across it.
    """
    nearness = np.exp(-0.5 * ((hertz[:, None] - hertz) / _NEIGHBOURS) ** 2) * counts
    nearby = np.tensordot(nearness / nearness.sum(axis=1, keepdims=True), excess, axes=1)
    strengths = np.maximum(traces(nearby), 0)
    place = matrix_function(np.tensordot(strengths, nearby, axes=2), lambda values: np.maximum(values, 0))
    shared = (nearby + strengths[..., None, None] * place / max(traces(place), 1e-12)) / 2
    own = (counts / (counts + _POOL_WINDOWS * excess.shape[-1]))[:, None, None, None]
    return own * excess + (1 - own) * (shared + shared.real) / 2


def _waveforms(own: list[np.ndarray], power: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each class's amplitudes (n_flickers, HARMONICS, size) up to a latency, by expectation-maximisation."""
    counts = np.array([part.shape[1] for part in own])[:, None, None]
    power = power + _FAINT
    # Wiener's gain for a mean, whose noise counts double since aligning the trials also aligns some background.
    shrinkage = rebuilt(power / (power + 2 / counts), vectors) / counts[..., None]
    strongest = power[..., -1].argmax(axis=1)[:, None] == np.arange(HARMONICS)
    waveforms = vectors[..., -1] * np.sqrt(power[..., -1:]) * strongest[..., None]
    for row, part in enumerate(own):
        for _ in range(_STEPS):
            latencies = softmax(2 * (_applied(part, waveforms[row].conj()).T @ TURNS).real, axis=1)
            waveforms[row] = _applied(shrinkage[row], _applied(part.mT, TURNS @ latencies.T))
    return waveforms


def _templates(
    spectra: np.ndarray, y: np.ndarray, shown: np.ndarray, bands: np.ndarray, shares: np.ndarray, n_times: int
) -> tuple[np.ndarray, np.ndarray]:
    """Matched filters (n_flickers, size, n_times) and their costs, from class averages cleaned band by band."""
    size, counts = spectra.shape[-1], np.bincount(y)
    means = class_means(spectra.swapaxes(0, 1), y).swapaxes(0, 1)
    chance = float(np.mean(1 / counts))  # the share of the background that is left in an average
    white = _whitener(bands)
    values, vectors = np.linalg.eigh(white @ band_moments(means, shares) @ white)
    # Noise alone spreads the eigenvalues this far (Marchenko and Pastur). A triangular band averages over 1.5 times
    # as many bins as its shares add up to.
    n_bins = np.maximum(1.5 * shares.sum(axis=0), 1)
    edge = 2 * np.sqrt(size * (1 - chance) / (len(counts) * n_bins))
    # The share of each direction's power that repeats. The limits keep one trial a class from claiming all of it.
    repeated = np.clip((values - chance * (1 + edge[:, None])) / max(1 - chance, 0.1), 0, 0.9)
    gains = repeated / (repeated + (1 - repeated) * chance)  # Wiener's: the template is gains times the average

    def over_noise(factors: np.ndarray) -> np.ndarray:
        """The averages times ``factors``, divided by the covariance of what does not repeat."""
        by_band = white @ rebuilt(factors / (1 - repeated), vectors) @ white
        return means[:, shown] @ np.tensordot(shares, by_band, axes=1).mT

    filters = over_noise(gains)
    cost = np.sum(over_noise(gains**2) * means[:, shown].conj(), axis=(0, 2)).real
    return np.ascontiguousarray(fft.irfft(filters.transpose(1, 2, 0), n_times, norm="ortho")), cost
