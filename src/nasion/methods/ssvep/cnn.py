"""The two convolutional networks on spectra of Ravi et al. 2020."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
import torch
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt
from scipy import fft
from torch import nn

from nasion.dsp.rows import sample_rows
from nasion.errors import InputError
from nasion.methods.base import Share, State, Training, estimator
from nasion.methods.calibration import fit_temperature, inner_splits
from nasion.methods.networks.layers import Dropout
from nasion.methods.networks.network import Network
from nasion.methods.ssvep.background import fit_background, in_fresh_noise, whiten
from nasion.methods.ssvep.stimuli import FlickerMethod

_KERNEL = 10  # bins
_MARGIN = 3.0  # Hz kept beyond a stimulus
_MAPS = (6, 32)  # the paper has twice the channels: too few with one or two, and too slow with 64
_SCALE_WINDOWS = 512
_DECAY, _MOST_DECAY = 0.5, 0.06  # a prior of fixed strength weighs less the more windows a class has to share it
_BACKGROUND_WINDOWS = 400
_MADE_WINDOWS = 1200  # in fresh noise: so many that a training sees each only a dozen times
_INNER_FOLDS = 4
_MOST_FACTOR = 2.0  # a second network that learnt next to nothing has tiny logits, and would ask for a huge one


@contextmanager
def _without_denormals() -> Iterator[None]:
    """Weight decay drives unused weights to numbers so small that a CPU takes several times longer over them."""
    flushing = float(torch.tensor(1e-30) * 1e-10) == 0
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(flushing)


def _whitened(X: np.ndarray, state: State) -> np.ndarray:
    return whiten(X, state).signals.astype(np.float32) if "sphering" in state else X


class SpectrumNet(nn.Module):
    """Spectra (batch, n_channels, n_features) to logits: a convolution over channels, one over frequency, a dense."""

    def __init__(self, n_channels: int, n_features: int, n_classes: int, maps: int, dropout: float) -> None:
        super().__init__()
        self.spatial = nn.Conv1d(n_channels, maps, 1)
        self.spatial_norm = nn.BatchNorm1d(maps, eps=1e-3)
        self.spectral = nn.Conv1d(maps, maps, _KERNEL)
        self.spectral_norm = nn.BatchNorm1d(maps, eps=1e-3)
        self.dense = nn.Linear(maps * (n_features - _KERNEL + 1), n_classes)
        self.dropout = Dropout(dropout)
        for weight, bias in ((layer.weight, layer.bias) for layer in (self.spatial, self.spectral, self.dense)):
            nn.init.normal_(weight, std=0.01)
            nn.init.zeros_(bias)  # type: ignore[arg-type]

    def forward(self, spectra: torch.Tensor) -> torch.Tensor:
        maps = self.dropout(self.spatial_norm(self.spatial(spectra)).relu())
        maps = self.dropout(self.spectral_norm(self.spectral(maps)).relu())
        return self.dense(maps.flatten(1))


@estimator
class SpectrumCNN(Network, FlickerMethod):
    """What the two networks share.

    Parameters
    ----------
    spectrum : the lowest and highest frequency that the network sees, in Hz. It is widened to hold every stimulus.
    resolution : Hz between bins; a window too long for that gets its own finer one.
    maps : feature maps in each convolution. None: twice the channels, but from 6 to 32.
    dropout : the share dropped after each convolution.
    weight_decay : as in torch. None: the more, the fewer windows a class has.
    whiten : whiten the background in space and time first, as ``auto`` does.
    fresh_noise : train also on each window's response in new white noise. It needs ``whiten`` and ``frequencies``.
    calibrate : train a second network without a part of the windows, to learn there how sure the first may be.
    """

    spectrum: tuple[NonNegativeFloat, PositiveFloat] = (3.0, 35.0)
    resolution: Annotated[float, Field(ge=0.01, le=4)] = 0.293
    maps: PositiveInt | None = None
    dropout: Share = 0.25
    learning_rate: PositiveFloat = 3e-3
    weight_decay: NonNegativeFloat | None = None  # type: ignore[assignment]
    calibrate: bool = True
    whiten: bool = True
    fresh_noise: bool = True

    STEPS: ClassVar[int] = 300
    EPOCH_RANGE: ClassVar[tuple[int, int]] = (15, 150)

    def _features(self, spectra: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def bins(self) -> np.ndarray:
        """The frequency in Hz of each bin that the fitted network sees."""
        return np.arange(*self.state_["bins"]) * self.sfreq / self.state_["n_fft"]

    def check_state(self) -> None:
        super().check_state()
        if self.state_["n_fft"] != self._n_fft():
            raise ValueError("n_fft is not that of its resolution")

    def _n_fft(self) -> int:
        return max(round(self.sfreq / self.resolution), self.shape_[1])

    def whitened(self, X: np.ndarray) -> np.ndarray:
        """Scaled windows as the fitted network's Fourier transform gets them."""
        return _whitened(X, self.state_)

    def module_inputs(self, X: np.ndarray) -> torch.Tensor:
        return self._tensor(self.whitened(self.scaled(X)), self.state_)

    def _fit(self, fold: Training) -> State:
        background = fit_background(fold.X[sample_rows(fold.y, _BACKGROUND_WINDOWS)], self.sfreq) if self.whiten else {}
        return background | self._calibrated(Network._fit, fold, background)

    def _adapt(self, fold: Training) -> State:
        return self._calibrated(Network._adapt, fold, self.state_)

    def _logits(self, X: np.ndarray) -> np.ndarray:
        return super()._logits(self.whitened(X)) * float(self.state_["factor"])

    def _with_defaults(self, fold: Training, hertz: np.ndarray) -> Self:
        """A copy whose open options are set for this fold."""
        method = copy.copy(self)
        method.calibrate = False  # the second network does that, and not a validation part
        if self.weight_decay is None:
            method.weight_decay = min(_DECAY * len(self.classes_) / len(fold.y), _MOST_DECAY)
        return method

    @_without_denormals()
    def _calibrated(self, train: Callable[[Network, Training], State], fold: Training, background: State) -> State:
        hertz = self._stimuli(required=False)
        method, factor = self._with_defaults(fold, hertz), 1.0
        validation = fold.validation and (_whitened(fold.validation[0], background), fold.validation[1])
        fold = replace(fold, X=_whitened(fold.X, background), validation=validation)
        renews = self.fresh_noise and "sphering" in background and hertz.any()

        def trained(part: Training) -> State:
            return train(*method._with_fresh_noise(part, hertz)) if renews else train(method, part)

        if self.calibrate and (splits := inner_splits(fold, _INNER_FOLDS)):
            held, second = splits[-1], copy.copy(method)
            second.state_ = trained(fold.subset(~held))
            factor = fit_temperature(Network._logits(second, fold.X[held]).astype(float), fold.y[held])
        return trained(fold) | {"factor": np.array(min(factor, _MOST_FACTOR))}

    def _with_fresh_noise(self, fold: Training, hertz: np.ndarray) -> tuple[Self, Training]:
        """The fold with copies of each window in another background, and a method that takes as many steps on it."""
        fold = self._split(fold) if self.patience else fold  # first, so that no copy of a validation window is learnt
        method, copies = copy.copy(self), round(_MADE_WINDOWS / len(fold.y))
        if self.epochs:
            copies = min(copies, self.epochs - 1)
            method.epochs = math.ceil(self.epochs / (copies + 1))
        rng = np.random.default_rng(self.random_state)
        made = [in_fresh_noise(fold.X, hertz[fold.y], self.sfreq, rng) for _ in range(copies)]
        return method, Training(np.concatenate([fold.X, *made]), np.tile(fold.y, copies + 1), None, fold.validation)

    def _fit_inputs(self, fold: Training) -> State:
        stated, n_fft = self.stated(), self._n_fft()
        low = min([self.spectrum[0], *(max(hz - _MARGIN, 0) for hz in stated)])
        high = max([self.spectrum[1], *(hz + _MARGIN for hz in stated)])
        first, stop = round(low * n_fft / self.sfreq), min(round(high * n_fft / self.sfreq), n_fft // 2) + 1
        if stop - first < _KERNEL or self.spectrum[0] >= self.spectrum[1]:
            raise InputError(
                f"spectrum = {list(self.spectrum)} must rise and hold {_KERNEL} bins of {self.resolution:g} Hz "
                f"under {self.sfreq / 2:g} Hz. Widen it, or lower resolution."
            )
        state = {"n_fft": np.array(n_fft), "bins": np.array([first, stop]), "gain": np.array(1.0)}
        power = np.mean(self._inputs(fold.X[sample_rows(fold.y, _SCALE_WINDOWS)], state) ** 2, axis=(1, 2))
        return state | {"gain": np.array(max(float(np.median(power)), 1e-12) ** -0.5)}

    def _inputs(self, X: np.ndarray, state: State) -> np.ndarray:
        bins, parts = slice(*state["bins"].tolist()), []
        for windows in np.array_split(X, len(X) // _SCALE_WINDOWS + 1):
            # Zero padding would smear an offset over the whole spectrum.
            spectra = fft.rfft(windows - windows.mean(axis=-1, keepdims=True), int(state["n_fft"]))
            parts.append(self._features(spectra[..., bins]) * float(state["gain"]))
        return np.concatenate(parts)

    def _build(self, shape: tuple[int, ...], n_classes: int) -> nn.Module:
        maps = self.maps or int(np.clip(2 * shape[0], *_MAPS))
        return SpectrumNet(shape[0], shape[1], n_classes, maps, self.dropout)
