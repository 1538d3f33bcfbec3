"""A window's covariance in each of several frequency bands."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, PositiveFloat
from scipy import fft

from nasion.dsp.filters import bandpass_gain, highest_frequency
from nasion.errors import Unsuited
from nasion.methods.sharing import per_window
from nasion.stages.needs import Needs

_ORDER = 4
_NEGLIGIBLE = 1e-2  # of amplitude, so 40 dB down
_BATCH_VALUES = 1 << 21


def _rising(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] >= band[1]:
        raise ValueError("each band must be [low, high] in Hz")
    return band


Bands = Annotated[
    Sequence[Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_rising)]], Field(min_length=1)
]


def needs_of(bands: Bands) -> Needs:
    """The bank's whole span, with a lower edge steep enough to keep the eyes' slow waves out."""
    low, high = float(np.min(bands)), float(np.max(bands))
    return Needs(band=(low, high), sfreq=max(128.0, 2.5 * high), highpass_order=8)


def usable_bands(bands: Bands, sfreq: float, n_times: int) -> np.ndarray:
    """The bands (n_bands, 2) that the rate can hold, or an error if the windows can show none."""
    top = highest_frequency(sfreq)
    held = np.array([(low, min(high, top)) for low, high in bands if low < top], dtype=np.float64)
    if not len(held):
        raise Unsuited(
            f"a rate of {sfreq:g} Hz holds none of the bands, which start at {np.min(bands):g} Hz. Lower them."
        )
    if n_times / sfreq < 2 / held.max():
        raise Unsuited(f"a window of {n_times / sfreq:.3g} s is too short to measure a rhythm's power. Lengthen it.")
    return held


@lru_cache(maxsize=256)
def _gains(n_times: int, sfreq: float, low: float, high: float) -> tuple[slice, np.ndarray]:
    """The cosines that a Butterworth band-pass lets through, and its gain for each."""
    hertz = np.arange(1, n_times) * sfreq / (2 * n_times)
    gains = bandpass_gain(hertz, low, high, _ORDER)
    first, last = np.flatnonzero(gains >= _NEGLIGIBLE * gains.max())[[0, -1]]
    return slice(first + 1, last + 2), gains[first : last + 1] / np.sqrt(n_times)


@per_window
def band_covariances(X: np.ndarray, sfreq: float, bands: np.ndarray) -> np.ndarray:
    """Covariances (n_windows, n_bands, n_channels, n_channels) of the signals that ``dsp.filter_bank`` would give.

    By Parseval's theorem they follow from the few cosine coefficients in each band, so no signal is filtered.
    """
    n_windows, n_channels, n_times = X.shape
    out = np.empty((n_windows, len(bands), n_channels, n_channels))
    batch = max(1, _BATCH_VALUES // (n_channels * n_times))
    for first in range(0, n_windows, batch):
        cosines = fft.dct(X[first : first + batch].astype(np.float64), norm="ortho", overwrite_x=True)
        for number, (low, high) in enumerate(bands.tolist()):
            passed, gains = _gains(n_times, sfreq, low, high)
            part = cosines[..., passed] * gains
            out[first : first + batch, number] = part @ part.mT
    return out
