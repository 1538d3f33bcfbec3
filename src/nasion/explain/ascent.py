"""Activation maximisation for the attention network."""

import numpy as np
from scipy import fft, ndimage

from nasion.dsp.filters import filter_bank
from nasion.explain.networks import input_gradient
from nasion.methods.attention.bands import CLASSIC, held
from nasion.methods.attention.cnn import AttentionCNN

_STEPS = 20
_REACH = 1.0  # the length of the whole path, in norms of the noise that it starts from
_MOST_STARTS = 16
_MOST_VALUES = 1 << 17  # samples climbing at a time


def preferred_inputs(method: AttentionCNN, X: np.ndarray, n_classes: int) -> tuple[np.ndarray, np.ndarray]:
    """Noise like the windows X, and what gradient ascent on each of the first classes' scores makes of it.

    The shapes are (n_starts, n_channels, n_times) and (n_classes, n_starts, n_channels, n_times), in the unit of X.
    """
    # Steps are measured against the usual spectrum, or the weakest frequencies would be the cheapest to use.
    centred = X - X.mean(axis=-1, keepdims=True)
    usual = np.median(np.abs(fft.dct(centred, norm="ortho")), axis=0) / 0.6745  # a normal's spread, from its median
    usual = ndimage.uniform_filter1d(usual, 5, axis=-1).astype(np.float32)
    n_starts = int(np.clip(_MOST_VALUES // (n_classes * usual.size), 2, _MOST_STARTS))
    noise = np.random.default_rng(0).standard_normal((n_starts, *usual.shape), dtype=np.float32)
    coefficients, labels = np.tile(noise, (n_classes, 1, 1)), np.repeat(np.arange(n_classes), n_starts)

    def waves(coefficients: np.ndarray) -> np.ndarray:
        return fft.idct(coefficients * usual, norm="ortho")

    for _ in range(_STEPS):
        slope = usual * fft.dct(gradient(method, waves(coefficients), labels), norm="ortho")
        steepness = np.sqrt(np.mean(slope**2, axis=(1, 2), keepdims=True))
        coefficients += _REACH / _STEPS * slope / np.where(steepness > 0, steepness, 1)
    return waves(noise), waves(coefficients).reshape(n_classes, *noise.shape)


def gradient(method: AttentionCNN, X: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The slope along each window of X of its label's logit, against the mean of all logits."""
    slopes = input_gradient(method, X, labels) / (method.state_["spreads"] * np.float32(method.scale_))
    # Removing the mean and zero-phase filtering are symmetric operators, so each is its own way back.
    if method.input != "bands":
        return slopes - slopes.mean(axis=-1, keepdims=True)
    bands = held(CLASSIC, method.sfreq)
    by_band = zip(bands, np.split(slopes, len(bands), axis=1), strict=True)
    return np.sum([filter_bank(slope, method.sfreq, [band])[:, 0] for band, slope in by_band], axis=0)
