"""When an attempt ends, and in what. An outcome is a key's place, or the place after the last key for "no key"."""

from dataclasses import dataclass

import numpy as np

from nasion.errors import InputError

NO_KEY_PRIOR = 0.5  # as likely as all keys together
_CARE_IN_GIVING_UP = 10  # a key that is lost costs a whole attempt, and waiting on for none costs nothing


def posterior(log_ratios: np.ndarray, prior: np.ndarray | None = None) -> np.ndarray:
    """The probabilities (..., n_keys + 1) of each key and, last, of no key.

    ``log_ratios`` (..., n_keys) is each key's evidence against no key, and ``prior`` (n_keys,) sums to 1.
    """
    shares = 1 / log_ratios.shape[-1] if prior is None else prior
    logs = log_ratios + np.log(shares * (1 - NO_KEY_PRIOR) / NO_KEY_PRIOR)
    logs = np.concatenate([logs, np.zeros_like(logs[..., :1])], axis=-1)
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class StoppingRule:
    sure: float
    may_rest: bool  # whether an attempt may end in no key; if not, one that runs out takes the likeliest

    def __post_init__(self) -> None:
        if not 0.5 < self.sure < 1:
            raise InputError(f"sure = {self.sure:g} is not allowed. Give a share between 0.5 and 1, such as 0.99.")

    def early(self, probabilities: np.ndarray) -> int | None:
        """The outcome, if it is sure by now."""
        best, no_key = int(probabilities.argmax()), len(probabilities) - 1
        if best < no_key:
            return best if probabilities[best] >= self.sure else None
        return no_key if self.may_rest and 1 - probabilities[no_key] <= (1 - self.sure) / _CARE_IN_GIVING_UP else None

    def at_end(self, probabilities: np.ndarray) -> int:
        """The outcome of an attempt that has run out."""
        return len(probabilities) - 1 if self.may_rest else int(probabilities[:-1].argmax())

    def apply(self, course: "Course") -> tuple[int, float]:
        """The outcome of a whole attempt, and the seconds that it took."""
        for seconds, probabilities in zip(course.seconds.tolist(), course.probabilities, strict=True):
            if (outcome := self.early(probabilities)) is not None:
                return outcome, seconds
        if not len(course.seconds):
            return course.probabilities.shape[1] - 1, 0.0
        return self.at_end(course.probabilities[-1]), float(course.seconds[-1])


@dataclass(frozen=True)
class Course:
    """How an attempt's probabilities went, from its first window to its last."""

    seconds: np.ndarray  # (n_windows,)
    probabilities: np.ndarray  # (n_windows, n_keys + 1)
