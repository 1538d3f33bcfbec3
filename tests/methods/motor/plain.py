"""The motor networks, layer by layer as they are published."""

import torch
from torch import nn

from nasion.methods.networks.shallowconvnet import ShallowModule


class PlainShallow(nn.Module):
    def __init__(self, n_channels, n_times, n_classes):
        super().__init__()
        self.temporal = nn.Conv2d(1, 40, (1, 13))
        self.spatial = nn.Conv2d(40, 40, (n_channels, 1), bias=False)
        self.norm = nn.BatchNorm2d(40)
        self.pool = nn.AvgPool2d((1, 35), (1, 7))
        self.dropout = nn.Dropout(0.5)
        self.dense = nn.Linear(40 * ((n_times - 12 - 35) // 7 + 1), n_classes)

    def forward(self, x):
        x = self.norm(self.spatial(self.temporal(x[:, None])))
        x = self.pool(x**2).clamp(1e-7, 1e4).log()
        return self.dense(self.dropout(x).flatten(1))


def pairs() -> dict[str, tuple[nn.Module, nn.Module, torch.Tensor]]:
    """By name: our module, its plain twin, and a batch."""
    return {"shallowconvnet": (ShallowModule(60, 128, 2, 128.0), PlainShallow(60, 128, 2), torch.randn(64, 60, 128))}
