"""A device's rows on their way through a timeline."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Rows:
    """The rows lie along the last axis of each field."""

    samples: np.ndarray
    stamps: np.ndarray  # NaN without any
    counts: np.ndarray  # NaN without a counter
    blank: np.ndarray  # the row holds no signal
    zero: np.ndarray  # it is blank because it was all zeros
    restarts: np.ndarray  # the container says that a gap comes before it
    lost: np.ndarray  # the samples that the counter misses before it

    @classmethod
    def of(
        cls,
        samples: np.ndarray,
        stamps: np.ndarray | None = None,
        counts: np.ndarray | None = None,
        invalid: np.ndarray | None = None,
    ) -> "Rows":
        n_rows = samples.shape[1]
        return cls(
            np.asarray(samples, np.float64),
            np.full(n_rows, np.nan) if stamps is None else np.asarray(stamps, np.float64),
            np.full(n_rows, np.nan) if counts is None else np.asarray(counts, np.float64),
            np.zeros(n_rows, bool) if invalid is None else np.asarray(invalid, bool),
            np.zeros(n_rows, bool),
            np.zeros(n_rows, bool),
            np.zeros(n_rows),
        )

    def copy(self) -> "Rows":
        return Rows(*(field.copy() for field in vars(self).values()))

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, rows: slice) -> "Rows":
        return Rows(*(field[..., rows] for field in vars(self).values()))

    def __add__(self, later: "Rows") -> "Rows":
        if not len(self) or not len(later):
            return self if len(self) else later
        pairs = zip(vars(self).values(), vars(later).values(), strict=True)
        return Rows(*(np.concatenate(pair, axis=-1) for pair in pairs))
