"""Whether the response has the same phase in every trial of a class."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nasion.dsp.covariance import covariances, shrink, whitener
from nasion.dsp.runs import even_chunks
from nasion.methods.base import Training
from nasion.methods.ssvep.stimuli import waves

_HARMONICS = 3
_MOST_UNITS = 64  # trials of a class that are told apart; the pairs grow with the square of this
_STRETCHES = 6  # stand in for trials where nothing says where those end
_FEWEST_PAIRS = 12  # with fewer, even a locked response may give a low z
_UNLOCKED_BELOW = 1.5  # z: random phases stay under it 93% of the time


class Agreement(NamedTuple):
    z: float  # standard normal where phases are random
    pairs: int  # of trials compared


def plainly_unlocked(fold: Training, hertz: np.ndarray, sfreq: float) -> bool:
    """Whether there are trials enough to show a locked phase, and they show none."""
    agreement = phase_agreement(fold, _amplitudes(fold, hertz, sfreq))
    return agreement.pairs >= _FEWEST_PAIRS and agreement.z < _UNLOCKED_BELOW


def _amplitudes(fold: Training, hertz: np.ndarray, sfreq: float) -> dict[int, np.ndarray]:
    """Each flicker class's complex amplitudes (n_harmonics, n, n_channels)."""
    sinusoids = waves(hertz, _HARMONICS, sfreq, fold.X.shape[-1]).astype(np.complex64)
    found = {}
    for label in np.flatnonzero(hertz).tolist():
        # Differencing flattens the 1/f background, and whitening keeps one loud source from deciding.
        slopes = np.diff(fold.X[fold.y == label])
        slopes /= np.maximum(slopes.std(axis=(1, 2), keepdims=True), 1e-12)
        white = whitener(shrink(covariances(slopes).mean(axis=0), 0.01))
        found[label] = (white @ (slopes @ sinusoids[label, :, 1:].T)).transpose(2, 0, 1)
    return found


def phase_agreement(fold: Training, amplitudes: Mapping[int, np.ndarray]) -> Agreement:
    """How well different trials of a class agree in phase, from each class's amplitudes (n_harmonics, n, size).

    Windows of one trial agree with each other whether or not the flicker is locked to the event, so they count as one.
    """
    total, variance, pairs = 0.0, 0.0, 0
    for label, own in amplitudes.items():
        unit = _units(fold, np.flatnonzero(fold.y == label))
        sums = (unit == np.unique(unit)[:, None]) @ own
        sums /= np.maximum(np.linalg.norm(sums, axis=(0, 2), keepdims=True), 1e-12)
        products = (sums @ sums.conj().mT)[:, *np.triu_indices(sums.shape[1], 1)]
        total, variance = total + products.real.sum(), variance + np.sum(np.abs(products) ** 2) / 2
        pairs += products.shape[1]
    return Agreement(float(total / max(np.sqrt(variance), 1e-12)), pairs)


def _units(fold: Training, rows: np.ndarray) -> np.ndarray:
    """For the windows of one class, a number from 0 up that is shared by those which may be of one trial."""
    unit: np.ndarray = np.cumsum(np.diff(rows, prepend=rows[0]) > 1)  # a new trial wherever another class came between
    if fold.groups is not None:
        names, group = np.unique(fold.groups[rows], return_inverse=True)
        are_trials = np.isin(fold.groups, names).sum() == len(rows)  # subjects and runs hold other classes too
        unit = group if are_trials else np.unique(group * len(rows) + unit, return_inverse=True)[1]
        if are_trials and not unit.any():
            return unit
    if not unit.any():
        return even_chunks(len(rows), min(_STRETCHES, len(rows)))
    return unit * min(_MOST_UNITS, unit.max() + 1) // (unit.max() + 1)
