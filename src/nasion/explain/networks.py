"""Gradients of a network's evidence: a class's logit against the mean of all. This module loads torch."""

import numpy as np
import torch

from nasion.dsp.rows import thinned
from nasion.methods.erp.plnet import PLNet, PLNetModule
from nasion.methods.networks.network import Network

_MOST_WINDOWS = 128


def input_gradient(network: Network, X: np.ndarray, labels: np.ndarray | int) -> np.ndarray:
    """Of each window's evidence for its label, along what the network's module is given for that window."""
    inputs = network.module_inputs(X).requires_grad_()
    with torch.enable_grad():
        return _gradient(network.module()(inputs), labels, inputs)


def saliency(network: Network, X: np.ndarray, column: int) -> np.ndarray:
    """The mean size (n_channels, n_times) of the gradient of a class's evidence at windows X."""
    return np.abs(input_gradient(network, X[thinned(len(X), _MOST_WINDOWS)], column)).mean(axis=0)


def periods(network: Network, X: np.ndarray, own: np.ndarray, column: int) -> tuple[np.ndarray, ...] | None:
    """Of a PLNet's periods: the filters (n_periods, n_channels), spans in samples (n_periods, 2) and influence.

    ``own`` marks the windows of the class at ``column``. A period's influence is how much of the difference in
    evidence between those windows and the others passes through it, to first order.
    """
    if not (isinstance(network, PLNet) and network.permute) or own.all():
        return None
    front, module = network.module().children()
    assert isinstance(module, PLNetModule)
    with torch.no_grad():
        windows = torch.from_numpy(network.scaled(X))
        sources = torch.cat([module.sources(module.maps(front(part))) for part in windows.split(_MOST_WINDOWS)])
    gradient = _gradient(module.head(sources.requires_grad_()), column, sources).mean(axis=0)
    outputs = sources.detach().numpy()
    influence = np.sum(gradient * (outputs[own].mean(axis=0) - outputs[~own].mean(axis=0)), axis=0)
    starts = module.stride * np.arange(len(influence))
    return module.spatial.weight[:, 0].detach().numpy(), np.column_stack([starts, starts + module.size]), influence


def _gradient(logits: torch.Tensor, labels: np.ndarray | int, inputs: torch.Tensor) -> np.ndarray:
    evidence = logits[np.arange(len(logits)), labels] - logits.mean(dim=1)
    return torch.autograd.grad(evidence.sum(), inputs)[0].numpy()
