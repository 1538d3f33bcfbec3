"""A user's own scikit-learn classifier as a method."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from nasion.errors import warn
from nasion.methods.base import Groups, Method, Pair, Training, estimator
from nasion.methods.calibration import fit_platt, held_out_scores
from nasion.methods.nesting import is_module, methods_in, parts_of

_UNEQUAL = 1.25  # the commonest class over the rarest; below it, a classifier's own decision hardly leans
_INNER_FOLDS = 3
_LEAST_PROBABILITY = 1e-3  # a forest's or a neighbour count's 0 is no certainty


@estimator
class UserClassifier(Method):
    """Gives ``classifier`` the windows in microvolts, flattened to rows if it takes only two dimensions.

    Where classes are unequal, its decisions are moved on inner folds until they weigh all classes equally, as ours do.
    Where it is a Pipeline or a search that ends in one of our methods, that method decides and adapts as if alone.

    Parameters
    ----------
    pretrained : keep the weights of any torch module inside it.
    """

    classifier: Any = None
    pretrained: bool = False

    def fit(
        self, X: ArrayLike, y: ArrayLike, groups: Groups = None, *, validation: Pair = None, overwrite_x: bool = False
    ) -> Self:
        windows, labels = self._checked(X, y)
        self.classes_, numbers, counts = np.unique(labels, return_inverse=True, return_counts=True)
        self.shape_, self.scale_, self.shares_ = windows.shape[1:], 1.0, counts / counts.sum()
        fold = Training(windows, numbers, None if groups is None else np.asarray(groups))
        held_out = self._training(*validation, None) if validation else None
        self.flat_ = False
        try:
            self._fit_steps(fold, held_out)
        except ValueError as error:
            if "dim 3" not in str(error):
                raise
            self.flat_ = True
            self._fit_steps(fold, held_out)
        if isinstance(self.final_, Method):
            self.state_ = self.final_.state_
        else:
            self.state_ = self._balance(fold) if counts.max() > _UNEQUAL * counts.min() else {}
        return self

    def adapt(self, X: ArrayLike, y: ArrayLike, groups: Groups = None) -> Self:
        if not isinstance(self.final_, Method):
            return clone(self).fit(X, y, groups)
        own, adapted = self._training(X, y, groups), copy.copy(self)
        adapted.final_ = self.final_.adapt(self._inputs(own.X), own.y, own.groups)
        return adapted

    def decide(self, X: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The probabilities are always the classifier's own."""
        windows = self._array(X)
        self._check_shape(windows)
        inputs = self._inputs(windows)
        if isinstance(self.final_, Method):
            return self.final_.decide(inputs)
        if hasattr(self.final_, "predict_proba"):
            own = np.log(np.maximum(self.final_.predict_proba(inputs), 1e-300))
        else:
            own = self._scores(self.final_, inputs)
        chosen = self.logits(windows).argmax(axis=1) if self.state_ else self.final_.predict(inputs)
        return softmax(own + np.log(self.priors()), axis=1), np.asarray(chosen, dtype=int)

    def locked(self) -> bool:
        return isinstance(self.final_, Method) and self.final_.locked()

    def n_parameters(self) -> int:
        return self.final_.n_parameters() if isinstance(self.final_, Method) else 0

    def _logits(self, X: np.ndarray) -> np.ndarray:
        if isinstance(self.final_, Method):
            return self.final_.logits(self._inputs(X))
        return self._scores(self.final_, self._inputs(X)) * self.state_.get("factor", 1) + self.state_.get("bias", 0)

    def _fit_steps(self, fold: Training, validation: Training | None) -> None:
        """Searches and Pipelines around one of our methods are taken apart, since they would not hand it the groups."""
        self.steps_: list[Any] = []
        model, inputs = self._fresh(self.classifier), self._inputs(fold.X)
        while not isinstance(model, Method) and methods_in(model):
            if type(model) is Pipeline:
                if len(model) > 1:
                    self.steps_.append(model[:-1])
                    inputs = self.steps_[-1].fit_transform(inputs, fold.y)
                model = model[-1]
            elif _is_search(model):
                model.set_params(refit=False if model.refit is True else model.refit)
                best = model.fit(inputs, fold.y, **_groups_for(model, fold.groups)).best_params_
                model = clone(model.estimator).set_params(**clone(best, safe=False))
            else:
                break
        if isinstance(model, Method):
            self._check_facts(model, inputs)
            pair = (self._inputs(validation.X), validation.y) if validation else None
            model.fit(inputs, fold.y, fold.groups, validation=pair)
        else:
            model.fit(inputs, fold.y, **_groups_for(model, fold.groups))
        self.final_ = model

    def _check_facts(self, method: Method, inputs: np.ndarray) -> None:
        """What a Pipeline's earlier steps have left as it was still holds for the method after them."""
        if method.channels is None and np.shape(inputs)[1:2] == self.shape_[:1]:
            method.set_params(channels=self.channels)
        same_length, same_rate = np.shape(inputs)[-1] == self.shape_[1], method.sfreq == self.sfreq
        if same_length != same_rate:
            warn(
                "assumed-rate",
                f"its steps turn {self.shape_[1]} samples at {self.sfreq:g} Hz into {np.shape(inputs)[-1]}, which "
                f"{type(method).__name__} takes to be at {method.sfreq:g} Hz. Give that the right sfreq.",
            )

    def _fresh(self, template: Any) -> Any:
        fresh = clone(template)
        unseeded = [key for key, value in fresh.get_params().items() if key.endswith("random_state") and value is None]
        fresh.set_params(**dict.fromkeys(unseeded, self.random_state))
        for part in parts_of(fresh):
            if isinstance(part, Method) and isinstance(self.frequencies, Mapping):  # it gets the classes as numbers
                hertz = enumerate(self.frequencies.get(name) for name in self.classes_)
                part.set_params(frequencies={number: hz for number, hz in hertz if hz})
            elif hasattr(part, "get_n_splits") and getattr(part, "random_state", 0) is None:
                part.random_state = self.random_state  # a search's splitter, whose seed get_params does not list
            elif is_module(part) and not self.pretrained:
                from nasion.methods.networks.trainer import seeded
                from nasion.methods.networks.user_network import reset_weights

                with seeded(self.random_state):
                    reset_weights(part)
            elif isinstance(part, FrozenEstimator) and not self.pretrained:
                warn(
                    "kept-weights",
                    "a FrozenEstimator is kept as it is. If it was fitted on these recordings, the score is too high.",
                )
        return fresh

    def _balance(self, fold: Training) -> dict[str, np.ndarray]:
        """The factor and bias that make logits under equal priors of the classifier's scores."""
        if not any(hasattr(self.final_, name) for name in ("decision_function", "predict_proba")):
            warn(
                "unequal-classes",
                "it gives no scores, so its decisions may lean to the commonest class. Give it predict_proba or "
                "decision_function.",
            )
            return {}
        chosen, inputs = getattr(self.final_, "best_estimator_", self.final_), self._inputs(fold.X)

        def score(fit: np.ndarray, held: np.ndarray) -> np.ndarray:
            inner = self._fresh(chosen).fit(inputs[fit], fold.y[fit])
            return self._scores(inner, inputs[held])

        with suppress(ValueError):  # the inner folds may be too small for it
            held = held_out_scores(fold, score, _INNER_FOLDS)
            if held.unseen and len(np.unique(held.y)) == len(self.classes_):
                factor, bias = fit_platt(held.scores[..., None], held.y)
                return {"factor": factor, "bias": bias}
        warn(
            "unequal-classes",
            "the windows are too few to even out its decisions, which may lean to the commonest class.",
        )
        return {}

    def _scores(self, model: Any, inputs: np.ndarray) -> np.ndarray:
        n_classes = len(self.classes_)
        if hasattr(model, "decision_function"):
            scores = model.decision_function(inputs)
            scores = scores if scores.ndim == 2 else np.outer(scores, [-0.5, 0.5])
            if scores.shape[1] == n_classes:
                return scores
        if hasattr(model, "predict_proba"):
            return np.log(model.predict_proba(inputs) + _LEAST_PROBABILITY)
        return 10.0 * np.eye(n_classes)[model.predict(inputs)]

    def _inputs(self, X: np.ndarray) -> np.ndarray:
        """What the last step is given."""
        inputs = (X.reshape(len(X), -1) if self.flat_ else X).astype(np.float64)
        for step in self.steps_:
            inputs = step.transform(inputs)
        return inputs


def _is_search(model: Any) -> bool:
    return all(hasattr(model, name) for name in ("estimator", "refit", "cv"))


def _groups_for(model: Any, groups: np.ndarray | None) -> dict[str, Any]:
    """A search gets the groups if its splitter is one of those that need them."""
    return {"groups": groups} if _is_search(model) and "Group" in type(model.cv).__name__ else {}
