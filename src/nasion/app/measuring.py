"""What the tasks with labelled trials share: an honest score after the calibration, and a check on a later day."""

import asyncio
from bisect import bisect
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nasion import api
from nasion.app.activity import Activity, Outcome
from nasion.app.folder import unused
from nasion.decoder.decoder import Decoder
from nasion.decoder.stream import Decision
from nasion.io.events import event_key
from nasion.live.source import Chunk, Marker
from nasion.study.study import Study

Trials = Callable[[], Awaitable[Any]]

# The 95% interval must lie above chance. That is stricter than a report's test, since a person who fails tries again.
_CALIBRATION_LEVEL = 0.025
_CHECK_LEVEL = 0.05  # the decoder has passed the stricter test before
_PERMUTATIONS = 2000
_DOUBTS = {
    "artifact-driven": "Your eyes or muscles also differed between the tasks, and it may partly be reading those.",
}


class Score(NamedTuple):
    value: float
    chance: float
    p_value: float  # NaN with too few trials
    doubts: list[str]

    @property
    def above_chance(self) -> bool:
        return self.p_value < _CALIBRATION_LEVEL


def held_out_score(study: Study) -> Score:
    """What ``nasion evaluate`` gives."""
    results = api.evaluate(study, jobs=1)
    row = results.scores.iloc[0]
    codes = {warning["code"] for warning in results.warnings}
    return Score(row["score"], row["chance"], row["p_value"], [_DOUBTS[code] for code in _DOUBTS if code in codes])


async def calibrate(
    activity: Activity,
    study: dict[str, Any],
    trials: Callable[[], Awaitable[dict[str, Any] | None]],
    objection: Callable[[Study], str] = lambda _: "",
) -> Outcome:
    """Record ``trials``, which may return further study keys, and keep a decoder only if it beats chance.

    ``objection`` may say why a score above chance is still not enough.
    """
    calibration = activity.new_calibration()
    calibration.write_study(study)
    async with activity.recording(calibration.recording):
        further = await trials()
        calibration.write_study(study | (further or {}), complete=True)
        await activity.catch_up(1.0)
    activity.show(prompt="Testing it on trials that it has not learnt from…", choices=[], progress=1)
    recorded = Study.load(calibration.study_file)
    score = await asyncio.to_thread(held_out_score, recorded)
    verdict = _in_words(score, study["paradigm"])
    if not score.above_chance:
        few = np.isnan(score.p_value)
        reason = "There were too few usable trials to tell." if few else "That is no more than chance could give."
    else:
        reason = await asyncio.to_thread(objection, recorded)
    if reason:
        if activity.calibration:
            activity.calibration.distrust()
        cures = activity.troubles() or ["The electrodes look fine. A longer calibration may help, or another task."]
        return Outcome(False, "It is not above chance for you", [f"{verdict} {reason}", *cures])
    (await asyncio.to_thread(calibration.train)).save(calibration.decoder_file)
    calibration.trust(activity.headset.name, verdict)
    return Outcome(True, "It is above chance for you", [verdict, *score.doubts])


async def check(activity: Activity, trials: Trials, also_alone: Sequence[str] = ()) -> Outcome:
    """Run a few ``trials`` through the stored decoder. The classes ``also_alone`` must be told from each other too."""
    calibration, source = activity.calibration, activity.headset.source
    assert calibration
    decoder = calibration.load()
    feeder = activity.feeder(decoder.stream(sfreq=source.sfreq), decoder)
    decisions: list[Decision] = []
    markers: list[Marker] = []

    def take(chunk: Chunk) -> None:
        markers.extend(chunk.markers)
        decisions.extend(feeder.add(chunk))

    async with activity.recording(unused(calibration.path, "check", ".csv"), take):
        await trials()
        await activity.catch_up(1.0)
    labels, votes = _by_trial(decoder, decisions, markers)
    accuracy, p_value = permutation_test(labels, votes)
    verdict = f"It was right {accuracy:.0%} of the time, where guessing gives {1 / len(decoder.classes):.0%}."
    if not p_value < _CHECK_LEVEL:
        reason = "With so few trials, chance could give that."
    elif also_alone and not told_apart(labels, votes, [decoder.classes.index(name) for name in also_alone]):
        reason = f"But it could not tell {' from '.join(also_alone)}."
    else:
        calibration.trust(activity.headset.name, verdict)
        return Outcome(True, "It still fits", [verdict])
    calibration.fail_check()
    return Outcome(False, "It does not fit today: calibrate again", [f"{verdict} {reason}", *activity.troubles()])


def told_apart(labels: np.ndarray, votes: np.ndarray, classes: list[int]) -> bool:
    """Whether the trials of these classes pass the check by themselves. The arrays are as in ``permutation_test``."""
    own, columns = np.isin(labels, classes), sorted(classes)
    return permutation_test(np.searchsorted(columns, labels[own]), votes[own][:, columns])[1] < _CHECK_LEVEL


def permutation_test(labels: np.ndarray, votes: np.ndarray) -> tuple[float, float]:
    """The balanced accuracy and its p-value, from whole trials.

    ``labels`` (n_trials,) are class numbers, and ``votes`` (n_trials, n_classes) each class's share of the windows.
    """
    counts = np.bincount(labels, minlength=votes.shape[1])
    if not counts.all():
        return 0.0, 1.0
    weighted = votes / counts / len(counts)
    rows, rng = np.arange(len(labels)), np.random.default_rng(0)
    accuracy = weighted[rows, labels].sum()
    by_chance = np.array([weighted[rows, rng.permutation(labels)].sum() for _ in range(_PERMUTATIONS)])
    return float(accuracy), float((1 + np.sum(by_chance >= accuracy - 1e-12)) / (1 + _PERMUTATIONS))


def _by_trial(decoder: Decoder, decisions: list[Decision], markers: list[Marker]) -> tuple[np.ndarray, np.ndarray]:
    class_of = decoder.model.design.class_of()
    starts = sorted(time for time, code in markers if event_key(code) in class_of)
    labels: dict[int, int] = {}
    votes: dict[int, list[np.ndarray]] = {}
    for decision in decisions:
        trial = bisect(starts, decision.onset + 0.02)  # a window may begin a sample before its marker's time
        labels[trial] = class_of[event_key(decision.event or "")]
        votes.setdefault(trial, []).append(np.equal(decoder.classes, decision.predicted))
    shares = np.reshape([np.mean(each, axis=0) for each in votes.values()], (-1, len(decoder.classes)))
    return np.array(list(labels.values()), dtype=int), shares


def _in_words(score: Score, paradigm: str) -> str:
    if paradigm == "erp":
        what = f"it ranked a target above another picture {score.value:.0%} of the time"
    else:
        what = f"it was right {score.value:.0%} of the time"
    return f"On trials that it had not learnt from, {what}, where guessing gives {score.chance:.0%}."
