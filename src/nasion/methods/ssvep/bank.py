"""The filter bank that FBCCA, ensemble TRCA and TDCA share."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from nasion.dsp.filters import filter_bank, highest_frequency

SubBands = Annotated[int, Field(ge=1, le=10)]

_FIRST_EDGE, _SPACING = 6.0, 8.0  # Hz: each band drops one more harmonic of a speller's flickers, which start at 8
ORDER = 6


def sub_band_edges(band: tuple[float, float], sfreq: float, count: int) -> list[tuple[float, float]]:
    """Bands from 6, 14, 22... Hz to the top of ``band``, as far as the rate leaves room."""
    high = min(band[1], highest_frequency(sfreq))
    edges = [edge for edge in _FIRST_EDGE + _SPACING * np.arange(1, count) if edge + _SPACING <= high]
    return [(float(edge), high) for edge in (min(band[0], high / 2), *edges)]


def band_weight(number: int) -> float:
    """The weight of a sub-band, counted from 0, as Chen et al. 2015 found it best."""
    return (number + 1) ** -1.25 + 0.25


def weighted_bands(
    X: np.ndarray, band: tuple[float, float], sfreq: float, count: int
) -> Iterator[tuple[float, np.ndarray]]:
    """Each sub-band's weight, and the windows in it, which have no mean."""
    for number, edges in enumerate(sub_band_edges(band, sfreq, count)):
        yield band_weight(number), filter_bank(X, sfreq, [edges], ORDER)[:, 0]
