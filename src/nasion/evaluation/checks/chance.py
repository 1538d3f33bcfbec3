"""Whether each subject's score can be told from chance, and what a split's score means."""

import numpy as np
import pandas as pd

from nasion.errors import Notice, listing
from nasion.evaluation.splits.folds import Fold
from nasion.evaluation.statistics.subject import ALPHA


def above_chance(scores: pd.DataFrame) -> pd.Series:
    """By subject: 1 if any method beats chance, corrected for their number; 0 if none; NaN without a test."""
    p_values = scores.groupby("subject", sort=False)["p_value"]
    return (p_values.min() * p_values.count() < ALPHA).astype(float).where(p_values.count() > 0)


def check_chance(scores: pd.DataFrame, summary: pd.DataFrame, untested: dict[str, str]) -> list[Notice]:
    """``untested`` says, by subject, why there is no test."""
    instead = ""
    if len(summary) and (best := summary.iloc[0])["n_subjects"] > 1:
        verdict = "is above chance" if best["p_value"] < ALPHA else "cannot be told from chance"
        instead = f" Across the {best['n_subjects']} subjects, {best['method']} {verdict} "
        instead += f"(p = {best['p_value']:.2g}); go by that."
    notices = []
    for subject, passed in above_chance(scores).items():
        own = scores[scores["subject"] == subject]
        if own["score"].isna().all():
            notices.append(Notice("skipped-subject", "Has no target, and so no AUC. Check its events.", str(subject)))
        elif np.isnan(passed):
            notices.append(Notice("too-few-trials", untested[str(subject)] + instead, str(subject)))
        elif not passed:
            message = (
                "No score can be told from chance. Check the electrodes, the markers' timing and the window, "
                "or record more."
            )
            notices.append(Notice("at-chance", message, str(subject)))
    return notices


def check_split(
    split: object, scores: pd.DataFrame, folds: list[Fold], table: pd.DataFrame, classes: list[str]
) -> list[Notice]:
    notices, labels = [], table["label"].to_numpy()
    if split == "shuffled":
        means = scores.groupby("method", sort=False)[["score", "leak_free_score"]].mean()
        beside = listing(f"{method} {free:.3f} against {leaky:.3f}" for method, (leaky, free) in means.iterrows())
        advice = (
            f"Without the leak: {beside}. Quote that."
            if means["leak_free_score"].notna().any()
            else "These data allow no split without it."
        )
        message = f"Shuffling puts windows of one trial on both sides, which inflates the score. {advice}"
        notices.append(Notice("leaky-split", message))
    if split == "adapt":
        message = (
            "Both halves of a recording share its drift, so this score is an upper bound. "
            "Confirm it on a new recording."
        )
        notices.append(Notice("upper-bound", message))
    for subject in dict.fromkeys(fold.subject for fold in folds):
        if np.mean([len(np.unique(labels[fold.test])) == 1 for fold in folds if fold.subject == subject]) > 0.5:
            message = (
                "Most folds test a single class. That class is then the rarer in training, which pulls the score "
                "down, even below chance. Leave out `split`, whose default holds every class in each fold."
            )
            notices.append(Notice("one-class-folds", message, subject))
    for fold in folds:
        if untaught := [classes[label] for label in np.setdiff1d(labels[fold.test], labels[fold.train])]:
            message = (
                f"With {fold.name} held out, {listing(untaught)} is missing from training and counts as wrong. "
                'Try split = "trial".'
            )
            notices.append(Notice("missing-class", message, fold.subject))
    return notices
