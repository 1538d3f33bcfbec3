"""Differential entropy in five bands per second, and the base of the methods that start from it."""

from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import fft

from nasion.dsp.resampling import n_samples
from nasion.dsp.rows import in_batches
from nasion.dsp.spectra import band_overlap
from nasion.errors import InputError, Unsuited
from nasion.methods.base import Method, State, estimator
from nasion.methods.sharing import per_window
from nasion.stages.needs import Needs

BANDS = {"delta": (1.0, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 14.0), "beta": (14.0, 31.0), "gamma": (31.0, 50.0)}

_FLOOR = 1e-10  # of variance, which keeps a flat channel's entropy finite
_STILL = 1e-3  # of a typical amplitude
_OUTLIER = 4.0  # standard deviations


@lru_cache(maxsize=16)
def band_shares(n_times: int, sfreq: float) -> np.ndarray:
    """What each squared coefficient of an orthonormal cosine transform adds to each band's variance.

    The shape is (n_times, n_bands). A cosine transform needs no taper, so every sample counts alike, and yet little
    leaks out of the strong slow bands.
    """
    spacing = sfreq / (2 * n_times)
    centres = spacing * np.arange(n_times)
    return band_overlap(centres, spacing, list(BANDS.values())) * (centres > 0)[:, None] / (spacing * n_times)


def gaussian_entropy(variance: np.ndarray) -> np.ndarray:
    return 0.5 * np.log(2 * np.pi * np.e * (variance + _FLOOR))


def differential_entropy(X: np.ndarray, sfreq: float) -> np.ndarray:
    """The entropy of each band of the last axis, in nats, shape (..., n_bands)."""
    return gaussian_entropy(fft.dct(X.astype(np.float64), norm="ortho") ** 2 @ band_shares(X.shape[-1], sfreq))


def padding(X: np.ndarray, context: int) -> np.ndarray:
    """How many of each window's ``context`` samples only repeat the first, as before a recording begins."""
    moved = np.abs(X[..., : context + 1] - X[..., :1]).max(axis=1) > _STILL
    moved[:, -1] = True
    return moved.argmax(axis=1) - (context > 0)


def seconds_of(X: np.ndarray, sfreq: float, context: int = 0) -> tuple[np.ndarray, int]:
    """Windows in equal pieces of about a second that end with them, (n_windows, n_channels, n_pieces, n_times).

    Also how many of the pieces are the window's own, and not of the ``context`` samples before it.
    """
    own = X.shape[-1] - context
    n_own = max(1, round(own / sfreq))
    size = own // n_own
    n_pieces = n_own + context // size
    return X[..., -n_pieces * size :].reshape(*X.shape[:2], n_pieces, size), n_own


def entropy_by_second(X: np.ndarray, sfreq: float, context: int = 0) -> np.ndarray:
    """Entropy (n_windows, n_seconds, n_channels, n_bands) of windows whose typical amplitude is about 1.

    The first ``context`` samples precede the window. Each second is averaged with as much of its past as they span.
    """
    pieces, n_own = seconds_of(X, sfreq, context)
    entropy = in_batches(lambda batch: per_window(differential_entropy)(batch, sfreq), pieces).swapaxes(1, 2)
    n_pieces, size = pieces.shape[2:]
    n_past = n_pieces - n_own
    if not n_past:
        return entropy
    starts = X.shape[-1] - size * np.arange(n_pieces, 0, -1)
    recorded = starts + size // 8 >= padding(X, context)[:, None]
    age = n_past + np.arange(n_own)[:, None] - np.arange(n_pieces)
    weights = recorded[:, None] & (age >= 0) & (age <= n_past)
    return np.einsum("wsp,wpcb->wscb", weights / weights.sum(axis=-1, keepdims=True), entropy)


def supplied_entropy(X: np.ndarray) -> np.ndarray:
    """A data set's own features (n_windows, n_channels, n_steps * n_bands) as ``entropy_by_second`` gives them."""
    if X.shape[-1] % len(BANDS):
        raise InputError(f"supplied features come {len(BANDS)} bands to a time step, but X has {X.shape[-1]} in a row.")
    return X.reshape(*X.shape[:2], -1, len(BANDS)).swapaxes(1, 2).astype(np.float64)


def fit_standard(values: np.ndarray) -> State:
    """What ``standardised`` needs, over the first axis. A feature that never varies is silenced."""
    spread = values.std(axis=0)
    return {"centre": values.mean(axis=0), "gain": (spread > 1e-4) / np.maximum(spread, 1e-4)}


def standardised(state: State, values: np.ndarray) -> np.ndarray:
    """Standard scores, limited so that one loose electrode cannot outvote the rest."""
    return np.clip((values - state["centre"]) * state["gain"], -_OUTLIER, _OUTLIER)


@estimator
class EntropyMethod(Method):
    """A method that starts from differential entropy.

    Parameters
    ----------
    smoothing : average each second's entropy with this many seconds before it. X then starts with that much context.
    supplied : X holds a data set's own entropy features, (n_windows, n_channels, n_steps * 5) with the band
        changing fastest, and not a signal. They are not smoothed again.
    """

    smoothing: Annotated[int, Field(ge=0, le=60)] = 0
    supplied: bool = False

    NEEDS = Needs(band=(1.0, 50.0), sfreq=200.0)

    def needs(self) -> Needs:
        return Needs(self.NEEDS.band, self.NEEDS.sfreq, context=float(self.smoothing))

    def _entropy(self, X: np.ndarray) -> np.ndarray:
        """Entropy (n_windows, n_seconds, n_channels, n_bands) of scaled windows."""
        return supplied_entropy(X) if self.supplied else entropy_by_second(X, self.sfreq, self._context(X))

    def _context(self, X: np.ndarray) -> int:
        context = n_samples(self.smoothing, self.sfreq)
        if X.shape[-1] < context + 2:
            raise Unsuited(
                f"X lasts {X.shape[-1] / self.sfreq:g} s, which leaves no window after the {self.smoothing} s of "
                "context that smoothing takes. Give longer windows, or lower smoothing."
            )
        return context

    def _scale(self, X: np.ndarray) -> float:
        return 1.0 if self.supplied else super()._scale(X)
