"""ShallowConvNet (Schirrmeister et al. 2017): filter-bank CSP as a network."""

import torch
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from torch import nn
from torch.nn import functional

from nasion.errors import Unsuited
from nasion.methods.base import Share, estimator
from nasion.methods.networks.layers import Dropout, random_crops
from nasion.methods.networks.network import Network
from nasion.methods.networks.trainer import max_norm
from nasion.stages.needs import Needs

# In seconds, from the layers' lengths at 128 Hz.
_KERNEL, _POOL, _STRIDE = 13 / 128, 35 / 128, 7 / 128
_LONGEST_MATRIX = 1024  # samples


class ShallowModule(nn.Module):
    """(batch, n_channels, n_times) to logits. Input longer than ``n_times`` gets the mean logits of its crops."""

    def __init__(
        self, n_channels: int, n_times: int, n_classes: int, sfreq: float, filters: int = 40, dropout: float = 0.5
    ) -> None:
        super().__init__()
        kernel = max(1, round(_KERNEL * sfreq))
        self.pool, self.stride = min(max(1, round(_POOL * sfreq)), n_times - kernel + 1), max(1, round(_STRIDE * sfreq))
        self.n_steps = (n_times - kernel + 1 - self.pool) // self.stride + 1
        self.temporal = max_norm(nn.Conv2d(1, filters, (1, kernel)), 2.0)
        self.spatial = max_norm(nn.Conv2d(filters, filters, (n_channels, 1), bias=False), 2.0)
        self.norm = nn.BatchNorm1d(filters)
        self.dropout = Dropout(dropout)
        self.dense = max_norm(nn.Linear(filters * self.n_steps, n_classes), 0.5)

    def forward(self, X: torch.Tensor) -> torch.Tensor:
        # Nothing stands between the two convolutions, so they are one, and no copy of X per filter is ever made.
        spatial = self.spatial.weight[..., 0]
        kernels = spatial.mT @ self.temporal.weight[:, 0, 0]
        bias = spatial.sum(dim=2) @ self.temporal.get_parameter("bias")
        power = self.norm(functional.conv1d(X, kernels, bias)).square()
        features = self._pooled(power).clamp(1e-7, 1e4).log()
        crops = self.dropout(features).unfold(2, self.n_steps, 1)
        return self.dense(crops.mean(dim=2).flatten(1))

    def _pooled(self, power: torch.Tensor) -> torch.Tensor:
        """Average pooling. The pools overlap so much that, on short inputs, a matrix (n_times, n_pools) is faster."""
        if power.shape[-1] > _LONGEST_MATRIX:
            return functional.avg_pool1d(power, self.pool, self.stride)
        times = torch.arange(power.shape[-1], device=power.device)
        lags = times[:, None] - times[: len(times) - self.pool + 1 : self.stride]
        return power @ (((lags >= 0) & (lags < self.pool)).to(power.dtype) / self.pool)


@estimator
class ShallowConvNet(Network):
    """Temporal and spatial filters, then the logarithm of their pooled power, and a linear classifier.

    Parameters
    ----------
    filters : how many temporal filters, and how many spatial ones.
    crop : train on random stretches of this many seconds, and average over a window's stretches to decide.
        0 takes each window whole.
    dropout : before the classifier.
    """

    filters: PositiveInt = 40
    crop: NonNegativeFloat = 1.0
    dropout: Share = 0.5
    batch_size: PositiveInt = 32
    learning_rate: PositiveFloat = 3e-3

    NEEDS = Needs(band=(4.0, 38.0), sfreq=128.0, highpass_order=8)
    STEPS = 400

    def _build(self, shape: tuple[int, ...], n_classes: int) -> nn.Module:
        n_times, fewest = self._crop_size(shape[1]), 2 * max(1, round(_KERNEL * self.sfreq))
        if n_times < fewest:
            cure = "Raise `crop`" if n_times < shape[1] else "Lengthen the window"
            raise Unsuited(f"ShallowConvNet needs {fewest} samples at {self.sfreq:g} Hz and has {n_times}. {cure}.")
        return ShallowModule(shape[0], n_times, n_classes, self.sfreq, self.filters, self.dropout)

    def _augment(self, batch: torch.Tensor) -> torch.Tensor:
        return random_crops(batch, self._crop_size(batch.shape[-1]))

    def _crop_size(self, n_times: int) -> int:
        return min(n_times, round(self.crop * self.sfreq)) if self.crop else n_times
