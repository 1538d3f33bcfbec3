"""Finds the methods and torch modules that stand inside a user's Pipeline, grid search or other estimator."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from nasion.methods.base import Method


def is_module(value: Any) -> bool:
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].nn.Module)


def methods_in(value: Any) -> list[Method]:
    return [part for part in parts_of(value) if isinstance(part, Method)]


def transformed_methods(value: Any) -> list[Method]:
    """The methods that do not get the windows themselves, but what a Pipeline's earlier steps make of them."""
    pipelines = [part for part in parts_of(value) if isinstance(part, Pipeline)]
    return [method for pipeline in pipelines for method in methods_in(pipeline.steps[1:])]


def parts_of(value: Any) -> Iterator[Any]:
    """An estimator and, at any depth, its parameters. Those of a frozen one are not for us to change."""
    yield value
    if isinstance(value, Method | FrozenEstimator | type):
        return
    inner = value.get_params(deep=False) if hasattr(value, "get_params") else value
    if isinstance(inner, Mapping | list | tuple):
        for part in inner.values() if isinstance(inner, Mapping) else inner:
            yield from parts_of(part)


def transfers(method: Method) -> bool:
    """Whether ``adapt`` keeps anything of the earlier training. If not, it fits anew on the new person alone."""
    model: Any = getattr(method, "classifier", method)
    while type(model) is Pipeline or hasattr(model, "refit"):  # a Pipeline's last step, or a search's estimator
        model = model[-1] if type(model) is Pipeline else getattr(model, "estimator", None)
    return isinstance(model, Method) and type(model)._adapt is not Method._adapt
