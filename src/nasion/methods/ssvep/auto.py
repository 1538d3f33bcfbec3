"""The recommended SSVEP decoder."""

import numpy as np

from nasion.dsp.resampling import resample
from nasion.dsp.rows import sample_rows
from nasion.errors import listing, warn
from nasion.methods.base import State, Training, estimator, nest, unnest
from nasion.methods.calibration import HeldOut, held_out_scores
from nasion.methods.ssvep.background import fit_background, whiten
from nasion.methods.ssvep.evidence import FREE, evidence, responses
from nasion.methods.ssvep.locking import phase_agreement
from nasion.methods.ssvep.response import learn
from nasion.methods.ssvep.stimuli import FlickerMethod, phase_coded
from nasion.methods.ssvep.tdca import TDCA
from nasion.methods.ssvep.threshold import calibration, weights_and_threshold

# The models' weights before any window is held out, in the order FREE + LOCKED. They all measure the same response,
# so the weights add up to about one: more would count it twice.
_USUAL_FREE = np.array([0.3, 0.15, 0.35, 0.2, 0, 0])
_USUAL_LOCKED = np.array([0.15, 0.1, 0.2, 0.15, 0.35, 0.3])
_TDCA_SHARE = 0.4  # of the usual weights, where TDCA joins them
_BANK = FREE.index("bank")
_FIRMNESS = 1.0  # doubling a weight, or dropping it, must make the held-out labels e times as likely
_INNER_FOLDS = 5
_BACKGROUND_WINDOWS = 400  # at 1 s, a hundred thousand samples for the background's few hundred numbers
_MOST_SAMPLES, _FEWEST_WINDOWS = 1 << 24, 20  # a bound on the memory of training, which yields to this many a class
# The z of phase agreement that counts as locked, by pairs of trials. A handful of trials cannot reach a high one.
_CONVINCING_PAIRS, _CONVINCING_Z = (4, 40), (1.8, 3.0)


