"""ACTNN's layers. Each convolution's stride is its kernel, so it is computed as one matrix product."""

import torch
from torch import nn
from torch.nn.functional import gelu, relu

from nasion.methods.emotion.grid import SIDE
from nasion.methods.networks.layers import Dropout

WIDTH, HEADS, LAYERS = 96, 6, 3
MAPS = (16, 32, 64)
PREFERENCE_GAIN = 30.0  # lets a gate's bias cross the sigmoid's range within a few hundred steps
_PATCH = 3


class SpatialGate(nn.Module):
    """A mask (n, 1, n_cells) for seconds (n, depth, n_cells), from each cell's bands and its place."""

    def __init__(self, depth: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(1, depth))
        self.preference = nn.Parameter(torch.zeros(SIDE * SIDE))

    def forward(self, seconds: torch.Tensor) -> torch.Tensor:
        squeezed = (self.weight.T * seconds).sum(dim=1, keepdim=True)
        return torch.sigmoid(squeezed + PREFERENCE_GAIN * self.preference)


class SpectralGate(nn.Module):
    """A mask (n, depth, 1) for seconds (n, depth, n_cells), from all the bands' means over the grid."""

    def __init__(self, depth: int) -> None:
        super().__init__()
        self.squeeze = nn.Linear(depth, 5)
        self.excite = nn.Linear(5, depth, bias=False)
        self.preference = nn.Parameter(torch.zeros(depth))
        nn.init.zeros_(self.excite.weight)

    def forward(self, seconds: torch.Tensor) -> torch.Tensor:
        excited = self.excite(gelu(self.squeeze(seconds.mean(dim=-1))))
        return torch.sigmoid(excited + PREFERENCE_GAIN * self.preference)[..., None]


class Convolutions(nn.Module):
    """Kernels of 1 x 3 x 3, depth x 1 x 1 and 1 x 3 x 3, from seconds (n, depth, n_cells) to (n, 64)."""

    def __init__(self, depth: int) -> None:
        super().__init__()
        self.local = nn.Linear(_PATCH**2, MAPS[0])
        self.spectral = nn.Linear(depth * MAPS[0], MAPS[1])
        self.whole = nn.Linear(_PATCH**2 * MAPS[1], MAPS[2])
        # Most cells of a small montage are empty, and torch's usual start would drown the rest in biases.
        for layer in (self.local, self.spectral, self.whole):
            nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
            nn.init.zeros_(layer.bias)

    def forward(self, seconds: torch.Tensor) -> torch.Tensor:
        n, depth, _ = seconds.shape
        patches = seconds.view(n, depth, *[_PATCH] * 4).permute(0, 2, 4, 1, 3, 5).reshape(-1, _PATCH**2)
        maps = relu(self.local(patches), inplace=True).view(n * _PATCH**2, -1)
        maps = relu(self.spectral(maps), inplace=True).view(n, -1)
        return relu(self.whole(maps), inplace=True)


class EncoderLayer(nn.Module):
    """Self-attention across the seconds of (batch, n_seconds, width), then a feed-forward part; each post-norm."""

    def __init__(self, dropout: float) -> None:
        super().__init__()
        self.dropout = Dropout(dropout)
        self.query_key_value = nn.Linear(WIDTH, 3 * WIDTH, bias=False)
        self.merge = nn.Linear(WIDTH, WIDTH, bias=False)
        self.expand = nn.Linear(WIDTH, 2 * WIDTH)
        self.contract = nn.Linear(2 * WIDTH, WIDTH)
        self.attention_norm = nn.LayerNorm(WIDTH, eps=1e-6)
        self.output_norm = nn.LayerNorm(WIDTH, eps=1e-6)

    def forward(self, tokens: torch.Tensor) -> torch.Tensor:
        query, key, value = self.query_key_value(tokens).unflatten(-1, (3, HEADS, -1)).permute(2, 0, 3, 1, 4)
        attended = nn.functional.scaled_dot_product_attention(query, key, value).transpose(1, 2).flatten(2)
        tokens = self.attention_norm(tokens + self.dropout(self.merge(attended)))
        return self.output_norm(tokens + self.dropout(self.contract(gelu(self.expand(tokens)))))


class ACTNNModule(nn.Module):
    """Grids (batch, n_seconds, depth, 9, 9) to logits. The depth is the bands, or a second's samples."""

    def __init__(
        self,
        depth: int,
        n_classes: int,
        *,
        spatial: bool = True,
        spectral: bool = True,
        parts: str = "both",
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        local, temporal = parts != "temporal", parts != "convolution"
        self.spatial = SpatialGate(depth) if spatial and local else None
        self.spectral = SpectralGate(depth) if spectral and local else None
        self.convolutions = Convolutions(depth) if local else nn.Flatten()
        self.project = nn.Linear(MAPS[-1] if local else depth * SIDE * SIDE, WIDTH) if temporal else nn.Identity()
        self.encoder = nn.Sequential(*(EncoderLayer(dropout) for _ in range(LAYERS * temporal)))
        self.classifier = nn.Linear(WIDTH if temporal else MAPS[-1], n_classes)

    def masks(self, grids: torch.Tensor) -> dict[str, torch.Tensor]:
        """The mask of each attention branch that is on, for every second of every window."""
        seconds = grids.flatten(0, 1).flatten(-2)
        gates = {"spatial": self.spatial, "spectral": self.spectral}
        return {name: gate(seconds) for name, gate in gates.items() if gate is not None}

    def tokens(self, grids: torch.Tensor) -> torch.Tensor:
        """What the classifier pools, (batch, n_seconds, width)."""
        seconds = grids.flatten(0, 1).flatten(-2)
        if masks := list(self.masks(grids).values()):
            seconds = seconds * sum(masks[1:], masks[0])
        return self.encoder(self.project(self.convolutions(seconds)).unflatten(0, grids.shape[:2]))

    def forward(self, grids: torch.Tensor) -> torch.Tensor:
        return self.classifier(self.tokens(grids).mean(dim=1))
