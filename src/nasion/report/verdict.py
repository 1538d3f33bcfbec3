"""The report's first lines: does it work, how well, for whom, and what casts doubt on that."""

import numpy as np
import pandas as pd

from nasion.errors import counted, listing
from nasion.evaluation.checks.chance import above_chance
from nasion.evaluation.results import Run
from nasion.evaluation.statistics.subject import ALPHA

# The warnings that can undo a score, each in a few words.
WORRIES = {
    "leaky-split": "the split leaks",
    "duplicate-recording": "a recording counts twice",
    "kept-weights": "weights that were kept may have seen the test folds",
    "pooled-subjects": "several people seem to count as one subject",
    "unusual-rate": "the sampling rate may be wrong",
    "few-decisions": "many windows get no decision",
    "frequency-mismatch": "the frequencies seem to be assigned wrongly",
    "class-follows-time": "the classes differ in when they were recorded",
    "artifact-driven": "decisions follow eye or muscle activity",
    "learning-in-blocks": "learning removes classes that last",
    "too-sure": "selections are wrong more often than their confidence allows",
    "one-class-folds": "folds test one class at a time",
    "upper-bound": "this split gives an upper bound",
    "at-chance": "some scores are at chance",
    "too-few-trials": "there are too few trials to test each subject",
    "missing-class": "a class is missing from some training folds",
    "method-failed": "a method failed",
    "skipped-subject": "some subjects could not be scored",
}
_CONFOUNDS = ("duplicate-recording", "class-follows-time", "artifact-driven", "kept-weights")


def verdict(run: Run, metric: str) -> tuple[str, str, list[tuple[str, str]]]:
    """Does it work, in a tone and a sentence; then the other questions with their answers."""
    worry = ("What should worry me?", _doubts(run))
    if run.leak_free_scores.empty:
        return "doubt", "It cannot be told: these data allow only a leaky split.", [worry]
    best, n_methods = run.leak_free_summary.iloc[0], len(run.leak_free_summary)
    passed = above_chance(run.leak_free_scores)
    which = f"{best['method']}."
    if n_methods > 1:
        which = f"{best['method']}, the best of {n_methods}; picking it on these data flatters it a little."
    answers = [("How well?", _how_well(run, best, metric)), ("With which method?", which)]
    return *_answer(run, best, passed), [*answers, ("For whom?", _for_whom(run, best, passed)), worry]


def _answer(run: Run, best: pd.Series, passed: pd.Series) -> tuple[str, str]:
    """``passed`` is 1 for each subject who is above chance, 0 for each who is not, and NaN for each without a test."""
    p_values, group_passed = run.leak_free_scores["p_value"], best["p_value"] < ALPHA
    # Among many subjects one passes by luck, so one must pass over all of them, or the group must.
    one_passed = p_values.min() * p_values.count() < ALPHA
    if (one_passed or group_passed) and (passed == 0).any() and (passed == 1).any():
        return "doubt", f"It works for {int(passed.sum())} of {len(passed)} subjects."
    if group_passed and (passed == 0).all():
        return "doubt", "The mean is above chance, but no subject's own score is."
    if group_passed or (passed == 1).all():
        if any(notice.code in _CONFOUNDS for notice in run.notices):
            return "doubt", "The score is above chance, but perhaps not because of the brain."
        return "good", "It works: the score is above chance."
    if np.isnan(best["p_value"]) or passed.isna().all():
        return "doubt", "It cannot be told yet: there are too few independent trials and subjects."
    return "bad", "It does not work yet: the score cannot be told from chance."


def _how_well(run: Run, best: pd.Series, metric: str) -> str:
    interval = "" if np.isnan(best["ci_low"]) else f" (95% interval {best['ci_low']:.2f} to {best['ci_high']:.2f})"
    how = f"{metric} {best['score']:.2f}{interval}, where chance is {best['chance']:.2f}."
    how = f"Without the leak, {how}" if run.split == "shuffled" else how[0].upper() + how[1:]
    if (decided := share_decided(run, best["method"])) < 0.995:
        how += f" That is over the {decided:.0%} of windows that get a decision."
    return how


def share_decided(run: Run, method: str) -> float:
    return float(run.scores.loc[run.scores["method"] == method, "decided"].mean())


def _for_whom(run: Run, best: pd.Series, passed: pd.Series) -> str:
    scores, n_subjects = run.leak_free_scores, len({part.summary.subject for part in run.prepared})
    own = scores[scores["method"] == best["method"]].set_index("subject")["score"].dropna()
    whom = counted(len(own), "subject") if len(own) == n_subjects else f"{len(own)} of the {n_subjects} subjects"
    if len(own) == 1:
        whom = f"The study's only subject ({own.index[0]})" if n_subjects == 1 else f"{whom}: {own.index[0]}"
    elif own.max() - own.min() >= 0.005:
        whom += f", from {own.min():.2f} (subject {own.idxmin()}) to {own.max():.2f} (subject {own.idxmax()})"
    whom += "."
    if (passed == 0).any():
        whom += f" At chance: subject {listing(passed.index[passed == 0])}."
    if run.design.paradigm == "attention" and len(own) > 1:
        whom += f" {(own < 0.7).mean():.0%} of them are under 70%."
    return whom


def _doubts(run: Run) -> str:
    codes = {notice.code for notice in run.notices}
    doubts = "No check casts doubt on the score."
    if worries := [words for code, words in WORRIES.items() if code in codes]:
        doubts = f"{'; '.join(worries).capitalize()}. Details are below."
    if not run.prepared[0].activity.eye_power.shape[1]:
        doubts += " No channel is known to be at the forehead, so eye activity was not checked."
    return doubts
