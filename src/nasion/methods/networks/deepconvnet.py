"""DeepConvNet (Schirrmeister et al. 2017), in the form for 128 Hz that EEGNet's authors compare with."""

import torch
from torch import nn
from torch.nn.functional import conv2d, elu, max_pool2d

from nasion.methods.base import Share, estimator
from nasion.methods.networks.layers import Dropout
from nasion.methods.networks.trainer import max_norm
from nasion.methods.networks.waveform import WaveformNetwork, glorot
from nasion.stages.needs import Needs

_MAPS = (25, 50, 100, 200)
_SIZE, _POOL, _RATE = 5, 2, 128  # in samples, at this rate


class DeepConvModule(nn.Module):
    """Four blocks of convolution and pooling. ``stretch`` lengthens the first block's kernel and pool."""

    def __init__(self, shape: tuple[int, ...], n_classes: int, dropout: float, stretch: float = 1.0) -> None:
        super().__init__()
        n_channels, n_times = shape
        self.convolutions, self.pools = nn.ModuleList(), []
        for n_in, n_out, factor in zip((1, *_MAPS), _MAPS, (stretch, 1, 1, 1), strict=False):
            size = min(max(1, round(_SIZE * factor)), n_times)
            self.convolutions.append(max_norm(nn.Conv1d(n_in, n_out, size), 2.0))
            self.pools.append(min(max(1, round(_POOL * factor)), n_times - size + 1))
            n_times = (n_times - size + 1) // self.pools[-1]
        self.spatial = max_norm(nn.Conv1d(_MAPS[0], _MAPS[0], n_channels), 2.0)
        self.norms = nn.ModuleList(nn.BatchNorm2d(maps) for maps in _MAPS)
        self.dropout = Dropout(dropout)
        self.dense = max_norm(nn.Linear(_MAPS[-1] * n_times, n_classes), 0.5)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        # Torch's convolutions and pools are quickest with the maps innermost in memory.
        x = x[:, :, None].contiguous(memory_format=torch.channels_last)
        for block, (layer, norm, pool) in enumerate(zip(self.convolutions, self.norms, self.pools, strict=True)):
            weight: torch.Tensor = layer.get_parameter("weight")
            bias: torch.Tensor = layer.get_parameter("bias")
            if block == 0:  # the temporal and the spatial convolution are both linear, so one kernel does both
                bias = self.spatial.weight.sum(dim=2) @ bias + self.spatial.get_parameter("bias")
                weight = self.spatial.weight.mT @ weight[:, 0]
            x = norm(conv2d(x, weight[:, :, None], bias))
            x = self.dropout(elu(max_pool2d(x, (1, pool))))  # ELU rises, so it commutes with the maximum
        return self.dense(x.flatten(1))


@estimator
class DeepConvNet(WaveformNetwork):
    """A general convolutional network of four blocks."""

    dropout: Share = 0.5
    calibrate: bool = True

    NEEDS = Needs(band=(1.0, 40.0), sfreq=128.0)

    def locked(self) -> bool:
        return True

    def _build(self, shape: tuple[int, ...], n_classes: int) -> nn.Module:
        module = DeepConvModule(shape, n_classes, self.dropout, self.sfreq / _RATE)
        return nn.Sequential(self._front(shape[0]), glorot(module))
