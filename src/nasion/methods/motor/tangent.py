"""A linear classifier in the tangent space of covariance matrices (Barachant et al. 2012)."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from scipy import linalg

from nasion.dsp.covariance import covariances, geodesic, riemann_mean, tangent_vectors, whitener
from nasion.dsp.rows import in_batches
from nasion.methods.base import Share, State, Training, estimator, nest, unnest
from nasion.methods.calibration import cautious_factor, fit_blend, held_out_scores, temperature
from nasion.methods.learning import LearningMethod, Scorer
from nasion.methods.linear import balanced_weights, fit_lda, linear_logits, scaled_model
from nasion.methods.sharing import per_subject
from nasion.stages.needs import Needs

_FEW_FEATURES = 12
_REFERENCE_WINDOWS = 256  # enough to place the mean
_REFERENCE_TOLERANCE = 0.1  # far less than a window's distance from the mean
_BATCH = 256
# The say of a new person's own model and of the others', before any window is seen. The others' is known better.
_USUAL_SHARES, _FIRMNESS = np.array([0.5, 0.7]), np.array([0.125, 1.0])
# While learning, in windows that do not overlap:
_TRAINING_WORTH = 2  # what the training windows' mean counts for. It is of another day, so it must give way quickly
_MEMORY = 100  # older windows fade, so that the mean follows drift


@estimator
class Tangent(LearningMethod):
    """Each window's covariance as a vector at the training windows' Riemannian mean, and ridge regression on it.

    Parameters
    ----------
    shrinkage : how far each covariance is moved towards the identity.
    """

    shrinkage: Annotated[Share, Field(gt=0)] = 0.02

    NEEDS: ClassVar[Needs] = Needs(band=(8.0, 30.0), sfreq=128.0)
    RECENTRES = True
    ROUND_SCALE = True
    PENALTY: ClassVar[float] = 1.0  # of ``fit_ridge``

    def _fit(self, fold: Training) -> State:
        return self._fit_tangent(fold, {})

    def _fixed_logits(self, X: np.ndarray) -> np.ndarray:
        return linear_logits(self.state_, _vectors(self._covariances(X, self.state_), self.state_["whitener"]))

    def _learning_scorer(self, share: float) -> Scorer:
        """Takes each window's vector at the running Riemannian mean of the windows so far (Zanini et al. 2018)."""
        model = unnest("aligned", self.state_) if "aligned.bias" in self.state_ else self.state_
        white = self.state_["whitener"]
        mean, count = np.linalg.pinv(white @ white, hermitian=True), float(_TRAINING_WORTH)

        def score(window: np.ndarray) -> np.ndarray:
            nonlocal mean, count
            C = self._covariances(window, self.state_)
            count = min(count + share, _MEMORY)
            mean = geodesic(mean, C[0], share / count)
            return linear_logits(model, _vectors(C, whitener(mean)))

        return score

    def _adapt(self, fold: Training) -> State:
        """Moved to the person's own mean, the others' classifier is blended with one fitted on the person alone."""
        C = self._covariances(fold.X, self.state_)
        white = whitener(_mean(C))
        vectors = _vectors(C, white)
        weights = self.state_.get("aligned.weights", self.state_["weights"])
        others = {"weights": weights, "bias": -np.average(vectors, 0, balanced_weights(fold.y)) @ weights}
        own = self._classifier(vectors, fold.y)
        held = held_out_scores(fold, lambda fit, held: self._scores(vectors, fold.y, fit, held))
        own_scores = held.scores if held.unseen else np.zeros_like(held.scores)
        scores = np.dstack([own_scores, linear_logits(others, vectors[held.rows])])
        usual = _USUAL_SHARES * [cautious_factor(linear_logits(own, vectors)), 1.0]
        shares = fit_blend(scores, held.y, usual, _FIRMNESS)[0]
        blended = {name: shares[0] * own[name] + shares[1] * others[name] for name in own}
        kept = {name: array for name, array in self.state_.items() if not name.startswith("aligned.")}
        return kept | {"whitener": white} | blended

    def _covariances(self, X: np.ndarray, state: State) -> np.ndarray:
        """Positive definite matrices (n_windows, n_bands, size, size)."""
        return covariances(X, self.shrinkage)[:, None]

    def _classifier(self, vectors: np.ndarray, y: np.ndarray) -> State:
        # Among few features one class may lie between two others, and regression would then never choose it.
        return fit_lda(vectors, y) if vectors.shape[1] <= _FEW_FEATURES else fit_ridge(vectors, y, self.PENALTY)

    def _scores(self, vectors: np.ndarray, y: np.ndarray, fit: np.ndarray, held: np.ndarray) -> np.ndarray:
        return linear_logits(self._classifier(vectors[fit], y[fit]), vectors[held])

    def _fit_tangent(self, fold: Training, state: State) -> State:
        C, people = self._covariances(fold.X, state), _people(fold)
        white = whitener(_mean(np.stack([_own_mean(C[rows]) for rows in people]) if people else C))
        state = state | {"whitener": white} | self._calibrated(_vectors(C, white), fold)
        if people:
            # Each person at their own mean, as a new person will be once adapted or recentred.
            aligned = np.concatenate([_recentred_vectors(C[rows]) for rows in people])
            state |= nest("aligned", self._calibrated(aligned, fold.subset(np.concatenate(people))))
        return state

    def _calibrated(self, vectors: np.ndarray, fold: Training) -> State:
        factor = temperature(fold, lambda fit, held: self._scores(vectors, fold.y, fit, held))
        return scaled_model(factor, self._classifier(vectors, fold.y))


