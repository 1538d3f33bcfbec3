"""Methods that go on learning in use, without labels and from the past only."""

import copy
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from nasion.dsp.rows import in_batches
from nasion.dsp.runs import runs
from nasion.errors import warn
from nasion.methods.base import Method, estimator

# From one scaled window (1, n_channels, n_times) to its logits (1, n_classes). It remembers the windows before.
Scorer = Callable[[np.ndarray], np.ndarray]

_LONG_BLOCK = 15  # windows that do not overlap, on average: by then the running mean has taken in much of the class
_WHICH_LEARN = "Those that do are auto and tangent for motor, and fbcca and cca for ssvep."


@estimator
class LearningMethod(Method):
    """A subclass writes ``_fixed_logits`` in the place of ``_logits``, and ``_learning_scorer``."""

    RECENTRES: ClassVar[bool] = False  # what it learns is a mean, which a class that lasts would shift

    def _fixed_logits(self, X: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _learning_scorer(self, share: float) -> Scorer:
        """A scorer that has seen nothing yet. ``share`` is how much of each window is new."""
        raise NotImplementedError

    def learner(self, share: float) -> Method:
        fresh = copy.copy(self)
        fresh.scorer_ = self._learning_scorer(min(share, 1.0))
        return fresh

    def _logits(self, X: np.ndarray) -> np.ndarray:
        return in_batches(self.scorer_, X, 1) if hasattr(self, "scorer_") else self._fixed_logits(X)


def learner(method: Method, share: float = 1.0) -> Method:
    """A copy of a fitted method that learns from each window that it scores, or the method itself if it cannot.

    Give it one recording's windows in time order, each once. ``share`` is their step over their length.
    """
    if isinstance(method, LearningMethod):
        return method.learner(share)
    warn("cannot-learn", f"this method does not learn in use, and decides as without `learn`. {_WHICH_LEARN}")
    return method


def warn_of_blocks(method: Method, labels: np.ndarray | None, share: float) -> None:
    """Warn if learning would take a recording's classes for drift. ``labels`` are in time order; None: just one."""
    if not (isinstance(method, LearningMethod) and method.RECENTRES):
        return
    if labels is None or len(labels) * min(share, 1.0) / len(runs(labels)[0]) >= _LONG_BLOCK:
        warn(
            "learning-in-blocks",
            "the classes come in long blocks, and learning without labels takes a class that lasts for drift and "
            "removes it. Leave out `learn`, or record the classes in short trials and a random order.",
        )
