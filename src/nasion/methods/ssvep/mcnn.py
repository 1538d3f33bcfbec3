"""The network on magnitude spectra (Ravi et al. 2020)."""

from typing import Self

import numpy as np

from nasion.methods.base import Training, estimator
from nasion.methods.ssvep.cnn import SpectrumCNN


@estimator
class MCNN(SpectrumCNN):
    """A convolutional network on each channel's magnitude spectrum, which holds no phase."""

    def _with_defaults(self, fold: Training, hertz: np.ndarray) -> Self:
        self._warn_of_shared_frequencies(np.where(hertz > 0, hertz, -1 - np.arange(len(hertz))))
        return super()._with_defaults(fold, hertz)

    def _features(self, spectra: np.ndarray) -> np.ndarray:
        return np.abs(spectra)
