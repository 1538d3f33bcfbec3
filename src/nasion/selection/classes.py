"""Evidence where the classes are the keys, as with flicker and imagery: from windows that slide, or one that grows.

A window's *contrast* for a key is its logit for that key, less that for the idle class or, without one, less the mean
over the keys. A slope and an offset, fitted on held-out attempts, make it a log likelihood ratio against no key.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from nasion.methods.base import Method, State, nest, unnest
from nasion.methods.state import dump, restore
from nasion.selection.evidence import Look
from nasion.selection.stopping import posterior
from nasion.stages.window import offsets

SLIDE = 0.125  # seconds between sliding windows
_LATEST_START = 1.5  # seconds into the span by which a person has turned to their key
_LATE = 0.02  # the chance that they have not yet, in a window shorter than that
_FIRMNESS = 0.6  # of a slope against its usual value, in attempts' worth of log loss


def contrasts(method: Method, X: np.ndarray, keys: Sequence[str]) -> np.ndarray:
    """(n_windows, n_keys). A key that the method was never shown gets the lowest."""
    logits, classes = method.logits(X), method.classes_.tolist()
    idle = np.array([name not in keys for name in classes])
    own = logits[:, ~idle]
    level = np.logaddexp.reduce(logits[:, idle], axis=1) if idle.any() else own.mean(axis=1)
    columns = [logits[:, classes.index(key)] if key in classes else own.min(axis=1) for key in keys]
    return np.stack(columns, axis=1) - level[:, None]


def log_ratios(found: np.ndarray, line: np.ndarray) -> np.ndarray:
    """Contrasts through a line: its slope, its offset, and the limit within which an artifact is held."""
    slope, offset, limit = line
    return slope * np.clip(found, -limit, limit) + offset


def fit_line(
    found: np.ndarray, goals: np.ndarray, gather: Callable[[np.ndarray], np.ndarray] = lambda ratios: ratios
) -> np.ndarray:
    """The line under which held-out attempts, cued and idle, are likeliest at every look.

    ``found`` (n_attempts, n_looks, n_keys) is NaN where a window is missing. ``gather`` turns the windows' log
    ratios into the evidence at each look.
    """
    rows, cued = np.arange(len(goals)), goals < found.shape[-1]
    limit = float(np.nanquantile(np.nanmax(np.abs(found[np.isfinite(found[..., 0])]), axis=-1), 0.98))
    attended, resting = np.nanmean(found[rows[cued], :, goals[cued]]), np.nanmean(found[~cued])
    # With equal spreads, the ratio is 1 halfway between a key that is attended and one that is not.
    halfway = float(attended + resting) / 2
    shares = np.where(cued, 1 / cued.sum(), 1 / (~cued).sum()) * cued.sum()

    def line_of(values: np.ndarray) -> np.ndarray:
        slope = np.exp(values[0])
        return np.array([slope, values[1] - slope * halfway, limit])

    def loss(values: np.ndarray) -> float:
        evidence = gather(np.nan_to_num(log_ratios(found, line_of(values))))
        right = posterior(evidence)[rows, :, goals]
        return -shares @ np.log(right + 1e-4).mean(axis=1) + _FIRMNESS * (values[0] ** 2 + 0.1 * values[1] ** 2)

    return line_of(optimize.minimize(loss, np.zeros(2), bounds=[(-6, 3), (None, None)]).x)


def gather_sliding(ratios: np.ndarray, weight: float) -> np.ndarray:
    """The evidence at each look (..., n_looks, n_keys), from the log ratios of windows that overlap.

    The person may turn to their key late, so this is the mean over the looks at which the response may have begun.
    """
    sums = np.cumsum(weight * ratios, axis=-2)
    n_starts = round(_LATEST_START / SLIDE)
    may_start = np.where(np.arange(ratios.shape[-2]) < n_starts, 0.0, -np.inf)[:, None]
    n_so_far = np.minimum(np.arange(ratios.shape[-2]) + 1, n_starts)[:, None]
    return sums + np.logaddexp.accumulate(may_start - (sums - weight * ratios), axis=-2) - np.log(n_so_far)


def grown_ratios(found: np.ndarray, line: np.ndarray, length: float) -> np.ndarray:
    """The evidence of a window that has grown to a length. A short one rules out no key: the person may be late."""
    ratios = log_ratios(found, line)
    return np.logaddexp(ratios, np.log(_LATE)) if length < _LATEST_START else ratios


def sliding_schedule(span: tuple[float, float], length: float) -> list[tuple[float, float]]:
    return [(start, length) for start in offsets(span, length, SLIDE).tolist()]


@dataclass(frozen=True)
class SlidingCalibration:
    """For a method that can take a window from any moment."""

    line: np.ndarray
    weight: np.ndarray  # of each window, so that overlapping ones count each second once

    def schedule(self, span: tuple[float, float], length: float) -> list[tuple[float, float]]:
        return sliding_schedule(span, length)

    def start(self, method: Method, keys: list[str]) -> "SlidingEvidence":
        return SlidingEvidence(self, method, keys)

    def state(self) -> State:
        return dict(vars(self))


class SlidingEvidence:
    def __init__(self, calibration: SlidingCalibration, method: Method, keys: list[str]) -> None:
        self._calibration, self._method, self._keys = calibration, method, keys
        self._ratios: list[np.ndarray] = []

    def add(self, look: Look, X: np.ndarray) -> np.ndarray:
        self._ratios.append(log_ratios(contrasts(self._method, X, self._keys)[0], self._calibration.line))
        return gather_sliding(np.array(self._ratios), float(self._calibration.weight))[-1]


@dataclass(frozen=True)
class GrowingCalibration:
    """For a method that is locked to the flicker's start: one of it for each of some lengths of window."""

    lengths: np.ndarray  # seconds, rising
    methods: list[Method]
    lines: np.ndarray  # (n_lengths, 3)

    def schedule(self, span: tuple[float, float], length: float) -> list[tuple[float, float]]:
        return [(span[0], own) for own in self.lengths.tolist()]

    def start(self, method: Method, keys: list[str]) -> "GrowingEvidence":
        return GrowingEvidence(self, keys)

    def state(self) -> State:
        state = {"lengths": self.lengths, "lines": self.lines, "tmin": np.array(self.methods[0].tmin)}
        for number, method in enumerate(self.methods):
            state |= nest(f"method{number}", dump(method))
        return state

    @classmethod
    def from_state(cls, state: State, like: Method) -> "GrowingCalibration":
        parts = (unnest(f"method{number}", state) for number in range(len(state["lengths"])))
        methods = [restore(like, like.classes_.tolist(), part).set_params(tmin=float(state["tmin"])) for part in parts]
        return cls(state["lengths"], methods, state["lines"])


class GrowingEvidence:
    def __init__(self, calibration: GrowingCalibration, keys: list[str]) -> None:
        self._calibration, self._keys = calibration, keys

    def add(self, look: Look, X: np.ndarray) -> np.ndarray:
        """The longer window holds all that the shorter ones did, so its evidence replaces theirs."""
        own = self._calibration
        number = own.lengths.tolist().index(look.stage.length)
        return grown_ratios(contrasts(own.methods[number], X, self._keys)[0], own.lines[number], look.stage.length)
