"""One training loop for all networks."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import numpy as np
import torch
from torch import nn
from torch.nn.functional import cross_entropy

from nasion.dsp.rows import thinned_by_class
from nasion.errors import InputError

Layer = TypeVar("Layer", bound=nn.Module)

_PLATEAU_EPOCHS = 5
_WARM_UP = 0.1  # of all steps
_FORWARD_BATCH = 64


class Recipe(NamedTuple):
    epochs: int
    batch_size: int = 64
    learning_rate: float = 1e-3
    weight_decay: float = 0.0
    optimizer: str = "adam"
    schedule: str = "constant"
    patience: int = 0
    device: str = "auto"
    imbalance: int = 0


def max_norm(layer: Layer, limit: float) -> Layer:
    """Mark a layer so that training keeps the norm of each output's weights within ``limit``."""
    layer.__dict__["max_norm"] = limit
    return layer


@contextmanager
def seeded(seed: int | None) -> Iterator[None]:
    """Seed torch inside the block and leave the caller's generators as they were."""
    with (
        torch.random.fork_rng(devices=range(torch.cuda.device_count())),
        torch.backends.cudnn.flags(enabled=True, deterministic=True),
    ):
        torch.manual_seed(int(np.random.default_rng().integers(2**31)) if seed is None else seed)
        yield


def pick_device(name: str) -> torch.device:
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
    if name == "auto":
        name = next(kind for kind, there in present.items() if there)
    kind, _, number = name.partition(":")
    if not present[kind] or (number and int(number) >= torch.cuda.device_count()):
        raise InputError(f'device = "{name}" is not present on this machine. Use "auto" or "cpu".')
    return torch.device(name)


def forward(module: nn.Module, inputs: torch.Tensor, device: torch.device | None = None) -> torch.Tensor:
    """The logits of a module in evaluation mode, on the CPU."""
    with torch.no_grad():
        return torch.cat([module(batch.to(device)).cpu() for batch in inputs.split(_FORWARD_BATCH)])


def train(
    module: nn.Module,
    inputs: torch.Tensor,
    y: np.ndarray,
    recipe: Recipe,
    validation: tuple[torch.Tensor, np.ndarray] | None = None,
    augment: Callable[[torch.Tensor], torch.Tensor] = lambda batch: batch,
) -> dict[str, np.ndarray]:
    """Minimise class-weighted cross-entropy in place. Returns each epoch's "training" and "validation" loss."""
    device = pick_device(recipe.device)
    module.to(device)
    optimizer = _optimizer(module, recipe)
    labels = torch.as_tensor(y, dtype=torch.long)
    counts = drawn_counts(y, recipe.imbalance)
    n_drawn = int(counts.sum())
    # Weighed by what is drawn, the classes count equally, so leaving windows out changes no prior.
    weights = torch.tensor(n_drawn / (np.maximum(counts, 1) * len(counts)), dtype=torch.float32, device=device)
    # Batches of near-equal size: a last one of a single window would break batch norm.
    n_batches = max(1, min(math.ceil(n_drawn / recipe.batch_size), n_drawn // 2))
    if validation is not None and recipe.imbalance:  # it is watched after every epoch, so it is thinned alike, once
        kept = thinned_by_class(validation[1], int(drawn_counts(validation[1], recipe.imbalance).max()))
        validation = validation[0][kept], validation[1][kept]
    limited = [layer for layer in module.modules() if "max_norm" in layer.__dict__]
    curves: dict[str, list[float]] = {"training": [], "validation": []}
    rate, best, best_weights, stale = recipe.learning_rate, math.inf, None, 0
    for epoch in range(recipe.epochs):
        module.train()
        total = torch.zeros((), device=device)
        for number, rows in enumerate(_draw(labels, counts).tensor_split(n_batches)):
            if recipe.schedule == "cosine":
                rate = recipe.learning_rate * _cosine((epoch * n_batches + number + 0.5) / (recipe.epochs * n_batches))
            optimizer.param_groups[0]["lr"] = rate
            logits = module(augment(inputs[rows]).to(device))
            loss = cross_entropy(logits, labels[rows].to(device), weights, reduction="sum") / len(rows)
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            _renorm(limited)
            total += loss.detach()
        module.eval()
        watched = float(total) / n_batches
        if not math.isfinite(watched):
            raise InputError(
                f"training diverged in epoch {epoch + 1}. Lower learning_rate, now {recipe.learning_rate}."
            )
        curves["training"].append(watched)
        if validation is not None:
            truth = torch.as_tensor(validation[1], dtype=torch.long)
            watched = float(cross_entropy(forward(module, validation[0], device), truth, weights.cpu()))
            curves["validation"].append(watched)
        best, stale = (watched, 0) if watched < best else (best, stale + 1)
        if recipe.patience and validation is not None:
            if not stale:
                best_weights = copy.deepcopy(module.state_dict())
            elif stale >= recipe.patience:
                break
        if recipe.schedule == "plateau" and stale and stale % _PLATEAU_EPOCHS == 0:
            rate /= 2
    if best_weights is not None:
        module.load_state_dict(best_weights)
    module.cpu()
    return {name: np.array(losses) for name, losses in curves.items() if losses}


def drawn_counts(y: np.ndarray, imbalance: int) -> np.ndarray:
    """How many windows of each class an epoch has: all, or at most ``imbalance`` times those of the rarest."""
    counts = np.bincount(y)
    return np.minimum(counts, imbalance * counts[counts > 0].min()) if imbalance else counts


def _draw(labels: torch.Tensor, counts: np.ndarray) -> torch.Tensor:
    """One epoch's rows in random order: ``counts`` of each class, drawn anew."""
    rows = torch.randperm(len(labels))
    if counts.sum() == len(rows):
        return rows
    drawn = torch.cat([rows[labels[rows] == label][:count] for label, count in enumerate(counts.tolist())])
    return drawn[torch.randperm(len(drawn))]


def _optimizer(module: nn.Module, recipe: Recipe) -> torch.optim.Optimizer:
    weights = [tensor for tensor in module.parameters() if tensor.requires_grad]
    if recipe.optimizer == "sgd":
        return torch.optim.SGD(weights, recipe.learning_rate, momentum=0.9, weight_decay=recipe.weight_decay)
    kind = torch.optim.AdamW if recipe.optimizer == "adamw" else torch.optim.Adam
    return kind(weights, recipe.learning_rate, weight_decay=recipe.weight_decay, fused=True)


def _cosine(progress: float) -> float:
    if progress < _WARM_UP:
        return progress / _WARM_UP
    return 0.5 + 0.5 * math.cos(math.pi * (progress - _WARM_UP) / (1 - _WARM_UP))


@torch.no_grad()
def _renorm(layers: list[nn.Module]) -> None:
    for layer in layers:
        layer.get_parameter("weight").renorm_(2, 0, layer.__dict__["max_norm"])
