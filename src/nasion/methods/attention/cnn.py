"""The end-to-end attention network of Fahimi et al. 2019."""

from dataclasses import replace
from typing import Literal

import numpy as np
import torch
from pydantic import PositiveFloat, PositiveInt
from torch import nn
from torch.nn.functional import conv2d, linear, pad

from nasion.dsp.filters import filter_bank
from nasion.dsp.rows import in_batches
from nasion.errors import Unsuited
from nasion.methods.attention.bands import CLASSIC, HIGH_PASSED, check_window, held
from nasion.methods.base import State, Training, estimator
from nasion.methods.networks.layers import Dropout, random_crops
from nasion.methods.networks.network import Network
from nasion.stages.needs import Needs

_KERNEL = 4
_FEWEST_PLACES = 8  # of the first convolution, for the later layers to have one
_WINDOW_GAIN, _ROW_GAIN = 0.2, 0.1  # spreads of the log gain in training, as between people and between electrodes


class AttentionNet(nn.Module):
    """From (batch, n_rows, n_times) to logits. Maps are kept with time before channels, which a CPU is faster at."""

    def __init__(self, n_rows: int, n_times: int, n_classes: int, stride: int) -> None:
        super().__init__()
        self.stride, self.n_pooled = stride, ((n_times - _KERNEL) // stride + 1) // 2
        self.first = nn.Conv1d(n_rows, 60, _KERNEL, stride)
        self.second = nn.Conv1d(60, 40, 3)
        self.third = nn.Conv1d(40, 20, 2)
        for layer in (self.first, self.second, self.third):
            # He's scale: with no batch norm, torch's default lets the biases drown the signal by the third layer.
            nn.init.kaiming_uniform_(layer.weight, nonlinearity="relu")
            nn.init.zeros_(layer.get_parameter("bias"))
        self.head = nn.Sequential(
            Dropout(0.2),
            nn.Linear(20 * (self.n_pooled - 3), 100),
            nn.ReLU(inplace=True),
            Dropout(0.3),
            nn.Linear(100, n_classes),
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        maps = self._first_and_pool(x).relu_()
        for layer in (self.second, self.third):
            maps = conv2d(maps, layer.weight.unsqueeze(2), layer.bias).relu_()
        return self.head(maps.flatten(1))

    def _first_and_pool(self, x: torch.Tensor) -> torch.Tensor:
        """The first convolution and a max pool of 2, as (batch, maps, 1, n_pooled). ReLU commutes with the maximum.

        max(a, b) = a + relu(b - a), and b - a is linear in the input, so the pooling needs no indices.
        """
        patches = x.unfold(2, _KERNEL, self.stride).transpose(1, 2)[:, : 2 * self.n_pooled]
        even, odd = patches[:, ::2].flatten(2), patches[:, 1::2].flatten(2)
        kernels = self.first.weight.flatten(1)
        pooled = linear(even, kernels, self.first.bias) + linear(odd - even, kernels).relu_()
        return pooled.transpose(1, 2).unsqueeze(2)


@estimator
class AttentionCNN(Network):
    """Three convolutions over time and two dense layers, on one channel or many.

    Parameters
    ----------
    input : "raw" is high-passed only, "filtered" is 0.5 to 40 Hz, and "bands" is five band-passed copies of each
        channel. They are the paper's DR1, DR2 and DR3.
    rate : the highest sampling rate in Hz that a study hands over.
    stride : that of the first convolution.
    augment : train on windows that are shifted in time, flipped in sign and scaled at random.
    """

    input: Literal["raw", "filtered", "bands"] = "bands"
    rate: PositiveFloat = 128.0
    stride: PositiveInt = 2
    augment: bool = True

    STEPS = 400

    def needs(self) -> Needs:
        return replace(HIGH_PASSED, band=(0.5, 40.0 if self.input == "filtered" else None), sfreq=self.rate)

    def _build(self, shape: tuple[int, ...], n_classes: int) -> nn.Module:
        return AttentionNet(shape[0], shape[1], n_classes, self.stride)

    def _fit_inputs(self, fold: Training) -> State:
        n_times, fewest = fold.X.shape[-1], _KERNEL + (_FEWEST_PLACES - 1) * self.stride
        if n_times < fewest:
            raise Unsuited(
                f"windows of {n_times} samples are too short for its layers, which need {fewest}. "
                "Raise length, or lower stride."
            )
        if self.input == "bands":
            check_window(n_times, self.sfreq)
        spreads = in_batches(lambda batch: self._rows(batch).std(axis=-1), fold.X, 256).mean(axis=0)
        # Each row gets the same say; else delta drowns the faster bands. A flat row is not blown up.
        return {"spreads": np.maximum(spreads, 1e-2 * np.median(spreads[spreads > 0]))[:, None]}

    def _inputs(self, X: np.ndarray, state: State) -> np.ndarray:
        return self._rows(X) / state["spreads"]

    def _rows(self, X: np.ndarray) -> np.ndarray:
        if self.input != "bands":
            return X - X.mean(axis=-1, keepdims=True)
        return filter_bank(X, self.sfreq, held(CLASSIC, self.sfreq)).reshape(len(X), -1, X.shape[-1])

    def _augment(self, batch: torch.Tensor) -> torch.Tensor:
        if not self.augment:
            return batch
        n_windows, n_rows, n_times = batch.shape
        shifted = random_crops(pad(batch, (n_times // 2, n_times // 2), mode="reflect"), n_times)
        signs = 2.0 * torch.randint(2, (n_windows, 1, 1)) - 1
        gains = _WINDOW_GAIN * torch.randn(n_windows, 1, 1) + _ROW_GAIN * torch.randn(n_windows, n_rows, 1)
        return shifted.mul_(signs * gains.exp())
