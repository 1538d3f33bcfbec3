"""What the classical detectors share: tamed features, calibration on inner folds, and blending for a new person."""

from functools import lru_cache

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from scipy import fft

from nasion.dsp.rows import in_batches
from nasion.methods.base import Method, State, Training, estimator, nest, unnest
from nasion.methods.calibration import HeldOut, fit_platt, held_out_scores
from nasion.stages.needs import Needs

BATCH = 128  # windows at a time, wherever a step would otherwise copy the training fold
_INNER_FOLDS = 3
_ENOUGH_RARE = 64  # held-out windows of the rarest class, which give the calibration's slope to about an eighth
# A class average is as noisy as the rarer side makes it: beyond ten times its windows, more cut the variance by under
# a tenth. The floor is for the background's covariance, which every window helps with.
_MOST_IMBALANCE, _ALWAYS_USED = 10, 2000
_EARLIER_MODELS = 2  # kept when adapting, which bounds the cost of a decision


@estimator
class Detector(Method):
    """A classifier of evoked responses. A subclass writes ``_learn`` and ``_score``.

    Parameters
    ----------
    clip : samples are limited to this many of their channel's typical amplitudes. 0 leaves them as they are.
    rate : features per second and channel; what is faster than half of it is left out.
    """

    clip: NonNegativeFloat = 4.0
    rate: PositiveFloat = 32.0

    NEEDS = Needs(band=(1.0, 20.0), sfreq=64.0, highpass_order=2)  # a steeper causal high-pass distorts the P300

    def locked(self) -> bool:
        return True

    def check_state(self) -> None:
        for model in self._models():
            if not any(array.ndim > 1 and self._n_steps() in array.shape for array in model.values()):
                raise ValueError(f"no array is for {self._n_steps()} steps")

    def _learn(self, features: np.ndarray, y: np.ndarray) -> tuple[State, np.ndarray]:
        """A model of features (n_windows, n_channels, n_steps), and its ``_score`` of them."""
        raise NotImplementedError

    def _score(self, model: State, features: np.ndarray) -> np.ndarray:
        """Scores (n_windows, n_classes) on any scale."""
        raise NotImplementedError

    def _score_parts(self, model: State, features: np.ndarray) -> np.ndarray:
        """The standardised scores (n_windows, n_classes, n_parts) of the parts that calibration weighs."""
        return standardised(model, self._score(model, features))[..., None]

    def _weighed(self, model: State, shares: np.ndarray) -> State:
        """The model whose standardised score is the sum of its parts' times ``shares``."""
        return model

    def _most_of_a_class(self, n_rarest: int) -> float:
        return max(_MOST_IMBALANCE * n_rarest, _ALWAYS_USED)

    def _fit(self, fold: Training) -> State:
        return self._blend(fold, [])[0]

    def _adapt(self, fold: Training) -> State:
        models = self._models()
        strongest = [models[place] for place in np.argsort(-self.state_["factors"])[:_EARLIER_MODELS]]
        return self._blend(fold, strongest)[0]

    def _logits(self, X: np.ndarray) -> np.ndarray:
        scores = np.stack([self._apply(model, X) for model in self._models()])
        return np.einsum("m,mnk->nk", self.state_["factors"], scores) + self.state_["bias"]

    def _blend(self, fold: Training, earlier: list[State]) -> tuple[State, HeldOut]:
        """A model of this fold, weighed against the earlier ones by how each does on windows that it has not seen."""
        gains = channel_gains(fold.X)
        features = self._features(fold.X, gains)
        models = [*earlier, self._standard(features, fold.y) | {"gains": gains}]

        def score(fit: np.ndarray, held: np.ndarray) -> np.ndarray:
            inner = self._standard(features[fit], fold.y[fit])
            return self._score_parts(inner, features[held])

        held = held_out_scores(fold, score, _INNER_FOLDS, _ENOUGH_RARE * len(fold.y) / np.bincount(fold.y).min())
        factors, bias = np.full(len(models), 1 / len(models)), np.zeros(len(self.classes_))
        if held.unseen and len(np.unique(held.y)) == len(self.classes_):
            theirs = [self._apply(model, fold.X[held.rows]) for model in earlier]
            factors, bias = fit_platt(np.dstack([*theirs, held.scores]), held.y)
            own = factors[len(earlier) :]
            models[-1], factors = (
                self._weighed(models[-1], own / own.sum()),
                np.append(factors[: len(earlier)], own.sum()),
            )
            held = held._replace(scores=held.scores @ own)
        state = {"factors": factors, "bias": bias}
        for place, model in enumerate(models):
            state |= nest(f"model{place}", model)
        return state, held

    def _standard(self, features: np.ndarray, y: np.ndarray) -> State:
        model, scores = self._learn(features, y)
        return model | fit_standard(scores)

    def _apply(self, model: State, X: np.ndarray) -> np.ndarray:
        return standardised(model, self._score(model, self._features(X, model["gains"])))

    def _models(self) -> list[State]:
        places = range(len(self.state_["factors"]))
        return self._cached("models", lambda: [unnest(f"model{place}", self.state_) for place in places])

    def _n_steps(self) -> int:
        return min(self.shape_[1], max(2, round(self.shape_[1] * self.rate / self.sfreq)))

    def _features(self, X: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """Windows centred, evened out over channels, clipped and brought down to ``rate``."""
        n_times, n_steps = X.shape[-1], self._n_steps()
        features = np.empty((*X.shape[:2], n_steps), dtype=np.float32)
        for first in range(0, len(X), BATCH):
            batch = X[first : first + BATCH] * gains[:, None]
            batch -= batch.mean(axis=-1, keepdims=True)
            if self.clip:
                batch.clip(-self.clip, self.clip, out=batch)
            features[first : first + BATCH] = batch @ _reduction(n_times, n_steps)
        return features


@lru_cache(maxsize=8)
def _reduction(n_times: int, n_steps: int) -> np.ndarray:
    """The matrix (n_times, n_steps) that keeps a window's slowest cosines and samples them ``n_steps`` times."""
    cosines = fft.idct(np.eye(n_steps, n_times), norm="ortho")
    return (fft.idct(cosines.T, norm="ortho") * np.sqrt(n_steps / n_times)).astype(np.float32)


def channel_gains(X: np.ndarray) -> np.ndarray:
    """One over each channel's typical amplitude (n_channels,), and 0 for a flat channel."""
    spreads = in_batches(lambda batch: batch.std(axis=-1), X, BATCH)
    alive = spreads > 1e-6 * np.median(spreads.max(axis=1))
    typical = [np.median(own[kept]) if kept.any() else np.inf for own, kept in zip(spreads.T, alive.T, strict=True)]
    return 1 / np.array(typical, dtype=np.float32)


def fit_standard(scores: np.ndarray) -> State:
    """The scale on which models of different kinds, or of different folds, can be compared."""
    centre = scores.mean(axis=0)
    centred = scores - centre
    spread = 2 * (centred - centred.mean(axis=1, keepdims=True)).std()
    return {"centre": centre, "spread": np.array([spread if spread > 1e-12 else 1.0])}


def standardised(model: State, scores: np.ndarray) -> np.ndarray:
    return (scores - model["centre"]) / model["spread"]
