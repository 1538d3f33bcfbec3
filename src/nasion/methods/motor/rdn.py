"""A residual dense network on each channel's short-time Fourier transform (Deny and Choi)."""

from functools import lru_cache
from typing import Annotated, Literal, NamedTuple

import numpy as np
import torch
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt
from scipy.signal.windows import hann
from torch import nn

from nasion.dsp.covariance import covariances, shrink, whitener
from nasion.dsp.filters import highest_frequency
from nasion.dsp.rows import in_batches
from nasion.errors import Unsuited
from nasion.methods.base import Share, State, Training, estimator
from nasion.methods.motor.spatial import steady_mean
from nasion.methods.networks.layers import Dropout, random_crops
from nasion.methods.networks.network import Network
from nasion.stages.needs import Needs

_BAND = (1.0, 50.0)
_SEGMENT = 0.5  # seconds
_FEWEST_SAMPLES = 8
_SHRINKAGE = 0.02
_STATISTICS_WINDOWS = 256
_BATCH = 64
_LIMIT = 5.0  # standard deviations


class Size(NamedTuple):
    widths: tuple[int, ...]  # maps in each stage
    blocks: int  # in each stage
    layers: int  # in each block
    bins: int
    frames: int | None  # None: as many as overlap by half
    phase: bool  # real and imaginary parts, in place of log power


SIZES = {
    "compact": Size((16, 16), blocks=1, layers=3, bins=20, frames=None, phase=False),
    "paper": Size((64, 128, 256, 512), blocks=3, layers=4, bins=16, frames=16, phase=True),
}


