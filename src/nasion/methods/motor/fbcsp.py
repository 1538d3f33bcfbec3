"""Filter-bank common spatial patterns (Ang et al. 2012)."""

import numpy as np
from pydantic import PositiveInt
from scipy.special import entr, log_expit, softmax

from nasion.errors import Unsuited
from nasion.methods.base import Method, State, Training, estimator, nest, unnest
from nasion.methods.calibration import temperature
from nasion.methods.motor.bands import Bands, band_covariances, needs_of, usable_bands
from nasion.methods.motor.spatial import class_covariances, contrast, contrasted, powers
from nasion.stages.needs import Needs

_MOST_KERNELS = 128  # per class and feature; more windows are stood for by this many quantiles
_DENSITY_FLOOR = 1e-6  # keeps one outlying feature from outvoting all the others


@estimator
class FBCSP(Method):
    """CSP in each band, the features with most mutual information (MIBIF), and naive Bayes on Parzen windows.

    More than two classes are told apart one against the rest.

    Parameters
    ----------
    bands : the filter bank, as [low, high] in Hz.
    pairs : spatial filters from each end of a band's CSP.
    features : how many features are selected; each brings the other of its pair along.
    """

    bands: Bands = tuple((float(low), low + 4.0) for low in range(4, 40, 4))
    pairs: PositiveInt = 2
    features: PositiveInt = 4

    ROUND_SCALE = True

    def needs(self) -> Needs:
        return needs_of(self.bands)

    def _fit(self, fold: Training) -> State:
        if fold.X.shape[1] < 2:
            raise Unsuited("FBCSP contrasts channels, and there is only one. Add channels, or choose another method.")
        bands = usable_bands(self.bands, self.sfreq, fold.X.shape[-1])
        C = band_covariances(fold.X, self.sfreq, bands)
        factor = temperature(fold, lambda fit, held: self._scores(self._models(C[fit], fold.y[fit]), C[held]))
        return {"bands": bands, "temperature": np.array(factor)} | self._models(C, fold.y)

    def _logits(self, X: np.ndarray) -> np.ndarray:
        C = band_covariances(X, self.sfreq, self.state_["bands"])
        return self.state_["temperature"] * self._scores(self.state_, C)

    def _models(self, C: np.ndarray, y: np.ndarray) -> State:
        means, state = class_covariances(C, y), State()
        for label in contrasted(len(means)):
            filters = _paired([contrast(means[:, band], label)[1] for band in range(C.shape[1])], self.pairs)
            features = _features(C, filters)
            sides = features[y == label], features[y != label]
            kernels = [parzen(side, features) for side in sides]
            best = np.argsort(-mutual_information(kernels), kind="stable")[: self.features]
            width = filters.shape[1]
            partners = best - best % width + (width - 1 - best % width)
            selected = np.array(list(dict.fromkeys(np.column_stack([best, partners]).ravel())))
            model = {"filters": filters, "selected": selected}
            for side, kernel in zip(("own", "rest"), kernels, strict=True):
                model |= nest(side, {name: array[..., selected] for name, array in kernel.items()})
            state |= nest(f"class{label}", model)
        return state

    def _scores(self, state: State, C: np.ndarray) -> np.ndarray:
        """Each class's log posterior against the rest, shape (n_windows, n_classes)."""
        odds = []
        for label in contrasted(len(self.classes_)):
            model = unnest(f"class{label}", state)
            features = _features(C, model["filters"])[:, model["selected"]]
            own, rest = (log_density(unnest(side, model), features).sum(axis=1) for side in ("own", "rest"))
            odds.append(own - rest)
        return log_expit(np.column_stack(odds if len(odds) > 1 else [odds[0], -odds[0]]))


def _paired(filters: list[np.ndarray], pairs: int) -> np.ndarray:
    """Each band's first and last filters, shape (n_bands, 2 pairs, n_channels); signals of rank one give one."""
    pairs = min(pairs, min(map(len, filters)) // 2)
    return np.stack([band[[*range(pairs), *range(-pairs, 0)] or [0]] for band in filters])


def _features(C: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """The log of each filter's share of its band's power; a lone filter has no share, so its power stands in."""
    power = powers(C, filters)
    return np.log(power / power.sum(axis=-1, keepdims=True) if filters.shape[1] > 1 else power).reshape(len(C), -1)


def parzen(samples: np.ndarray, everything: np.ndarray) -> State:
    """Gaussian kernels on each feature of samples (n, n_features), as wide as Silverman's rule says."""
    n = min(len(samples), _MOST_KERNELS)
    centres = np.sort(samples, axis=0)[((np.arange(n) + 0.5) * len(samples) / n).astype(int)]
    spread = samples.std(axis=0, ddof=1) if n > 1 else everything.std(axis=0)
    return {"centres": centres, "widths": np.maximum(spread, 1e-3) * (4 / (3 * n)) ** 0.2}


def log_density(kernels: State, features: np.ndarray) -> np.ndarray:
    """Of each feature alone, shape (n_windows, n_features)."""
    distance = (features[:, None] - kernels["centres"]) / kernels["widths"]
    density = np.exp(-0.5 * np.minimum(distance**2, 100)).mean(axis=1) / (np.sqrt(2 * np.pi) * kernels["widths"])
    return np.log(density + _DENSITY_FLOOR)


def mutual_information(classes: list[State]) -> np.ndarray:
    """Between each feature and the class, in nats, where all classes are equally likely."""
    doubt = []
    for true in classes:
        posterior = softmax([log_density(kernels, true["centres"]) for kernels in classes], axis=0)
        doubt.append(entr(posterior).sum(axis=0).mean(axis=0))
    return np.log(len(classes)) - np.mean(doubt, axis=0)
