"""The base of the methods that match a window against each class's average."""

import numpy as np

from nasion.errors import warn
from nasion.methods.base import State, Training, estimator
from nasion.methods.calibration import HeldOut, held_out_scores
from nasion.methods.ssvep.bank import SubBands, weighted_bands
from nasion.methods.ssvep.locking import plainly_unlocked
from nasion.methods.ssvep.stimuli import FlickerMethod
from nasion.methods.ssvep.threshold import calibration

_INNER_FOLDS = 5
_ENOUGH_HELD_OUT = 40  # windows for each number that is calibrated: the factor, and a threshold if there is one


@estimator
class TemplateMethod(FlickerMethod):
    """A subclass writes ``_learn`` and ``_match`` for one sub-band. "Not looking" has a threshold and no template."""

    sub_bands: SubBands = 3

    def locked(self) -> bool:
        return True

    def _learn(self, X: np.ndarray, y: np.ndarray, hertz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Filters (n_filters, n_inputs) and filtered templates (n_flickers, n_filters, n_times)."""
        raise NotImplementedError

    def _match(self, X: np.ndarray, filters: np.ndarray, templates: np.ndarray, hertz: np.ndarray) -> np.ndarray:
        """Correlations (n_windows, n_flickers)."""
        raise NotImplementedError

    def _fit(self, fold: Training) -> State:
        hertz = self._stimuli(required=False)
        resting = (hertz == 0) & hertz.any()
        self._warn_of_shared_frequencies(np.where(resting, 0, -1 - np.arange(len(hertz))))
        if plainly_unlocked(fold, hertz, self.sfreq):
            warn(
                "unsuited-method",
                "the trials show no response that is phase-locked to their events, so their average is no template. "
                "Use auto, fbcca or cca.",
            )
        enough = 2 * _ENOUGH_HELD_OUT if resting.any() else _ENOUGH_HELD_OUT
        state, held = self.fit_templates(fold, hertz, _INNER_FOLDS, enough)
        return state | calibration(held, resting)

    def _logits(self, X: np.ndarray) -> np.ndarray:
        return self.correlations(X, self.state_) * self.state_["factor"] + self.state_["bias"]

    def fit_templates(
        self, fold: Training, hertz: np.ndarray, n_folds: int, enough: float = np.inf
    ) -> tuple[State, HeldOut]:
        """What ``correlations`` needs, and those of windows that are held out as ``held_out_scores`` does it."""
        resting = (hertz == 0) & hertz.any()
        models, by_band = [], []
        for weight, X in weighted_bands(fold.X, self.band(), self.sfreq, self.sub_bands):
            model, held = self._fit_band(Training(X, fold.y, fold.groups), hertz, resting, n_folds, enough)
            models.append(model)
            by_band.append(weight * held.scores)
        filters, templates = (np.array(part, dtype=np.float32) for part in zip(*models, strict=True))
        state = {"hertz": hertz, "resting": resting, "filters": filters, "templates": templates}
        return state, held._replace(scores=np.sum(by_band, axis=0))

    def correlations(self, X: np.ndarray, state: State) -> np.ndarray:
        """Each window's weighted sum over the sub-bands (n_windows, n_classes); zero for "not looking"."""
        shown = ~state["resting"]
        bands = weighted_bands(X.astype(float), self.band(), self.sfreq, self.sub_bands)
        scores = np.zeros((len(X), len(shown)))
        for (weight, band), filters, templates in zip(bands, state["filters"], state["templates"], strict=True):
            model = filters.astype(float), templates.astype(float)
            scores[:, shown] += weight * self._match(band, *model, state["hertz"][shown])
        return scores

    def _fit_band(
        self, fold: Training, hertz: np.ndarray, resting: np.ndarray, n_folds: int, enough: float
    ) -> tuple[tuple[np.ndarray, ...], HeldOut]:
        """One sub-band's filters and templates, and its scores of held-out windows."""
        shown, looking = hertz[~resting], ~resting[fold.y]
        flicker = np.cumsum(~resting)[fold.y] - 1  # each window's class, counted among those that flicker

        def score(fit: np.ndarray, held: np.ndarray) -> np.ndarray:
            model = self._learn(fold.X[fit & looking], flicker[fit & looking], shown)
            scores = np.zeros((held.sum(), len(hertz)))
            scores[:, ~resting] = self._match(fold.X[held], *model, shown)
            return scores

        return self._learn(fold.X[looking], flicker[looking], shown), held_out_scores(fold, score, n_folds, enough)