def _convolution(n_in: int, n_out: int, size: int) -> nn.Sequential:
    return nn.Sequential(nn.Conv2d(n_in, n_out, size, padding=size // 2, bias=False), nn.BatchNorm2d(n_out))


class DenseBlock(nn.Module):
    """x + F(x), where each of F's layers sees x and the output of every earlier one."""

    def __init__(self, width: int, n_layers: int) -> None:
        super().__init__()
        growth = width // 2
        self.layers = nn.ModuleList(_convolution(width + number * growth, growth, 3) for number in range(n_layers))
        self.fusion = _convolution(width + n_layers * growth, width, 1)
        # Each block starts as the identity, and so depth costs nothing until the data ask for it.
        nn.init.zeros_(self.fusion.get_parameter("1.weight"))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        seen = x
        for layer in self.layers:
            seen = torch.cat([seen, layer(seen).relu()], dim=1)
        return x + self.fusion(seen)


class RDNModule(nn.Module):
    """(batch, n_maps, n_bins, n_frames) to logits, for any number of frames."""

    def __init__(self, n_maps: int, n_classes: int, size: Size, dropout: float) -> None:
        super().__init__()
        layers: list[nn.Module] = [_convolution(n_maps, size.widths[0], 3)]
        bins = size.bins
        for stage, width in enumerate(size.widths):
            if stage:
                layers += [nn.AvgPool2d(2, ceil_mode=True), _convolution(size.widths[stage - 1], width, 1)]
                bins = (bins + 1) // 2
            layers += [DenseBlock(width, size.layers) for _ in range(size.blocks)]
        self.body = nn.Sequential(*layers)
        self.dropout = Dropout(dropout)
        self.dense = nn.Linear(size.widths[-1] * bins, n_classes)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        maps = self.body(x)
        # Averaged over time only: which frequency changed is what tells the rhythms apart.
        return self.dense(self.dropout(maps.mean(dim=3).flatten(1)))


@estimator
class RDN(Network):
    """Residual blocks of densely connected convolutions on the channels' spectrograms.

    Parameters
    ----------
    size : "compact" reads log power and suits tens of trials. "paper" has about 36 million parameters and reads
        256 complex values of each channel.
    blocks : the residual blocks in each stage; by default 1 for "compact" and 3 for "paper".
    crop : train on random stretches of about this many seconds. 0 takes each window whole.
    dropout : before the classifier.
    """

    size: Literal["compact", "paper"] = "compact"
    blocks: Annotated[int, Field(ge=1, le=12)] | None = None
    crop: NonNegativeFloat = 1.0
    dropout: Share = 0.5
    batch_size: PositiveInt = 32
    learning_rate: PositiveFloat = 3e-3
    schedule: Literal["constant", "cosine", "plateau"] = "plateau"

    NEEDS = Needs(band=_BAND, sfreq=128.0)
    STEPS = 100
    EPOCH_RANGE = (20, 300)

    def _build(self, shape: tuple[int, ...], n_classes: int) -> nn.Module:
        size = SIZES[self.size]
        return RDNModule(shape[0], n_classes, size._replace(blocks=self.blocks or size.blocks), self.dropout)

    def _fit_inputs(self, fold: Training) -> State:
        if fold.X.shape[-1] < _FEWEST_SAMPLES:
            raise Unsuited(f"a window of {fold.X.shape[-1]} samples is too short for a spectrum. Lengthen it.")
        X = fold.X[np.random.default_rng(0).permutation(len(fold.X))[:_STATISTICS_WINDOWS]]
        # Differences in time flatten the spectrum, so that the slowest waves do not choose the whitening alone.
        white = whitener(shrink(steady_mean(covariances(np.diff(X))), _SHRINKAGE)).astype(np.float32)
        edges = np.linspace(_BAND[0], min(_BAND[1], highest_frequency(self.sfreq)), SIZES[self.size].bins + 1)
        state: State = {"whitener": white, "hertz": (edges[:-1] + edges[1:]) / 2}
        images = self._images(X, state)
        spread = images.std(axis=(0, 3), keepdims=True)
        spread = np.maximum(spread, max(1e-3 * float(spread.mean()), 1e-6))
        return state | {"centre": images.mean(axis=(0, 3), keepdims=True), "spread": spread}

    def _inputs(self, X: np.ndarray, state: State) -> np.ndarray:
        images = in_batches(lambda batch: self._images(batch, state), X, _BATCH)
        return np.clip((images - state["centre"]) / state["spread"], -_LIMIT, _LIMIT)

    def _images(self, X: np.ndarray, state: State) -> np.ndarray:
        values = stft(state["whitener"] @ X, self.sfreq, state["hertz"], SIZES[self.size].frames)
        if SIZES[self.size].phase:
            return np.concatenate([values.real, values.imag], axis=1)
        return np.log(values.real**2 + values.imag**2 + np.float32(1e-3))

    def _augment(self, batch: torch.Tensor) -> torch.Tensor:
        n_frames = batch.shape[-1]
        kept = round(n_frames * self.crop * self.sfreq / self.shape_[1])
        return random_crops(batch, max(kept, 1)) if self.crop and kept < n_frames else batch


@lru_cache(maxsize=16)
def _waves(size: int, sfreq: float, hertz: tuple[float, ...]) -> np.ndarray:
    """Hann-tapered cosines and sines side by side, shape (size, 2 n_bins); noise of variance 1 gives power 1."""
    taper = hann(size, sym=False)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(size) / sfreq, hertz)) * (taper / np.linalg.norm(taper))[:, None]
    return waves.astype(np.complex64).view(np.float32)


def stft(X: np.ndarray, sfreq: float, hertz: np.ndarray, n_frames: int | None = None) -> np.ndarray:
    """Complex values (..., n_bins, n_frames) of float32 X (..., n_times), from segments spread evenly over it."""
    n_times = X.shape[-1]
    size = min(n_times, round(_SEGMENT * sfreq))
    starts = np.linspace(0, n_times - size, n_frames or round(2 * n_times / size) - 1).round().astype(int)
    segments = np.take(X, starts[:, None] + np.arange(size), axis=-1)
    return (segments @ _waves(size, sfreq, tuple(hertz.tolist()))).view(np.complex64).mT
