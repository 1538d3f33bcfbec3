"""PLNet (Zang et al. 2021)."""

from typing import Literal

import torch
from pydantic import NonNegativeInt, PositiveFloat
from torch import nn
from torch.nn.functional import elu

from nasion.methods.base import estimator
from nasion.methods.networks.layers import Dropout, mix
from nasion.methods.networks.trainer import max_norm
from nasion.methods.networks.waveform import WaveformNetwork, glorot
from nasion.stages.needs import Needs

_STRIDE = 0.032  # seconds from one period to the next
_STRIDES_PER_PERIOD = 8
_FILTERS, _MAPS, _SEPARABLE_SIZE = 8, 16, 9


class PLNetModule(nn.Module):
    """Temporal filters cut the window into overlapping periods, and each period has a spatial filter of its own."""

    def __init__(self, shape: tuple[int, ...], n_classes: int, stride: int, permute: bool, dropout: float) -> None:
        super().__init__()
        n_channels, n_times = shape
        self.stride, self.size, self.permute = stride, min(_STRIDES_PER_PERIOD * stride, n_times), permute
        n_periods = (n_times - self.size) // stride + 1
        self.temporal = max_norm(nn.Conv1d(1, _FILTERS, self.size, bias=False), 0.5)
        self.first_norm = nn.BatchNorm1d(_FILTERS)
        self.spatial = max_norm(nn.Conv1d(1, n_periods if permute else _FILTERS, n_channels, bias=False), 0.5)
        self.second_norm = nn.BatchNorm1d(_FILTERS)
        size = min(_SEPARABLE_SIZE, n_periods)
        self.depthwise = max_norm(nn.Conv1d(_FILTERS, _MAPS, size, groups=_FILTERS, bias=False), 0.5)
        self.pointwise = max_norm(nn.Conv1d(_MAPS, _MAPS, 1, bias=False), 0.5)
        self.third_norm = nn.BatchNorm1d(_MAPS)
        self.dropout = Dropout(dropout)
        self.dense = max_norm(nn.Linear(_MAPS, n_classes), 0.1)

    def maps(self, x: torch.Tensor) -> torch.Tensor:
        """What the spatial filters see of windows x: (n_periods, n_filters, batch, n_channels)."""
        # A strided convolution is one matrix product for each of its places, and those are views of x.
        periods = x.flatten(0, 1).unfold(1, self.size, self.stride).permute(1, 2, 0)
        return elu(self.first_norm(mix(self.temporal.weight[:, 0], periods)), inplace=True).unflatten(2, x.shape[:2])

    def sources(self, maps: torch.Tensor) -> torch.Tensor:
        """The spatial filters' outputs (batch, n_filters, n_periods)."""
        filters = self.spatial.weight[:, None] if self.permute else self.spatial.weight[None]
        return (maps * filters).sum(dim=-1).permute(2, 1, 0).contiguous()

    def head(self, sources: torch.Tensor) -> torch.Tensor:
        x = self.depthwise(self.dropout(elu(self.second_norm(sources))))
        x = elu(self.third_norm(mix(self.pointwise.weight[..., 0], x)))
        return self.dense(self.dropout(x.mean(dim=-1)))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.sources(self.maps(x)))


@estimator
class PLNet(WaveformNetwork):
    """A network for responses that are phase-locked to their event.

    Parameters
    ----------
    permute : False is the paper's ablation, with a spatial filter for each temporal filter and not for each period.
    """

    permute: bool = True
    whiten: bool = True
    learning_rate: PositiveFloat = 1e-2
    schedule: Literal["constant", "cosine", "plateau"] = "plateau"
    patience: NonNegativeInt = 15
    calibrate: bool = True
    imbalance: NonNegativeInt = 5

    NEEDS = Needs(band=(0.3, 28.0), sfreq=125.0, highpass_order=2, baseline=0.2)
    STEPS = 1000
    EPOCH_RANGE = (40, 300)

    def locked(self) -> bool:
        return True

    def _build(self, shape: tuple[int, ...], n_classes: int) -> nn.Module:
        module = PLNetModule(shape, n_classes, max(1, round(_STRIDE * self.sfreq)), self.permute, self.dropout)
        return nn.Sequential(self._front(shape[0]), glorot(module))
