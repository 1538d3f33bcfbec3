"""Layers that compute what torch's own do, in ways that are quicker on EEG's shapes."""

import torch
from scipy.fft import next_fast_len
from torch import nn


def mix(weights: torch.Tensor, x: torch.Tensor) -> torch.Tensor:
    """Weighted sums (batch, n_out, n_times) of the rows of x (batch, n_in, n_times), by weights (n_out, n_in)."""
    return torch.bmm(weights.expand(len(x), -1, -1), x)


def filter_rows(x: torch.Tensor, kernels: torch.Tensor) -> torch.Tensor:
    """A depthwise convolution of x (batch, n_rows, n_times) with kernels (n_rows, size) and "same" padding.

    A convolution in time is a product of spectra.
    """
    n_times, half = x.shape[-1], kernels.shape[-1] // 2
    n_fft = next_fast_len(max(n_times + half, kernels.shape[-1]), real=True)
    spectrum = torch.fft.rfft(x, n_fft) * torch.fft.rfft(kernels.flip(-1), n_fft)
    return torch.fft.irfft(spectrum, n_fft)[..., half : half + n_times]


def average_pool(x: torch.Tensor, size: int) -> torch.Tensor:
    return x[..., : x.shape[-1] // size * size].unflatten(-1, (-1, size)).mean(dim=-1)


def random_crops(batch: torch.Tensor, size: int) -> torch.Tensor:
    """``size`` steps of the last axis, from a place of its own in each input."""
    crops = batch.unfold(-1, size, 1)
    return crops[torch.arange(len(batch)), ..., torch.randint(crops.shape[-2], (len(batch),)), :]


class Dropout(nn.Dropout):
    """Every network's dropout. It draws uniform numbers, which on the CPU takes half as long as Bernoulli ones."""

    def forward(self, input: torch.Tensor) -> torch.Tensor:
        if not (self.training and self.p):
            return input
        return input * torch.rand_like(input).ge_(self.p).div_(1 - self.p)
