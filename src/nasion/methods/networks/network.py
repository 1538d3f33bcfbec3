"""The base of every network method."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
import torch
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt
from torch import nn

from nasion.methods.base import Method, Share, State, Training, estimator, nest, unnest
from nasion.methods.calibration import fit_platt
from nasion.methods.networks.trainer import Recipe, drawn_counts, forward, seeded, train

# Training on the whole fold after calibration, as shares of the first training's epochs and learning rate.
_FINISH_LENGTH = 0.25
_FINISH_RATE = 0.3
_MOMENT_WINDOWS = 1000


@estimator
class Network(Method):
    """A method whose classifier is a torch module. A subclass writes ``_build``.

    Parameters
    ----------
    epochs : passes over the training windows. None: as many as make about the network's usual number of steps.
    batch_size, learning_rate, weight_decay, optimizer : as in torch; "sgd" has momentum 0.9.
    schedule : "cosine" warms up and then anneals; "plateau" halves the rate after 5 epochs without gain.
    patience : stop after this many epochs without gain on the validation part, and keep the best epoch.
        0 trains on every window for all the epochs.
    validation_share : the part of the training fold, in whole trials or stretches, that ``patience`` watches.
    calibrate : fit the probabilities on the validation part. Unless a protocol has set that part aside,
        training then goes on briefly with it, so that no window is wasted.
    imbalance : in an epoch, no class has more than this many times the windows of the rarest. They are drawn anew
        for each epoch. 0 takes every window.
    device : "auto" takes CUDA or MPS where present. Predictions always run on the CPU.
    """

    epochs: PositiveInt | None = None
    batch_size: PositiveInt = 64
    learning_rate: PositiveFloat = 1e-3
    weight_decay: NonNegativeFloat = 0.0
    optimizer: Literal["adam", "adamw", "sgd"] = "adam"
    schedule: Literal["constant", "cosine", "plateau"] = "cosine"
    patience: NonNegativeInt = 0
    validation_share: Annotated[Share, Field(gt=0, le=0.5)] = 0.2
    calibrate: bool = False
    device: Annotated[str, Field(pattern=r"^(auto|cpu|mps|cuda(:\d+)?)$")] = "auto"
    imbalance: NonNegativeInt = 0

    STEPS: ClassVar[int] = 500  # what ``epochs=None`` aims at,
    EPOCH_RANGE: ClassVar[tuple[int, int]] = (5, 300)  # within these bounds
    ADAPT_STEPS: ClassVar[int] = 100
    ADAPT_RATE: ClassVar[float] = 0.5  # of the learning rate

    def _build(self, shape: tuple[int, ...], n_classes: int) -> nn.Module:
        """A fresh module from a batch of inputs, each of ``shape``, to logits (batch, n_classes)."""
        raise NotImplementedError

    def _fit_inputs(self, fold: Training) -> State:
        """Whatever ``_inputs`` must learn from the training fold."""
        return {}

    def _inputs(self, X: np.ndarray, state: State) -> np.ndarray:
        """The module's input (n_windows, ...) for scaled windows."""
        return X

    def _initialise(self, module: nn.Module, inputs: torch.Tensor) -> None:
        """Set whatever a fresh module takes from its training inputs before it is trained."""

    def _augment(self, batch: torch.Tensor) -> torch.Tensor:
        """A randomly altered training batch; draw from torch's generator, which is seeded."""
        return batch

    def module(self) -> nn.Module:
        """The fitted module, in evaluation mode on the CPU."""
        return self._cached("module", self._restore)

    def module_inputs(self, X: np.ndarray) -> torch.Tensor:
        """What the fitted module is given for windows (n_windows, n_channels, n_times)."""
        return self._tensor(self.scaled(X), self.state_)

    def check_state(self) -> None:
        with torch.device("meta"):  # gives the layers their shapes, and no memory
            module = self._build(tuple(self.state_["input_shape"].tolist()), len(self.classes_))
        stored = {name: array.shape for name, array in unnest("net", self.state_).items()}
        if stored != {name: tuple(tensor.shape) for name, tensor in module.state_dict().items()}:
            raise ValueError("the stored weights have other shapes than its options give")

    def fitted_network(self) -> "Network":
        return self

    def n_parameters(self) -> int:
        return sum(weights.numel() for weights in self.module().parameters())

    def _fit(self, fold: Training) -> State:
        part = self._split(fold) if self.patience or self.calibrate else fold
        state = self._fit_inputs(part)
        inputs = self._tensor(part.X, state)
        epochs = self.epochs or int(np.clip(self._epochs_for(self.STEPS, part.y), *self.EPOCH_RANGE))
        state = state | {"input_shape": np.array(inputs.shape[1:])}
        with seeded(self.random_state):
            module = self._build(tuple(inputs.shape[1:]), len(self.classes_))
            self._initialise(module, inputs)
            return self._train(module, inputs, part, fold, self._recipe(epochs), state)

    def _adapt(self, fold: Training) -> State:
        part = self._split(fold) if self.calibrate else fold
        epochs = min(self._epochs_for(self.ADAPT_STEPS, part.y), self.epochs or self.EPOCH_RANGE[1])
        recipe = self._recipe(epochs)._replace(
            learning_rate=self.learning_rate * self.ADAPT_RATE, schedule="cosine", patience=0
        )
        module = self._restore()
        kept = {name: array for name, array in self.state_.items() if not name.startswith("curve.")}
        with seeded(self.random_state):
            return self._train(module, self._tensor(part.X, kept), part, fold, recipe, kept)

    def _split(self, fold: Training) -> Training:
        """The fold with its last trials as the validation part, if it has none and can spare them."""
        folds = fold.inner_folds(round(1 / self.validation_share))
        if fold.validation is not None or not folds.any():
            return fold
        held = folds == folds.max()
        first = int(held.argmax())
        # Where those trials are the fold's very end, as they mostly are, slices save a copy of it.
        kept, spared = map(fold.subset, (slice(first), slice(first, None)) if held[first:].all() else (~held, held))
        return Training(kept.X, kept.y, validation=(spared.X, spared.y))

    def _train(
        self, module: nn.Module, inputs: torch.Tensor, part: Training, fold: Training, recipe: Recipe, state: State
    ) -> State:
        """``state`` with the module's trained weights. ``part`` is the fold after ``_split``, and gave ``inputs``."""
        validation = part.validation and (self._tensor(part.validation[0], state), part.validation[1])
        curves = train(module, inputs, part.y, recipe, validation, self._augment)
        if self.calibrate and validation and len(np.unique(validation[1])) == len(self.classes_):
            factor, bias = fit_platt(forward(module, validation[0]).numpy()[..., None], validation[1])
            if part is not fold:
                centre, spread = _moments(module, inputs)
                epochs = math.ceil(_FINISH_LENGTH * len(curves["training"]))
                finish = recipe._replace(
                    epochs=epochs, learning_rate=_FINISH_RATE * recipe.learning_rate, schedule="cosine"
                )
                train(module, self._tensor(fold.X, state), fold.y, finish, None, self._augment)
                # The calibration holds for the logits on the scale that they had when it was fitted.
                new_centre, new_spread = _moments(module, inputs)
                bias += factor * (centre - new_centre * spread / new_spread)
                factor *= spread / new_spread
            state = state | nest("platt", {"factor": factor, "bias": bias})
        return state | _weights(module) | nest("curve", curves)

    def _logits(self, X: np.ndarray) -> np.ndarray:
        logits = forward(self.module(), self._tensor(X, self.state_)).numpy()
        if "platt.factor" in self.state_:
            return logits * self.state_["platt.factor"] + self.state_["platt.bias"]
        return logits

    def _tensor(self, X: np.ndarray, state: State) -> torch.Tensor:
        return torch.from_numpy(np.ascontiguousarray(self._inputs(X, state), dtype=np.float32))

    def _epochs_for(self, steps: int, y: np.ndarray) -> int:
        return max(1, round(steps / np.ceil(drawn_counts(y, self.imbalance).sum() / self.batch_size)))

    def _recipe(self, epochs: int) -> Recipe:
        return Recipe(epochs, *(getattr(self, name) for name in Recipe._fields[1:]))

    def _restore(self) -> nn.Module:
        with seeded(0):  # building draws numbers, and the caller's generator is not ours to move
            module = self._build(tuple(self.state_["input_shape"].tolist()), len(self.classes_))
        module.load_state_dict({name: torch.tensor(array) for name, array in unnest("net", self.state_).items()})
        return module.eval()


def _weights(module: nn.Module) -> State:
    return nest("net", {name: tensor.detach().cpu().numpy().copy() for name, tensor in module.state_dict().items()})


def _moments(module: nn.Module, inputs: torch.Tensor) -> tuple[np.ndarray, float]:
    """The mean (n_classes,) and the spread of a module's logits."""
    logits = forward(module, inputs[:: max(1, len(inputs) // _MOMENT_WINDOWS)]).double().numpy()
    logits -= logits.mean(axis=1, keepdims=True)
    return logits.mean(axis=0), max(float(logits.std(axis=0).mean()), 1e-6)
