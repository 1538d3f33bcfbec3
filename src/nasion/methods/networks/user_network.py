"""A user's own torch module as a method."""

import copy
from typing import Any

import torch
from torch import nn

from nasion.errors import InputError
from nasion.methods.base import estimator
from nasion.methods.networks.network import Network


@estimator
class UserNetwork(Network):
    """Trains a copy of ``network``, which maps (batch, n_channels, n_times) to a logit per class."""

    network: Any = None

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
