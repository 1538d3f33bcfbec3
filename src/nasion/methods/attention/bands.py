"""The frequency bands of the attention methods, and what a window must be like to hold them."""

from collections.abc import Sequence

import numpy as np

from nasion.dsp.filters import highest_frequency
from nasion.errors import Unsuited
from nasion.stages.needs import Needs

Bands = Sequence[tuple[float, float]]

CLASSIC: Bands = ((0.5, 4.0), (4.0, 8.0), (8.0, 12.0), (12.0, 30.0), (30.0, 40.0))  # delta to low gamma
THETA, BETA = CLASSIC[1], CLASSIC[3]
# Methods that pick their own bands need only the drift removed, and so share their windows.
HIGH_PASSED = Needs(band=(0.5, None), sfreq=128.0)
INNER_FOLDS = 5

_SHORTEST = 0.25  # seconds: one cycle at the lower edge of theta
_FLOOR = 1e-8  # of the typical variance, so that a flat channel has a logarithm


def held(bands: Bands, sfreq: float) -> Bands:
    """The bands, cut off where the rate ends."""
    top = highest_frequency(sfreq)
    return tuple((low, min(high, top)) for low, high in bands if low + 1 < top)


def check_window(n_times: int, sfreq: float) -> None:
    if highest_frequency(sfreq) <= 16:
        raise Unsuited(f"a rate of {sfreq:g} Hz does not hold the beta band. Use recordings at 40 Hz or more.")
    if n_times < int(_SHORTEST * sfreq):
        raise Unsuited(
            f"windows of {n_times / sfreq:.2g} s are too short to tell the EEG bands apart. "
            f"Set length to {_SHORTEST:g} s or more; 2 s is usual."
        )


def log_power(power: np.ndarray) -> np.ndarray:
    return np.log(power + _FLOOR)
