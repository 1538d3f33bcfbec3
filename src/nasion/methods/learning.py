"""Methods that go on learning in use, without labels and from the past only."""

import copy
from collections.abc import Callable

import numpy as np

from nasion.dsp.rows import in_batches
from nasion.dsp.runs import runs
from nasion.errors import warn
from nasion.methods.base import Method, estimator

# From one scaled window (1, n_channels, n_times) to its logits (1, n_classes). It remembers the windows before.
Scorer = Callable[[np.ndarray], np.ndarray]

_LONG_BLOCK = 15  # windows that do not overlap, on average: by then the running mean has taken in much of the class
LONG_BLOCKS = (
    "the classes come in long blocks, and learning without labels takes a class that lasts for drift and removes it. "
    "Leave out `learn`, or record the classes in short trials and a random order."
)


@estimator
class LearningMethod(Method):
    """A subclass writes ``_fixed_logits`` in the place of ``_logits``, and ``_learning_scorer``."""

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
    warn("cannot-learn", "this method does not learn in use, and decides as without `learn`. Use auto for that.")
    return method


def warn_of_blocks(labels: np.ndarray, share: float) -> None:
    """Warn if one recording's classes, in time order, last so long that learning would take them for drift."""
    n_blocks = len(runs(labels)[0])
    if len(labels) * min(share, 1.0) / n_blocks >= _LONG_BLOCK:
        warn("learning-in-blocks", LONG_BLOCKS)
