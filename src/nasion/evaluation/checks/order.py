"""Whether a class can be told by when it was recorded."""

from math import comb

import numpy as np
import pandas as pd
from scipy.special import ndtr

from nasion.dsp.runs import runs
from nasion.errors import Notice, listing

_CODE = "class-follows-time"
_RISK = "A decoder can then tell the classes by drift, fatigue or electrode contact, which will not recur."
_LONG_TRIAL = 10  # windows
# In a long recording even a slight departure from a random order is significant, so it must be a large one too.
_FEWER_STRETCHES = 2.5  # times fewer than a random order has
_LEAN = 0.35  # from one half, of the share of pairs in which the class's trial is the later


def bunching(own: np.ndarray) -> float:
    """The chance that a random order is as bunched as the trials marked ``own``; 1 unless they plainly are."""
    n, m = int(own.sum()), int((~own).sum())
    if min(n, m) < 3:
        return 1.0
    stretches = int(own[runs(own)[0]].sum())
    if stretches <= n * (m + 1) / (n + m) / _FEWER_STRETCHES:  # Wald and Wolfowitz's runs test
        return sum(comb(n - 1, k - 1) * comb(m + 1, k) for k in range(1, stretches + 1)) / comb(n + m, n)
    later = (np.flatnonzero(own).sum() - n * (n - 1) / 2) / (n * m)  # Mann and Whitney's U, as a share
    lean = abs(later - 0.5)
    return float(2 * ndtr(-lean / np.sqrt((n + m + 1) / (12 * n * m)))) if lean > _LEAN else 1.0


def check_order(table: pd.DataFrame, classes: list[str]) -> list[Notice]:
    trials = table.groupby("trial", sort=False).agg(
        subject=("subject", "first"), source=("source", "first"), label=("label", "first"), size=("label", "size")
    )
    notices, n_tests = [], trials["source"].nunique() * len(classes)
    for subject, own in trials.groupby("subject", sort=False):
        files = [(file["label"].to_numpy(), file["size"].to_numpy()) for _, file in own.groupby("source")]
        mixed = {label for labels, _ in files if len(set(labels)) > 1 for label in labels}
        if apart := [classes[label] for label in np.unique(own["label"]) if label not in mixed]:
            which = listing(apart, 6) if mixed else "Each class"
            message = f"{which} is recorded in files of its own. {_RISK} Record the classes in turn, in one recording."
            notices.append(Notice(_CODE, message, str(subject)))
            continue
        bunched = []
        for label in np.unique(own["label"]):
            chances = np.array([bunching(labels == label) for labels, _ in files])
            one_stretch = np.sum(own["label"] == label) == 1 and own["size"][own["label"] == label].max() >= _LONG_TRIAL
            if chances.min() < 0.01 / n_tests or (chances < 0.03).all() or one_stretch:
                bunched.append(classes[label])
        if bunched:
            message = (
                f"The trials of {listing(bunched, 6)} are bunched in time. "
                f"{_RISK} Record the classes in a random order."
            )
            notices.append(Notice(_CODE, message, str(subject)))
    return notices
