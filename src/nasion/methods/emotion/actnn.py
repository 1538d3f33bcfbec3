"""ACTNN: attention over the scalp and the bands, convolutions within each second, a transformer across seconds."""

from typing import Literal, cast

import numpy as np
import torch
from numpy.typing import ArrayLike
from pydantic import NonNegativeFloat, PositiveInt
from sklearn.utils.validation import check_is_fitted
from torch import nn

from nasion.errors import Unsuited, listing, warn
from nasion.methods.base import Share, State, Training, estimator
from nasion.methods.emotion.actnn_layers import ACTNNModule
from nasion.methods.emotion.entropy import BANDS, EntropyMethod, fit_standard, seconds_of, standardised
from nasion.methods.emotion.grid import SIDE, grid_cells
from nasion.methods.networks.network import Network

_FEWEST_CHANNELS = 3
_COMMON_SHARE = 0.5
_NAME_THEM = 'Give them 10-20 names such as "T7", in the file or with channel_names under [read]'


@estimator
class ACTNN(EntropyMethod, Network):
    """The attention-based convolutional transformer network of Gong et al. 2023.

    Parameters
    ----------
    spatial_attention, spectral_attention : whether each branch is on.
    parts : "convolution" leaves out the transformer (the paper's ACTNN-C); "temporal" leaves out the attention
        branches and the convolutions (ACTNN-T).
    input : "raw" puts each second's samples where its five entropies would be.
    dropout : on the transformer's residual branches.
    noise : what training adds to the standardised inputs, in standard deviations: from half of this for the
        entropies that differ most by class, to twice this for those that do not differ.
    """

    spatial_attention: bool = True
    spectral_attention: bool = True
    parts: Literal["both", "convolution", "temporal"] = "both"
    input: Literal["entropy", "raw"] = "entropy"
    dropout: Share = 0.5
    noise: NonNegativeFloat = 1.0
    batch_size: PositiveInt = 32

    STEPS = 300

    def attention_masks(self, X: ArrayLike) -> dict[str, np.ndarray]:
        """The mask of each attention branch that is on, from 0 to 1, averaged over each window's seconds.

        "spatial" is (n_windows, n_channels), with NaN for a channel that is not on the grid. "spectral" is
        (n_windows, 5), from delta to gamma; with raw inputs it runs over a second's samples.
        """
        check_is_fitted(self, "state_")
        windows, cells = self._array(X), self.state_["cells"]
        self._check_shape(windows)
        grids = self.module_inputs(windows)
        with torch.no_grad():
            found = cast(ACTNNModule, self.module()).masks(grids)
        masks = {name: mask.reshape(*grids.shape[:2], -1).mean(dim=1).numpy() for name, mask in found.items()}
        if "spatial" in masks:
            masks["spatial"] = np.where(cells >= 0, masks["spatial"][:, cells], np.nan)
        return masks

    def _fit_inputs(self, fold: Training) -> State:
        if self.input == "raw" and self.supplied:
            raise Unsuited('input = "raw" needs a signal, and these are supplied features. Read the signal files.')
        if self.input == "raw" and self.smoothing:
            raise Unsuited('input = "raw" has no entropy to smooth. Set smoothing = 0.')
        cells = self._cells()
        state = {"cells": cells}
        if self.input == "entropy":
            state |= fit_standard(self._contrasts(fold.X, cells).reshape(-1, int(np.sum(cells >= 0)), len(BANDS)))
        self._noise_sizes = self._fit_noise(fold, state)
        return state

    def _adapt(self, fold: Training) -> State:
        self._noise_sizes = self._fit_noise(fold, self.state_)
        return super()._adapt(fold)

    def _fit_noise(self, fold: Training, state: State) -> torch.Tensor:
        """Most noise where the class means differ least: a few clips could be learnt by heart from those inputs."""
        if self.input == "raw":
            return torch.tensor(self.noise)
        grids = self._inputs(fold.X, state).mean(axis=1)
        spread = np.std([grids[fold.y == label].mean(axis=0) for label in np.unique(fold.y)], axis=0)
        return torch.from_numpy(self.noise * np.maximum(2 - 2 * spread / max(spread.max(), 1e-6), 0.5)).float()

    def _inputs(self, X: np.ndarray, state: State) -> np.ndarray:
        cells = state["cells"]
        if self.input == "raw":
            values = seconds_of(X[:, cells >= 0], self.sfreq)[0].swapaxes(1, 2)
            values = values - values.mean(axis=-1, keepdims=True)
        else:
            values = standardised(state, self._contrasts(X, cells))
        grids = np.zeros((*values.shape[:2], values.shape[-1], SIDE * SIDE), np.float32)
        grids[..., cells[cells >= 0]] = values.mT
        return grids.reshape(*grids.shape[:-1], SIDE, SIDE)

    def _contrasts(self, X: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The entropy of the channels on the grid, less a part of the level that they share in each band."""
        entropy = self._entropy(X)[:, :, cells >= 0]
        # That level differs between people and days more than anything, but the spectral gate has nothing else to see.
        return entropy - _COMMON_SHARE * np.median(entropy, axis=2, keepdims=True)

    def _build(self, shape: tuple[int, ...], n_classes: int) -> nn.Module:
        attention = {"spatial": self.spatial_attention, "spectral": self.spectral_attention}
        return ACTNNModule(shape[1], n_classes, **attention, parts=self.parts, dropout=self.dropout)

    def _augment(self, batch: torch.Tensor) -> torch.Tensor:
        # One draw for all the seconds of a window, as a clip or a person shifts them all alike.
        # Its size varies, so that training also sees windows as clean as those it will be asked about.
        noise = torch.randn_like(batch[:, :1]) * torch.rand(len(batch), 1, 1, 1, 1)
        return torch.addcmul(batch, noise * self._noise_sizes, batch != 0, value=2)

    def _cells(self) -> np.ndarray:
        n_channels = self.shape_[0]
        if self.channels is None:
            warn("unplaced-channels", "the channels have no names, so they fill the grid in order. Pass `channels`.")
            cells = np.arange(n_channels)
            return np.where(cells < SIDE * SIDE, cells, -1)
        cells = grid_cells(self.channels)
        left_out = listing(name for name, cell in zip(self.channels, cells, strict=True) if cell < 0)
        n_placed = int(np.sum(cells >= 0))
        if n_placed < min(_FEWEST_CHANNELS, n_channels):
            raise Unsuited(
                f"the scalp grid needs {_FEWEST_CHANNELS} channels with a known place, and none is known for "
                f"{left_out}. {_NAME_THEM}, or use auto."
            )
        if n_placed == SIDE * SIDE < n_channels:
            warn("unplaced-channels", f"the scalp grid is full without {left_out}. Pick {n_placed} with `channels`.")
        elif n_placed < n_channels:
            warn(
                "unplaced-channels", f"no place is known for {left_out}, which the scalp grid leaves out. {_NAME_THEM}."
            )
        elif n_placed < _FEWEST_CHANNELS:
            warn("unsuited-method", f"a scalp grid means little with fewer than {_FEWEST_CHANNELS} channels. Use auto.")
        return cells
