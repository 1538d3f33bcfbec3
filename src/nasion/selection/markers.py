"""The markers that steer a selector. They travel in the recording, so that a replay selects as the live run did."""

import json
from collections.abc import Mapping, Sequence

import numpy as np

from nasion.errors import listing, warn

UNDO = "undo"  # the latest selection of a key that is not undone yet was wrong
_PRIOR = "prior "
_LEAST_SHARE = 0.01  # of an even share, which a key keeps whatever a marker says


def prior_marker(prior: Mapping[str, float]) -> str:
    """The marker that gives the next attempt this prior over its keys."""
    return _PRIOR + json.dumps({key: float(f"{share:.3g}") for key, share in prior.items()}, separators=(",", ":"))


def is_prior(code: str) -> bool:
    return code.startswith(_PRIOR) and code.removeprefix(_PRIOR).lstrip().startswith("{")


def read_prior(code: str, keys: Sequence[str]) -> np.ndarray | None:
    """Shares (n_keys,) that sum to 1, or None with a warning. Keys that it leaves out share what it leaves of 1."""
    try:
        given = {key: float(share) for key, share in json.loads(code.removeprefix(_PRIOR)).items()}
    except (ValueError, TypeError, OverflowError, RecursionError):
        given = {}
    total = sum(given.values())
    if not 0 < total < np.inf or min(given.values()) < 0:
        warn("bad-prior", f'A marker is ignored, since it is not like prior {{"A": 0.1, "B": 0.9}}: {code[:60]}')
        return None
    if unknown := [key for key in given if key not in keys]:
        warn("bad-prior", f"A prior is ignored, since the decoder has no key {listing(unknown, 4, last='or')}.")
        return None
    rest = max(1 - total, 0) / max(len(keys) - len(given), 1)
    shares = np.array([given.get(key, rest) for key in keys])
    shares = np.maximum(shares / shares.sum(), _LEAST_SHARE / len(keys))
    return shares / shares.sum()
