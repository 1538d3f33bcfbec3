"""The recommended attention method."""

from itertools import pairwise

import numpy as np

from nasion.dsp.covariance import cosine_covariances, shrink, tangent_vectors, typical_mean, whitener
from nasion.dsp.filters import filter_bank
from nasion.dsp.rows import class_means, in_batches, thinned
from nasion.dsp.spectra import band_overlap
from nasion.methods.attention.bands import CLASSIC, HIGH_PASSED, INNER_FOLDS, Bands, check_window, held, log_power
from nasion.methods.base import Method, State, Training, estimator
from nasion.methods.calibration import fit_temperature, temperature
from nasion.methods.linear import fit_lda, linear_logits, scaled_model
from nasion.methods.sharing import per_window

_EDGES = (0.5, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0)
NARROW: Bands = tuple(pairwise(_EDGES))
_COMPONENTS = 24  # per band; more would cost a live decision too much time, and a few trials cannot pin them down
_REFERENCE_WINDOWS = 256
_REFERENCE_SHRINKAGE, _WINDOW_SHRINKAGE = 0.05, 0.01
_OUTLIER = 3.0  # standard deviations at which a feature is cut off, so that a loose electrode cannot outvote the rest
# Ledoit and Wolf count windows as independent, but what varies most is the person or the trial, and those are few.
_SHRINKAGE = 0.7
_EVEN_AT = 5  # the new person's windows per class at which their model and the other people's weigh the same
_SLICE = 0.25  # seconds


@estimator
class AutoAttention(Method):
    """Shrinkage LDA on a fine spectrum, and on the covariances and the unsteadiness of the classic bands.

    The spectrum, of the whitened channels, resolves a person's own peaks. The covariances, as tangent vectors, tell
    one source from another. The unsteadiness tells a rhythm from a blink or a twitch of equal power.
    """

    NEEDS = HIGH_PASSED
    ROUND_SCALE = True

    def _fit(self, fold: Training) -> State:
        check_window(fold.X.shape[-1], self.sfreq)
        state, features = self._prepared(fold.X, self._reference(fold.X))
        return state | self._calibrated(fold, features)

    def _adapt(self, fold: Training) -> State:
        # The person keeps the others' components, so that a feature means the same for both.
        reference = self._reference(fold.X, self.state_["basis"]) if "basis" in self.state_ else {}
        state, features = self._prepared(fold.X, reference)
        # People differ most in their level of power, so the others' model is moved to this person's.
        centre = class_means(features, fold.y).mean(axis=0)
        others = {"weights": self.state_["weights"], "bias": -centre @ self.state_["weights"]}
        # Its say dwindles where this person's classes differ in another way.
        others = scaled_model(fit_temperature(linear_logits(others, features), fold.y), others)
        fewest = np.bincount(fold.y).min()
        own, share = self._calibrated(fold, features), fewest / (fewest + _EVEN_AT)
        return state | {name: share * own[name] + (1 - share) * others[name] for name in own}

    def _logits(self, X: np.ndarray) -> np.ndarray:
        limits = self.state_.get("limits", (-np.inf, np.inf))
        return linear_logits(self.state_, np.clip(self._features(X, self.state_), *limits))

    def _calibrated(self, fold: Training, features: np.ndarray) -> State:
        def score(fit: np.ndarray, held: np.ndarray) -> np.ndarray:
            return linear_logits(fit_lda(features[fit], fold.y[fit], _SHRINKAGE), features[held])

        return scaled_model(temperature(fold, score, INNER_FOLDS), fit_lda(features, fold.y, _SHRINKAGE))

    def _prepared(self, X: np.ndarray, reference: State) -> tuple[State, np.ndarray]:
        """The reference with the features' limits, and the features within them."""
        features = self._features(X, reference)
        limits = features.mean(axis=0) + np.outer([-_OUTLIER, _OUTLIER], features.std(axis=0))
        return reference | {"limits": limits}, np.clip(features, *limits)

    def _reference(self, X: np.ndarray, basis: np.ndarray | None = None) -> State:
        """What whitens a typical window: its channels in the narrow bands, and its components in the classic ones."""
        narrow, classic = map(typical_mean, self._covariances(X[thinned(len(X), _REFERENCE_WINDOWS)]))
        if basis is None:
            basis = _components(classic)
        return {
            "basis": basis,
            "channel_whitener": whitener(shrink(narrow, _REFERENCE_SHRINKAGE)),
            "component_whitener": whitener(shrink(basis @ classic @ basis.mT, _WINDOW_SHRINKAGE)),
        }

    def _covariances(self, X: np.ndarray) -> list[np.ndarray]:
        """In the narrow bands and in the classic ones, each (n_windows, n_bands, n_channels, n_channels)."""
        narrow, classic = held(NARROW, self.sfreq), held(CLASSIC, self.sfreq)
        # A cosine transform needs no taper, which would waste half of a short window.
        C = per_window(cosine_covariances)(X, _shares([*narrow, *classic], X.shape[-1], self.sfreq))
        return np.split(C, [len(narrow)], axis=1)

    def _features(self, X: np.ndarray, reference: State) -> np.ndarray:
        def features(batch: np.ndarray) -> np.ndarray:
            narrow, classic = self._covariances(batch)
            slices = _slices(batch, self.sfreq)
            if "basis" in reference:
                white, basis = reference["channel_whitener"], reference["basis"]
                spectrum = log_power(np.sum(white @ narrow * white, axis=-1))
                components = shrink(basis @ classic @ basis.mT, _WINDOW_SHRINKAGE)
                levels = tangent_vectors(components, reference["component_whitener"])
            else:  # a decoder of release 0.1 takes each channel by itself
                spectrum, levels = log_power(np.einsum("nbcc->nbc", narrow)), slices.mean(axis=-1)
            return np.hstack([part.reshape(len(batch), -1) for part in (spectrum, levels, slices.std(axis=-1))])

        return in_batches(features, X)


@per_window
def _slices(X: np.ndarray, sfreq: float) -> np.ndarray:
    """The log power (n_windows, n_bands, n_channels, n_slices) of the classic bands, piece by piece."""
    n_times = X.shape[-1]
    n_slices = max(1, round(n_times / sfreq / _SLICE))
    edges = np.arange(n_slices + 1) * n_times // n_slices
    centred = X - X.mean(axis=-1, keepdims=True, dtype=np.float64)
    squares = filter_bank(centred, sfreq, held(CLASSIC, sfreq)) ** 2
    return log_power(np.add.reduceat(squares, edges[:-1], axis=-1) / np.diff(edges))


def _components(C: np.ndarray) -> np.ndarray:
    """In each band, the channels themselves or, of very many, their principal components, as rows."""
    if C.shape[-1] <= _COMPONENTS:
        return np.tile(np.eye(C.shape[-1]), (len(C), 1, 1))
    return np.linalg.eigh(C)[1][..., -_COMPONENTS:].mT.copy()


def _shares(bands: Bands, n_times: int, sfreq: float) -> np.ndarray:
    """What each squared coefficient of a cosine transform adds to each band's variance, shape (n_times, n_bands)."""
    bins = np.arange(n_times)
    return band_overlap(bins, 1.0, np.array(bands) * 2 * n_times / sfreq) * (bins > 0)[:, None] / n_times
