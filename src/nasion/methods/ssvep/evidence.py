"""Six models of a flicker's response. Each gives a window's log-likelihood ratio against no response.

Let a be a window's complex amplitudes at one harmonic, a vector over the sources. The background is whitened, so
without a response a is standard complex normal, with density exp(-|a|²). Harmonics are independent, and their log
ratios add up. From the model that assumes most to the one that assumes nothing:

harmonic  The response is a known vector m. The ratio is |a|² - |a - m|² = 2 Re(m* a) - |m|².
template  The same, summed over all frequencies: a matched filter for all that repeats from trial to trial.
waveform  As harmonic, with an unknown latency t and gain g, which turn m into g m exp(i h t) at harmonic h.
          The likelihood is averaged over a grid of both.
pattern   The response is random, with power p along each of a few unit vectors v. The variance along v is then 1 + p,
          and the ratio is the sum of |v* a|² p / (1 + p) - log(1 + p).
any       As pattern, with the same small p in every direction. To first order the ratio is p (|a|² - n_sources).
bank      FBCCA's score, which is no likelihood but owes nothing to the training windows.

So the first four are each a filter's output less a cost, and ``response.learn`` stores those two.
"""

import numpy as np
from scipy.special import logsumexp

from nasion.methods.base import State
from nasion.methods.ssvep.background import Whitened
from nasion.methods.ssvep.fbcca import bank_correlations
from nasion.methods.ssvep.spectral import HARMONICS, MULTIPLES, TURNS, coefficients
from nasion.methods.ssvep.stimuli import band_for, distinct, references

FREE, LOCKED = ("bank", "any", "pattern", "waveform"), ("harmonic", "template")

_GAINS = np.array([0.5, 1.0, 1.5])  # a response waxes and wanes with attention, by about half of its size
_SLIP = 3.0  # log odds that a locked response has its usual phase: it may be off in one window of 20
_BANK_HARMONICS, _BANK_BANDS = 3, 5  # FBCCA's own defaults
_BANK_GAIN = 20.0  # per second: about what makes FBCCA's score a log likelihood


def evidence(windows: Whitened, model: State, hertz: np.ndarray, sfreq: float, with_bank: bool = True) -> np.ndarray:
    """Log-likelihood ratios (n, n_classes, n_models), in the order FREE + LOCKED; zero for "not looking"."""
    signals, precision, plain = windows.through(model["sources"])
    n, _, n_times = signals.shape
    values, place = distinct(hertz)
    place = place[hertz > 0]
    amplitudes = coefficients(signals, values, sfreq)
    bank = np.zeros((n, len(values)))
    if with_bank:
        bases, band = references(values, _BANK_HARMONICS, sfreq, n_times), band_for(values.tolist())
        bank = bank_correlations(plain, bases, band, sfreq, _BANK_BANDS) * _BANK_GAIN * n_times / sfreq
    anywhere = _anywhere(amplitudes, precision, model["any.level"])
    outputs = amplitudes[place] @ filters(model).conj()  # (n_flickers, HARMONICS, n, n_filters)
    pattern = np.sum(np.abs(outputs[..., :-2]) ** 2, axis=(1, 3)).T - model["pattern.cost"]
    waveform = _at_any_latency(outputs[..., -2], model["waveform.cost"])
    harmonic = 2 * outputs[..., -1].real.sum(axis=1).T - model["harmonic.cost"]
    template = signals.reshape(n, -1) @ model["template.filters"].reshape(len(place), -1).T - model["template.cost"]
    # Now and then the phase is off, for a person with another latency. Then the waveform still speaks for its class.
    locked = [np.logaddexp(ratio, waveform - _SLIP) for ratio in (harmonic, template)]
    ratios = np.zeros((n, len(hertz), len(FREE + LOCKED)))
    ratios[:, hertz > 0] = np.dstack([bank[:, place], anywhere[:, place], pattern, waveform, *locked])
    return ratios


def _anywhere(amplitudes: np.ndarray, precision: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Each frequency's excess power (n, n_frequencies) in standard deviations. Higher harmonics count less."""
    n, size = amplitudes.shape[2:]
    by_window = amplitudes.reshape(-1, n, size).swapaxes(0, 1)
    power = np.sum(by_window @ np.linalg.inv(precision) * by_window.conj(), axis=-1).real
    excess = (power.reshape(n, -1, HARMONICS) / level - size) / np.sqrt(size)
    return excess @ MULTIPLES**-0.5


def _at_any_latency(outputs: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """The waveform's ratio (n, n_flickers), from m* a (n_flickers, HARMONICS, n) and the sum of |m|²."""
    matches = 2 * (outputs.transpose(2, 0, 1) @ TURNS).real  # (n, n_flickers, n_latencies)
    ratios = np.concatenate([gain * matches - gain**2 * cost[:, None] for gain in _GAINS], axis=-1)
    return logsumexp(ratios, axis=-1) - np.log(ratios.shape[-1])


def responses(windows: Whitened, y: np.ndarray, model: State, hertz: np.ndarray, sfreq: float) -> dict[int, np.ndarray]:
    """Each flicker class's amplitudes (HARMONICS, n, n_patterns) through filters that were chosen blind to phase."""
    return {
        label: coefficients(model["sources"] @ windows.signals[y == label], hertz[[label]], sfreq)[0] @ own.conj()
        for label, own in zip(np.flatnonzero(hertz).tolist(), filters(model)[..., :-2], strict=True)
    }


def filters(model: State) -> np.ndarray:
    """Complex filters (n_flickers, HARMONICS, n_sources, n_filters): the patterns', the waveform's, the harmonic's."""
    parts = [model["pattern.filters"], *(model[f"{name}.filters"][..., None, :] for name in ("waveform", "harmonic"))]
    return np.concatenate(parts, axis=-2).view(complex)[..., 0]
