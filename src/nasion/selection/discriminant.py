"""A block-Toeplitz LDA kept as sums, so that an attempt can be added or taken away at a cost that does not grow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nasion.dsp.resampling import resample
from nasion.methods.erp.toeplitz import denoised, lag_covariances, shrunk_lags, solve_block_toeplitz

_RATE = 32.0  # features per second and channel
_CLIP = 4.0  # typical amplitudes


def features_of(X: np.ndarray, gains: np.ndarray, sfreq: float) -> np.ndarray:
    """Windows centred, evened out over channels, clipped and thinned: (n_windows, n_channels, n_steps)."""
    tamed = np.clip((X - X.mean(axis=-1, keepdims=True)) * gains[:, None], -_CLIP, _CLIP)
    rate = min(_RATE, sfreq)
    return resample(tamed, sfreq, rate, max(2, round(X.shape[-1] * rate / sfreq)))


@dataclass(frozen=True)
class Moments:
    """Sums over flashes."""

    counts: np.ndarray  # of non-targets and of targets
    sums: np.ndarray  # (2, n_channels, n_steps)
    lags: np.ndarray  # (n_steps, n_channels, n_channels), about the classes' means
    fourth: np.ndarray  # of the same residuals' norms, for the shrinkage

    @property
    def means(self) -> np.ndarray:
        return self.sums / np.maximum(self.counts, 1e-9)[:, None, None]

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))

    def faded(self, most_targets: float) -> "Moments":
        """Scaled down, if need be, to count for no more than so many targets."""
        factor = min(1.0, most_targets / max(self.counts[1], 1))
        return replace(self, **{name: factor * values for name, values in vars(self).items()})

    def weights(self, left_out: Sequence["Moments"] = ()) -> np.ndarray:
        """Discriminants (1 + len(left_out), n_channels, n_steps): from all flashes, and without each of some parts.

        They are scaled so that the background's scores have a variance of 1.
        """
        total = self.counts.sum()
        lags = shrunk_lags(self.lags / total, float(self.fourth) / total, total)
        parts = [self, *(replace(self, counts=self.counts - own.counts, sums=self.sums - own.sums) for own in left_out)]
        contrasts = np.stack([denoised(own.means - own.means.mean(axis=0), lags, own.counts)[1] for own in parts])
        weights = solve_block_toeplitz(lags, contrasts.T).T
        return weights / np.sqrt(np.maximum(np.sum(weights * contrasts, axis=(1, 2), keepdims=True), 1e-12))

    def scores(self, weights: np.ndarray, features: np.ndarray) -> np.ndarray:
        """(n_windows,), about 0 for non-targets."""
        return np.einsum("nct,ct->n", features - self.means[0], weights)


def moments_of(features: np.ndarray, targets: np.ndarray, means: np.ndarray | None = None) -> Moments:
    """The sums of some flashes. ``means`` are the classes' own, if these flashes are too few to tell."""
    counts = np.array([np.sum(~targets), np.sum(targets)], dtype=float)
    sums = np.stack([features[~targets].sum(axis=0, dtype=float), features[targets].sum(axis=0, dtype=float)])
    means = sums / np.maximum(counts, 1)[:, None, None] if means is None else means
    lags, fourth = lag_covariances(features, targets.astype(int), means)
    return Moments(counts, sums, lags * len(targets), np.array(fourth * len(targets)))