@estimator
class AutoSSVEP(FlickerMethod):
    """Whitens the background, and weighs several models of the response by how they do on held-out trials.

    The models that need a response locked to the event, TDCA among them, count only where the training trials show one.
    """

    def locked(self) -> bool:
        return any(part["weights"][len(FREE) :].any() for part in self.parts().values())

    def parts(self) -> dict[str, State]:
        """The fitted models: "own", and after adapting also "others"."""
        names = ("own", "others")
        return self._cached("parts", lambda: {name: part for name in names if (part := unnest(name, self.state_))})

    def rate(self) -> float:
        """The rate at which the models work; more would only cost time."""
        return min(self.sfreq, self.needs().sfreq or self.sfreq)

    def resampled(self, X: np.ndarray) -> np.ndarray:
        n_times = max(min(X.shape[-1], 8), round(X.shape[-1] * self.rate() / self.sfreq))
        return resample(X, self.sfreq, self.rate(), n_times)

    def _fit(self, fold: Training) -> State:
        own, held = self._fit_part(fold)
        weights, bias = _fit_weights(held, own["hertz"] == 0, own["weights"])
        return nest("own", own | {"weights": weights}) | {"bias": bias}

    def _adapt(self, fold: Training) -> State:
        own, held = self._fit_part(fold)
        others = self.parts().get("others", self.parts()["own"])
        others = {"first_weights": others["weights"]} | others
        n_own, usual = len(own["weights"]), np.append(own["weights"], others["first_weights"]) / 2
        # The bank is the same for everyone, and a live decision pays for it once.
        usual[_BANK], usual[n_own + _BANK] = usual[_BANK] + usual[n_own + _BANK], 0
        both = held._replace(scores=np.dstack([held.scores, self._ratios(fold.X[held.rows], others)]))
        weights, bias = _fit_weights(both, own["hertz"] == 0, usual)
        mine, theirs = np.split(weights, [n_own])
        return nest("own", own | {"weights": mine}) | nest("others", others | {"weights": theirs}) | {"bias": bias}

    def _logits(self, X: np.ndarray) -> np.ndarray:
        return sum(self._ratios(X, part) @ part["weights"] for part in self.parts().values()) + self.state_["bias"]

    def _ratios(self, X: np.ndarray, part: State) -> np.ndarray:
        rate = self._cached("rate", self.rate)
        windows = whiten(X if rate == self.sfreq else self.resampled(X), part)
        ratios = evidence(windows, part, part["hertz"], rate, with_bank=bool(part["weights"][_BANK]))
        if tdca := unnest("tdca", part):
            correlations = self._tdca().correlations(part["sources"] @ windows.plain, tdca)
            return np.dstack([ratios, tdca["factor"] * correlations])
        return ratios

    def _tdca(self) -> TDCA:
        return TDCA(sfreq=self.rate(), frequencies=self.frequencies)

    def _fit_part(self, fold: Training) -> tuple[State, HeldOut]:
        """The models at their usual weights, and their evidence (n, n_classes, n_models) on held-out windows."""
        hertz, rate = self._stimuli(), self.rate()
        used = sample_rows(fold.y, max(_MOST_SAMPLES // fold.X[0].size, _FEWEST_WINDOWS * len(hertz)))
        fold = fold.subset(used)
        X, y = self.resampled(fold.X), fold.y
        background = fit_background(X[sample_rows(y, _BACKGROUND_WINDOWS)], rate)
        windows = whiten(X, background)

        def score(fit: np.ndarray, held: np.ndarray) -> np.ndarray:
            return evidence(windows.rows(held), learn(windows.rows(fit), y[fit], hertz, rate), hertz, rate)

        held = held_out_scores(fold, score, _INNER_FOLDS)
        model = learn(windows, y, hertz, rate)
        agreement = phase_agreement(fold, responses(windows, y, model, hertz, rate))
        locked = self._needs_phase(hertz) or agreement.z > np.interp(agreement.pairs, _CONVINCING_PAIRS, _CONVINCING_Z)
        part = background | model | {"hertz": hertz, "weights": _USUAL_LOCKED if locked else _USUAL_FREE}
        if locked and held.unseen:
            sources = (model["sources"] @ windows.plain).astype(np.float32)
            part, held = self._with_tdca(part, held, Training(sources, y, fold.groups))
        return part, held._replace(rows=used[held.rows])

    def _with_tdca(self, part: State, held: HeldOut, fold: Training) -> tuple[State, HeldOut]:
        """Adds TDCA, whose filters seek what sets the classes apart. That pays most where windows are short."""
        tdca, correlations = self._tdca().fit_templates(fold, part["hertz"], _INNER_FOLDS)
        tdca["factor"] = calibration(correlations, tdca["resting"])["factor"]
        weights = np.append((1 - _TDCA_SHARE) * part["weights"], _TDCA_SHARE)
        scores = np.dstack([held.scores, tdca["factor"] * correlations.scores])
        return part | nest("tdca", tdca) | {"weights": weights}, held._replace(scores=scores)

    def _needs_phase(self, hertz: np.ndarray) -> bool:
        if np.sum(hertz == 0) > 1:
            names = listing(self.classes_[hertz == 0])
            warn("same-stimulus", f"the classes {names} have no frequency, and cannot be told apart. Make them one.")
        return phase_coded(hertz)


def _fit_weights(held: HeldOut, resting: np.ndarray, usual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The models' weights and the classes' bias. How sure to be is fitted first, and the models' shares only then.

    In one step, windows without a response would drive the weights of the untrained models to zero, since only
    those vary in such windows, and leave the decision to models that have learnt noise.
    """
    blend = held._replace(scores=held.scores @ usual[:, None])
    sureness = weights_and_threshold(blend, resting, np.ones(1), _FIRMNESS)[0]
    return weights_and_threshold(held, resting, sureness * usual, _FIRMNESS)
