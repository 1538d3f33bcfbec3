"""The calibration of a decoder whose keys flash, and how it learns from its own selections."""

from dataclasses import dataclass, replace

import numpy as np

from nasion.methods.base import Method, State, nest, unnest
from nasion.selection.discriminant import Moments, features_of, moments_of
from nasion.selection.evidence import Look
from nasion.selection.flashes import FlashEvidence, FlashModel, ScoredFlashes, fit_flash_model, kinds_of

_REMEMBERED_TARGETS = 400  # that the discriminant stands on; older ones fade
_RECORD_TARGETS, _RECORD_FLASHES = 200, 4000  # the latest held-out scores that are kept, whichever is less
_SCORED_AGAIN = 12  # lessons
_MOST_SAY = 0.8  # of the discriminant: the method knows things that a linear model cannot
_CONVINCING = 10  # targets, whose mean score is believed by half
_LONGEST_LESSON = 400  # flashes


@dataclass(frozen=True)
class Lesson:
    """What one attempt teaches that ended sure of a key, or of none."""

    features: np.ndarray
    moments: Moments
    scored: ScoredFlashes  # before anything was learnt from it


@dataclass(frozen=True)
class SpellerCalibration:
    """A flash's score is the method's, joined by that of a discriminant once that has learnt from selections."""

    model: FlashModel
    gains: np.ndarray  # (n_channels,), for the discriminant's features
    loud: np.ndarray  # the ``peaks`` above which a window may hold an artifact
    moments: Moments
    record: list[ScoredFlashes]  # the latest attempts, each with the scores (n_flashes, 2) of both
    n_targets: np.ndarray  # that the method was trained on, and that were learnt from since
    blend: np.ndarray  # the factors of the two scores
    weights: np.ndarray  # the discriminant's

    def schedule(self, span: tuple[float, float], length: float) -> list[tuple[float, float]]:
        return []

    def start(self, method: Method, keys: list[str]) -> "SpellerEvidence":
        return SpellerEvidence(self, method, len(keys))

    def taught(self, lessons: list[Lesson]) -> "SpellerCalibration":
        """With these lessons in its sums and its record, but not refitted."""
        moments = self.moments
        for lesson in lessons:
            moments = (moments + lesson.moments).faded(_REMEMBERED_TARGETS)
        learnt = sum(lesson.moments.counts[1] for lesson in lessons)
        record = latest([*self.record, *(lesson.scored for lesson in lessons)])
        return replace(self, moments=moments, record=record, n_targets=self.n_targets + np.array([0, learnt]))

    def refitted(self, lessons: list[Lesson]) -> "SpellerCalibration":
        """``taught`` these lessons, and with its discriminant, blend and flash model fitted anew.

        While the discriminant has little to stand on, it gets better with each lesson, and older scores undersell
        it. So the latest lessons are scored again, each by a discriminant that lacks only that one.
        """
        taught = self.taught(lessons)
        trained, learnt = taught.n_targets
        if not learnt:
            return self
        moments, record = taught.moments, taught.record
        again = lessons[-min(_SCORED_AGAIN, len(record)) :] if trained + learnt < _REMEMBERED_TARGETS else []
        weights, *others = moments.weights([lesson.moments for lesson in again])
        record = record[: len(record) - len(again)]
        for lesson, own in zip(again, others, strict=True):
            scores = np.column_stack([lesson.scored.scores[:, 0], moments.scores(own, lesson.features)])
            record.append(replace(lesson.scored, scores=scores))
        say = min(2 * learnt / (trained + 2 * learnt), _MOST_SAY)
        nontargets = np.concatenate([attempt.scores[~attempt.targets] for attempt in record])
        blend = np.array([1 - say, say]) / np.maximum(nontargets.std(axis=0), 1e-9)
        blended = [replace(attempt, scores=attempt.scores @ blend) for attempt in record]
        return replace(taught, model=fit_flash_model(_up_to_date(blended, len(again))), blend=blend, weights=weights)

    def state(self) -> State:
        columns = {name: np.concatenate([vars(own)[name] for own in self.record]) for name in vars(self.record[0])}
        sizes = np.array([len(attempt.times) for attempt in self.record])
        own = {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        parts = nest("model", vars(self.model)) | nest("moments", vars(self.moments)) | nest("record", columns)
        return {name: np.asarray(values) for name, values in (own | parts | {"sizes": sizes}).items()}

    @classmethod
    def from_state(cls, state: State) -> "SpellerCalibration":
        columns = {
            name: np.split(all_, np.cumsum(state["sizes"])[:-1]) for name, all_ in unnest("record", state).items()
        }
        record = [
            ScoredFlashes(**{name: parts[at] for name, parts in columns.items()}) for at in range(len(state["sizes"]))
        ]
        model, moments = FlashModel(**unnest("model", state)), Moments(**unnest("moments", state))
        own = {name: state[name] for name in ("gains", "loud", "n_targets", "blend", "weights")}
        return cls(model=model, moments=moments, record=record, **own)


def _up_to_date(record: list[ScoredFlashes], n_fresh: int) -> list[ScoredFlashes]:
    """The record, with its older targets' scores moved towards those of the last attempts, by as much as those show."""
    older, fresh = record[: len(record) - n_fresh], record[len(record) - n_fresh :]
    before, now = (np.concatenate([[], *(own.scores[own.targets] for own in part)]) for part in (older, fresh))
    if not len(before) or not len(now):
        return record
    shift = (now.mean() - before.mean()) * len(now) / (len(now) + _CONVINCING)
    return [replace(own, scores=own.scores + shift * own.targets) for own in older] + fresh


def method_scores(method: Method, X: np.ndarray) -> np.ndarray:
    """How much more like a target than like a non-target each window is."""
    logits = method.logits(X)
    return logits[:, 1] - logits[:, 0]


def peaks(X: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Each window's largest swing in any channel, in typical amplitudes."""
    return (np.ptp(X, axis=-1) * gains).max(axis=-1)


def latest(record: list[ScoredFlashes]) -> list[ScoredFlashes]:
    """As many of the last attempts as a record may hold, but never so few that no target is left."""
    targets = np.cumsum([attempt.targets.sum() for attempt in reversed(record)])
    flashes = np.cumsum([len(attempt.targets) for attempt in reversed(record)])
    full = (targets >= _RECORD_TARGETS) | ((flashes >= _RECORD_FLASHES) & (targets >= _RECORD_TARGETS / 4))
    return record[-int(full.argmax()) - 1 :] if full.any() else record


class SpellerEvidence:
    def __init__(self, calibration: SpellerCalibration, method: Method, n_keys: int) -> None:
        self._calibration, self._method = calibration, method
        self._evidence = FlashEvidence(calibration.model, n_keys)
        self._seen: list[tuple[np.ndarray, np.ndarray, np.ndarray, float]] = []  # features, scores, keys lit, time

    def add(self, look: Look, X: np.ndarray) -> np.ndarray:
        assert look.lit is not None
        own, time = self._calibration, look.anchor / look.stage.source_sfreq
        features = features_of(X, own.gains, look.stage.sfreq)
        scores = np.concatenate([method_scores(self._method, X), own.moments.scores(own.weights, features)])
        if len(self._seen) < _LONGEST_LESSON:
            self._seen.append((features[0], scores, look.lit, time))
        return self._evidence.add(scores @ own.blend, look.lit, time, peaks(X, own.gains)[0] > own.loud)

    def lesson(self, key: int) -> Lesson:
        """The attempt so far, with this outcome taken as its goal."""
        features, scores, lit, times = (np.array(column) for column in zip(*self._seen, strict=True))
        targets = lit[:, key] if key < lit.shape[1] else np.zeros(len(lit), dtype=bool)
        moments = moments_of(features, targets, self._calibration.moments.means)
        return Lesson(features, moments, ScoredFlashes(scores, times - times[0], targets, kinds_of(lit)))
