"""The part of the erp figures that needs torch."""

from typing import Any

import numpy as np
import torch

from nasion.dsp.rows import thinned
from nasion.methods.erp.plnet import PLNet, PLNetModule

_MOST_WINDOWS = 128


def saliency(network: Any, X: np.ndarray, column: int) -> np.ndarray:
    """The mean size (n_channels, n_times) of the gradient of a class's evidence at windows X."""
    windows = torch.from_numpy(network.scaled(X[thinned(len(X), _MOST_WINDOWS)])).requires_grad_()
    return _gradient(network.module()(windows), column, windows).abs().mean(dim=0).numpy()


def periods(network: Any, X: np.ndarray, own: np.ndarray, column: int) -> tuple[np.ndarray, ...] | None:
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
    gradient = _gradient(module.head(sources.requires_grad_()), column, sources).mean(dim=0).numpy()
    outputs = sources.detach().numpy()
    influence = np.sum(gradient * (outputs[own].mean(axis=0) - outputs[~own].mean(axis=0)), axis=0)
    starts = module.stride * np.arange(len(influence))
    return module.spatial.weight[:, 0].detach().numpy(), np.column_stack([starts, starts + module.size]), influence


def _gradient(logits: torch.Tensor, column: int, inputs: torch.Tensor) -> torch.Tensor:
    return torch.autograd.grad((logits[:, column] - logits.mean(dim=1)).sum(), inputs)[0]
