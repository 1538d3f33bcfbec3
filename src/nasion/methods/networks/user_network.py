"""A user's own torch module as a method."""

import copy
from typing import Any

import torch
from torch import nn

from nasion.errors import InputError, listing, warn
from nasion.methods.base import estimator
from nasion.methods.networks.network import Network


@estimator
class UserNetwork(Network):
    """Trains a copy of ``network``, which maps (batch, n_channels, n_times) to a logit per class.

    Parameters
    ----------
    pretrained : start from the module's own weights. Otherwise they are drawn anew, since a module that was once
        trained on these recordings has seen every test fold.
    """

    network: Any = None
    pretrained: bool = False

    def _initialise(self, module: nn.Module, inputs: torch.Tensor) -> None:
        if not self.pretrained:
            reset_weights(module)

    def _build(self, shape: tuple[int, ...], n_classes: int) -> nn.Module:
        module = copy.deepcopy(self.network).eval()
        wanted = f"the module must map windows (batch, {shape[0]}, {shape[1]}) to logits (batch, {n_classes})"
        try:
            with torch.no_grad():  # this also gives lazy layers their sizes
                found = tuple(module(torch.zeros(2, *shape)).shape)
        except RuntimeError as error:
            raise InputError(f"{wanted}, but fails on them: {error}") from error
        if found != (2, n_classes):
            raise InputError(f"{wanted}, but gives {found} for a batch of 2.")
        return module


@torch.no_grad()
def reset_weights(module: nn.Module) -> None:
    """Forget all that training can have taught a module, through each layer's own ``reset_parameters``."""
    weights = {name: tensor for name, tensor in module.named_parameters() if not nn.parameter.is_lazy(tensor)}
    before = {name: tensor.clone() for name, tensor in weights.items()}
    frozen = [name for name, tensor in weights.items() if not tensor.requires_grad]
    for name in weights.keys() - frozen:
        weights[name].fill_(torch.nan)  # marks what no layer resets
    for layer in reversed(list(module.modules())):  # a block's own rule comes after its layers'
        for name in ("reset_parameters", "_reset_parameters"):
            if hasattr(layer, name):
                getattr(layer, name)()
    redrawn = []
    for name, tensor in weights.items():
        if name in frozen:
            tensor.copy_(before[name])
        elif tensor.isnan().any():
            spread = before[name].std(correction=0)
            tensor.copy_(before[name].mean() + spread * torch.randn_like(tensor))
            if spread:
                redrawn.append(name)
    switch = "Set pretrained = true under the method's options"
    if redrawn:
        warn(
            "reset-weights",
            f"{listing(redrawn, 4)}: no reset_parameters sets these weights, so they are drawn at random at their "
            f"present size. {switch} to keep every weight.",
        )
    if frozen:
        warn(
            "kept-weights",
            f"{listing(frozen, 4)}: frozen weights are kept. If they were learnt from these recordings, the score is "
            f"too high. {switch} if they were not.",
        )
