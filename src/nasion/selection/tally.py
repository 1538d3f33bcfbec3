"""What a number of attempts came to."""

from dataclasses import dataclass

import numpy as np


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
