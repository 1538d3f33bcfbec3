"""The classes' flicker frequencies, and what follows from them."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from nasion.dsp.covariance import whitener
from nasion.errors import InputError, Unsuited, listing, warn
from nasion.methods.base import Method, estimator
from nasion.stages.needs import Needs

_BAND = (6.0, 90.0)
_RATE = 256.0
_SHORTEST = 8  # samples


@estimator
class FlickerMethod(Method):
    """The base of the SSVEP methods, which all ask for one band and so share their windows."""

    def needs(self) -> Needs:
        low, high = self.band()
        return Needs(band=(low, high), sfreq=max(_RATE, float(np.ceil(2.5 * high))))

    def band(self) -> tuple[float, float]:
        return band_for(self.stated())

    def stated(self) -> list[float]:
        """Every frequency that was given, in no order."""
        given = self.frequencies.values() if isinstance(self.frequencies, Mapping) else self.frequencies
        return [] if given is None else [float(hz) for hz in given if hz]

    def _stimuli(self, required: bool = True) -> np.ndarray:
        """Each class's frequency (n_classes,), which is 0 for "not looking"."""
        name, classes, given = type(self).__name__, self.classes_.tolist(), self.frequencies
        if self.shape_[1] < _SHORTEST:
            raise Unsuited(f"windows of {self.shape_[1]} samples are too short. Give {_SHORTEST} or more.")
        if given is None:
            if required:
                raise InputError(f"{name} needs each class's flicker in Hz, as in frequencies={{{classes[0]!r}: 12}}.")
            return np.zeros(len(classes))
        if isinstance(given, Mapping):
            # A decoder file holds every key as text.
            by_text = {str(label): hz for label, hz in given.items()}
            hertz = np.array([given.get(label) or by_text.get(str(label), 0) for label in classes], dtype=float)
        elif len(given) == len(classes):
            hertz = np.array([hz or 0 for hz in given], dtype=float)
        else:
            raise InputError(
                f"frequencies has {len(given)} values, but y has the {len(classes)} classes {listing(classes)}. "
                'Give one for each in that order, with None for "not looking".'
            )
        if not hertz.any():
            raise InputError(f"frequencies gives none of the classes {listing(classes)} a frequency. Key it by them.")
        if hertz.max() >= self.sfreq / 2:
            raise Unsuited(f"a rate of {self.sfreq:g} Hz cannot hold a flicker of {hertz.max():g} Hz. Check sfreq.")
        return hertz

    def _warn_of_shared_frequencies(self, hertz: np.ndarray) -> None:
        """For a method that sees frequency but no phase."""
        values, counts = np.unique(hertz, return_counts=True)
        if counts.max() > 1:
            shared = values[counts.argmax()]
            names = listing(self.classes_[hertz == shared], most=4)
            if shared:
                reason = f"share the frequency {shared:g} Hz, and this method ignores phase. Use auto, etrca or tdca."
            else:
                reason = "have no frequency, so that this method cannot tell them apart. Make them one class."
            warn("unsuited-method", f"the classes {names} {reason}")


def band_for(hertz: Sequence[float]) -> tuple[float, float]:
    """The usual band, widened to hold every stimulus."""
    return min(_BAND[0], 0.75 * min(hertz, default=np.inf)), max(_BAND[1], 1.25 * max(hertz, default=0))


def distinct(hertz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different frequencies, and each class's place among them; "not looking" has the place after the last."""
    values = np.unique(hertz[hertz > 0])
    return values, np.where(hertz > 0, np.searchsorted(values, hertz), len(values))


def phase_coded(hertz: np.ndarray) -> bool:
    """Whether some flickers share a frequency, so that only their phase tells them apart."""
    return len(np.unique(hertz[hertz > 0])) < len(hertz[hertz > 0])


def waves(hertz: np.ndarray, harmonics: int, sfreq: float, n_times: int) -> np.ndarray:
    """Complex sinusoids (n_frequencies, harmonics, n_times); zero for a frequency of 0 and from Nyquist up."""
    multiples = np.multiply.outer(hertz, np.arange(1, harmonics + 1))[..., None]
    return np.exp(-2j * np.pi * multiples * np.arange(n_times) / sfreq) * ((multiples > 0) & (multiples < sfreq / 2))


def references(hertz: np.ndarray, harmonics: int, sfreq: float, n_times: int) -> np.ndarray:
    """Each frequency's centred sines and cosines as orthonormal rows (n_frequencies, 2 * harmonics, n_times)."""
    return _references(tuple(hertz.tolist()), harmonics, sfreq, n_times)


@lru_cache(maxsize=16)
def _references(hertz: tuple[float, ...], harmonics: int, sfreq: float, n_times: int) -> np.ndarray:
    sinusoids = waves(np.array(hertz), harmonics, sfreq, n_times)
    rows = np.concatenate([sinusoids.real, sinusoids.imag], axis=1)
    rows -= rows.mean(axis=-1, keepdims=True)
    return whitener(rows @ rows.mT) @ rows
