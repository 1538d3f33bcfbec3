"""Differential entropy into a linear classifier."""

from typing import Annotated

import numpy as np
from pydantic import Field

from nasion.dsp.rows import class_means
from nasion.methods.base import State, Training, estimator
from nasion.methods.calibration import fit_temperature, held_out_scores
from nasion.methods.emotion.entropy import EntropyMethod, fit_standard, standardised
from nasion.methods.linear import fit_lda, linear_logits, scaled_model


@estimator
class DELinear(EntropyMethod):
    """Each channel's entropy in five bands, averaged over the window, into a linear discriminant.

    Parameters
    ----------
    shrinkage : of the features' covariance towards its diagonal. It is fixed, since the usual estimates take the
        windows of one clip to be independent, and so come out far too low.
    """

    shrinkage: Annotated[float, Field(gt=0, le=1)] = 0.3

    ROUND_SCALE = True

    def _fit_features(self, X: np.ndarray, others: State | None) -> State:
        """Whatever ``_features`` must learn; ``others`` is the state that is being adapted, if any."""
        return {}

    def _features(self, X: np.ndarray, state: State) -> np.ndarray:
        """Features (n_windows, n_features) of scaled windows."""
        return self._entropy(X).mean(axis=1).reshape(len(X), -1)

    def _views(self) -> list[slice]:
        """The sets of features that each get a discriminant of their own."""
        return [slice(None)]

    def _fit(self, fold: Training) -> State:
        state, features = self._prepared(fold, None)
        return state | self._discriminant(features, fold)

    def _adapt(self, fold: Training) -> State:
        """The mean of the person's own discriminant and the others', moved to the person's level and recalibrated."""
        state, features = self._prepared(fold, self.state_)
        means = class_means(features, fold.y)
        weights = self.state_["weights"]
        theirs = {"weights": weights, "bias": -np.einsum("kp,pk->k", (means + means.mean(axis=0)) / 2, weights)}
        trust = fit_temperature(linear_logits(theirs, features), fold.y)
        own = self._discriminant(features, fold)
        return state | {name: (own[name] + trust * theirs[name]) / 2 for name in own}

    def _logits(self, X: np.ndarray) -> np.ndarray:
        return linear_logits(self.state_, standardised(self.state_, self._features(X, self.state_)))

    def _prepared(self, fold: Training, others: State | None) -> tuple[State, np.ndarray]:
        state = self._fit_features(fold.X, others)
        features = self._features(fold.X, state)
        state |= fit_standard(features)
        return state, standardised(state, features)

    def _discriminant(self, features: np.ndarray, fold: Training) -> State:
        """The sum of each view's discriminant, weighed by how it does on held-out clips or subjects."""
        views = [features[:, view] for view in self._views()]

        def score(fit: np.ndarray, held: np.ndarray) -> np.ndarray:
            return np.dstack(
                [linear_logits(fit_lda(view[fit], fold.y[fit], self.shrinkage), view[held]) for view in views]
            )

        held = held_out_scores(fold, score)
        trusts = np.array([fit_temperature(held.scores[..., place], held.y) for place in range(len(views))])
        factors = trusts * fit_temperature(held.scores @ trusts, held.y)
        models = [
            scaled_model(factor, fit_lda(view, fold.y, self.shrinkage))
            for factor, view in zip(factors, views, strict=True)
        ]
        weights = np.vstack([model["weights"] for model in models])
        return {"weights": weights, "bias": np.sum([model["bias"] for model in models], axis=0)}