def fit_ridge(features: np.ndarray, y: np.ndarray, penalty: float = 1.0) -> State:
    """Ridge regression on the classes' indicators, all classes weighing the same.

    The penalty is in units of the features' total variance. 1 expects them to explain half of the labels' variance.
    """
    weights = balanced_weights(y)
    centre = np.average(features, 0, weights)
    roots, indicators = np.sqrt(weights)[:, None], np.eye(y.max() + 1)[y]
    rows, targets = roots * (features - centre), roots * (indicators - 1 / indicators.shape[1])
    wide = rows.shape[1] > len(rows)
    gram = rows @ rows.T if wide else rows.T @ rows
    gram[np.diag_indices_from(gram)] += max(penalty * np.trace(gram) / len(rows), 1e-12)
    solution = linalg.cho_solve(linalg.cho_factor(gram, overwrite_a=True), targets if wide else rows.T @ targets)
    solution = rows.T @ solution if wide else solution
    return {"weights": solution, "bias": -centre @ solution}


def _mean(C: np.ndarray) -> np.ndarray:
    # Drawn at random, since a stride could fall in step with the order of the classes.
    rows = np.random.default_rng(0).permutation(len(C))[:_REFERENCE_WINDOWS]
    return riemann_mean(C[rows], _REFERENCE_TOLERANCE)


def _vectors(C: np.ndarray, white: np.ndarray) -> np.ndarray:
    return in_batches(lambda batch: tangent_vectors(batch, white), C, _BATCH).reshape(len(C), -1)


@per_subject
def _own_mean(C: np.ndarray) -> np.ndarray:
    return _mean(C)


@per_subject
def _recentred_vectors(C: np.ndarray) -> np.ndarray:
    return _vectors(C, whitener(_own_mean(C)))


def _people(fold: Training) -> list[np.ndarray]:
    """The rows of each group that holds several classes, as a person does and a trial does not."""
    if fold.groups is None:
        return []
    groups = [np.flatnonzero(fold.groups == group) for group in np.unique(fold.groups)]
    people = [rows for rows in groups if np.ptp(fold.y[rows])]
    return people if len(people) > 1 and len(np.unique(fold.y[np.concatenate(people)])) > fold.y.max() else []
