"""A fitted method as named arrays, and back."""

import copy
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from nasion.methods.base import Method, State, nest, unnest


def dump(method: Method) -> State:
    """All that was fitted but the names of the classes."""
    shared = {"shape": np.array(method.shape_), "scale": np.array(method.scale_), "shares": method.shares_}
    return {name: np.array(array, order="C") for name, array in (shared | nest("state", method.state_)).items()}


def restore(unfitted: Method, classes: Sequence[str], arrays: Mapping[str, np.ndarray]) -> Method:
    method = copy.copy(unfitted)
    method.classes_, method.shares_ = np.array(classes), arrays["shares"]
    method.shape_, method.scale_ = tuple(arrays["shape"].tolist()), float(arrays["scale"])
    method.state_ = unnest("state", arrays)
    return method


def check_arrays(arrays: Mapping[str, np.ndarray], shape: tuple[int, int], n_classes: int) -> None:
    """A ValueError unless the arrays that every method has fit windows of ``shape`` and the classes."""
    for name, array in arrays.items():
        if np.isnan(array).any():
            raise ValueError(f"{name} holds values that are not numbers")
    if arrays["shape"].dtype.kind != "i" or arrays["shape"].tolist() != list(shape):
        raise ValueError(f"its arrays are not for windows of {shape[0]} channels and {shape[1]} samples")
    if arrays["scale"].shape or not 1e-30 < float(arrays["scale"]) < 1e30:
        raise ValueError("scale is not a positive number")
    if arrays["shares"].shape != (n_classes,) or not ((arrays["shares"] > 0) & (arrays["shares"] <= 1)).all():
        raise ValueError(f"shares are not those of {n_classes} classes")


def check_fitted(method: Method) -> None:
    """A ValueError unless a restored method can decide. Its sizes are checked first, and then it is tried on noise."""
    name = type(method).__name__
    try:
        with warnings.catch_warnings(action="ignore"):
            method.check_state()
            method.locked()
            logits = method.logits(np.random.default_rng(0).normal(0, method.scale_, (1, *method.shape_)))
    except ImportError:
        raise
    except Exception as error:  # whatever a misfit array makes NumPy or torch raise
        raise ValueError(f"its arrays do not fit {name}: {type(error).__name__}: {str(error)[:200]}") from None
    if logits.shape != (1, len(method.classes_)) or not np.isfinite(logits).all():
        raise ValueError(f"its arrays do not give {name} a number for each class")
