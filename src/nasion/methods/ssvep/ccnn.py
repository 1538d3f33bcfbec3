"""The network on complex spectra (Ravi et al. 2020)."""

import copy
import math
from typing import Self

import numpy as np
import torch

from nasion.methods.base import State, Training, estimator
from nasion.methods.ssvep.cnn import SpectrumCNN
from nasion.methods.ssvep.locking import plainly_unlocked
from nasion.methods.ssvep.stimuli import phase_coded


@estimator
class CCNN(SpectrumCNN):
    """A convolutional network on the real parts of each channel's spectrum, followed by the imaginary parts.

    Parameters
    ----------
    random_phase : turn each training window's phase at random, so that the network learns to do without it.
        None: where the trials are plainly not locked to their events.
    """

    random_phase: bool | None = None

    def locked(self) -> bool:
        return not self.state_["random_phase"]

    def _with_defaults(self, fold: Training, hertz: np.ndarray) -> Self:
        method = super()._with_defaults(fold, hertz)
        if self.random_phase is None:
            method.random_phase = not phase_coded(hertz) and plainly_unlocked(fold, hertz, self.sfreq)
        return method

    def _fit_inputs(self, fold: Training) -> State:
        return super()._fit_inputs(fold) | {"random_phase": np.array(self.random_phase)}

    def _adapt(self, fold: Training) -> State:
        # The other people's many trials told better than the new person's few whether phase can be used.
        same = copy.copy(self)
        same.random_phase = not self.locked()
        return SpectrumCNN._adapt(same, fold)

    def _augment(self, batch: torch.Tensor) -> torch.Tensor:
        if not self.random_phase:
            return batch
        (real, imaginary), angle = batch.chunk(2, dim=-1), 2 * math.pi * torch.rand(len(batch), 1, 1)
        return torch.cat(
            [real * angle.cos() - imaginary * angle.sin(), real * angle.sin() + imaginary * angle.cos()], -1
        )

    def _features(self, spectra: np.ndarray) -> np.ndarray:
        return np.concatenate([spectra.real, spectra.imag], axis=-1)
