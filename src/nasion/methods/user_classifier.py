"""A user's own scikit-learn classifier as a method."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from nasion.methods.base import Groups, Method, Pair, estimator


@estimator
class UserClassifier(Method):
    """Gives ``classifier`` the windows in microvolts, flattened to rows if it takes only two dimensions."""

    classifier: Any = None

    def fit(
        self, X: ArrayLike, y: ArrayLike, groups: Groups = None, *, validation: Pair = None, overwrite_x: bool = False
    ) -> Self:
        windows, labels = self._checked(X, y)
        self.classes_, numbers, counts = np.unique(labels, return_inverse=True, return_counts=True)
        self.shape_, self.scale_, self.shares_, self.state_ = windows.shape[1:], 1.0, counts / counts.sum(), {}
        self.flat_ = False
        try:
            self.fitted_ = self._fresh().fit(self._given(windows), numbers)
        except ValueError as error:
            if "dim 3" not in str(error):
                raise
            self.flat_ = True
            self.fitted_ = self._fresh().fit(self._given(windows), numbers)
        return self

    def adapt(self, X: ArrayLike, y: ArrayLike, groups: Groups = None) -> Self:
        return clone(self).fit(X, y)

    def decide(self, X: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        return super().decide(X)[0], np.asarray(self.fitted_.predict(self._given(np.asarray(X))), dtype=int)

    def _logits(self, X: np.ndarray) -> np.ndarray:
        if hasattr(self.fitted_, "predict_proba"):
            return np.log(np.maximum(self.fitted_.predict_proba(self._given(X)), 1e-300))
        if hasattr(self.fitted_, "decision_function"):
            scores = self.fitted_.decision_function(self._given(X))
            return scores if scores.ndim == 2 else np.outer(scores, [-0.5, 0.5])
        return 10.0 * (self.fitted_.predict(self._given(X))[:, None] == np.arange(len(self.classes_)))

    def _fresh(self) -> Any:
        fresh = clone(self.classifier)
        unseeded = [key for key, value in fresh.get_params().items() if key.endswith("random_state") and value is None]
        return fresh.set_params(**dict.fromkeys(unseeded, self.random_state))

    def _given(self, X: np.ndarray) -> np.ndarray:
        return (X.reshape(len(X), -1) if self.flat_ else X).astype(np.float64)
