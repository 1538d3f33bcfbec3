"""What a number of attempts came to."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

PAUSE = 2.0  # seconds between attempts that a rate allows for: to read what was selected, and find the next key


@dataclass(frozen=True)
class Tally:
    attempts: int = 0  # at a key
    right: int = 0
    wrong: int = 0  # the other attempts selected nothing
    seconds: float = 0.0  # the mean over those that selected a key
    idle_attempts: int = 0
    false_selections: int = 0  # in the idle attempts


def tally(goals: np.ndarray, outcomes: np.ndarray, seconds: np.ndarray, n_keys: int) -> Tally:
    """Goals and outcomes (n_attempts,) are places of keys, and ``n_keys`` for no key."""
    cued, selects = goals < n_keys, outcomes < n_keys
    return Tally(
        attempts=int(cued.sum()),
        right=int(np.sum(cued & (outcomes == goals))),
        wrong=int(np.sum(cued & selects & (outcomes != goals))),
        seconds=float(seconds[cued & selects].mean()) if (cued & selects).any() else 0.0,
        idle_attempts=int(np.sum(~cued)),
        false_selections=int(np.sum(~cued & selects)),
    )


def bits_per_attempt(counts: Tally, n_keys: int) -> float:
    """Wolpaw's information of a selection, times the share of attempts that made one."""
    selected = counts.right + counts.wrong
    if not selected or counts.right / selected <= 1 / n_keys:
        return 0.0
    right, wrong = counts.right / selected, counts.wrong / selected
    nats = np.log(n_keys) + xlogy(right, right) + xlogy(wrong, wrong / (n_keys - 1))
    return float(nats / np.log(2) * selected / counts.attempts)
