"""Filter-bank canonical correlation analysis (Chen et al. 2015)."""

import numpy as np

from nasion.dsp.filters import filter_bank
from nasion.dsp.rows import in_batches
from nasion.methods.base import estimator
from nasion.methods.ssvep.bank import ORDER, SubBands, band_weight, sub_band_edges
from nasion.methods.ssvep.cca import CCA, Harmonics, canonical_correlations

_BATCH = 32


def bank_correlations(
    X: np.ndarray, bases: np.ndarray, band: tuple[float, float], sfreq: float, count: int
) -> np.ndarray:
    """The weighted sum over sub-bands of the squared ``canonical_correlations``."""
    edges = sub_band_edges(band, sfreq, count)

    def scores(batch: np.ndarray) -> np.ndarray:
        parts = filter_bank(batch.astype(np.float64), sfreq, edges, ORDER).reshape(-1, *X.shape[1:])
        return _weighted_squares(canonical_correlations(parts, bases).reshape(len(batch), len(edges), -1))

    return in_batches(scores, X, _BATCH)


def _weighted_squares(correlations: np.ndarray) -> np.ndarray:
    return np.array([band_weight(number) for number in range(correlations.shape[1])]) @ correlations**2


@estimator
class FBCCA(CCA):
    """CCA in sub-bands that start ever higher, so that the weak harmonics count too.

    Parameters
    ----------
    harmonics : how many multiples of each frequency to use, the fundamental included.
    sub_bands : how many of the bands from 6, 14, 22... Hz to use.
    """

    harmonics: Harmonics = 3
    sub_bands: SubBands = 5

    def _correlations(self, X: np.ndarray, bases: np.ndarray) -> np.ndarray:
        return bank_correlations(X, bases, self.band(), self.sfreq, self.sub_bands)

    def _sub_bands(self, X: np.ndarray) -> np.ndarray:
        edges = sub_band_edges(self.band(), self.sfreq, self.sub_bands)
        return filter_bank(X.astype(np.float64), self.sfreq, edges, ORDER)

    def _combined(self, correlations: np.ndarray) -> np.ndarray:
        return _weighted_squares(correlations)
