"""The base of networks that read the waveform itself."""

import numpy as np
import torch
from pydantic import NonNegativeFloat
from torch import nn
from torch.nn.functional import pad

from nasion.dsp.covariance import covariances, shrink, whitener
from nasion.methods.base import Share, estimator
from nasion.methods.networks.layers import mix, random_crops
from nasion.methods.networks.network import Network

_WHITENING_WINDOWS = 256
_SHRINKAGE = 0.05


@estimator
class WaveformNetwork(Network):
    """A network on (batch, n_channels, n_times).

    Parameters
    ----------
    dropout : the share of features dropped in training.
    clip : samples are limited to this many typical amplitudes, which tames blinks. 0 leaves them as they are.
    whiten : decorrelate the channels first. A network is slow to learn from few examples how to cancel shared noise.
    shift : in training, each window is moved in time by up to this many seconds either way.
    """

    dropout: Share = 0.25
    clip: NonNegativeFloat = 4.0
    whiten: bool = False
    shift: NonNegativeFloat = 0.0

    def _augment(self, batch: torch.Tensor) -> torch.Tensor:
        n_times = batch.shape[-1]
        reach = min(round(self.shift * self.sfreq), n_times - 1)
        if not reach:
            return batch
        return random_crops(pad(batch, (reach, reach), mode="reflect"), n_times)

    def _initialise(self, module: nn.Module, inputs: torch.Tensor) -> None:
        for layer in module.modules():
            if isinstance(layer, Whitening):
                some = inputs[:: max(1, len(inputs) // _WHITENING_WINDOWS)]
                layer.fit(self._limiter()(some).numpy())

    def _limiter(self) -> nn.Module:
        return nn.Hardtanh(-self.clip, self.clip) if self.clip else nn.Identity()

    def _front(self, n_channels: int) -> nn.Module:
        """The module's first layers. There, clipping and whitening need no copy of the training fold."""
        return nn.Sequential(self._limiter(), Whitening(n_channels)) if self.whiten else self._limiter()


class Whitening(nn.Module):
    """A fixed decorrelation of the channels: the symmetric one, whose outputs stay closest to their own channels."""

    matrix: torch.Tensor

    def __init__(self, n_channels: int) -> None:
        super().__init__()
        self.register_buffer("matrix", torch.zeros(n_channels, n_channels))
        self.matrix.diagonal().fill_(1)  # torch.eye would load the compiler when a file is checked

    def fit(self, X: np.ndarray) -> None:
        self.matrix.copy_(torch.from_numpy(whitener(shrink(covariances(X).mean(axis=0), _SHRINKAGE))))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return mix(self.matrix, x)


def glorot(module: nn.Module) -> nn.Module:
    """Start as Keras does, in which these networks were published."""
    for layer in module.modules():
        if isinstance(layer, nn.Conv1d | nn.Linear):
            nn.init.xavier_uniform_(layer.weight)
            if layer.bias is not None:
                nn.init.zeros_(layer.bias)
    return module
