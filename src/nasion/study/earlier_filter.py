"""Signs that a recording was filtered before nasion read it, perhaps by a filter that could not run live."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nasion.dsp.rows import thinned
from nasion.dsp.spectra import power_spectrum
from nasion.io.recording import Recording

_SECONDS = 16  # that are looked at
_REFERENCE = (15, 25)  # Hz: above the alpha peak, and within nearly every pass band
# Against the reference, EEG and an amplifier's noise stay above -30 dB up to the Nyquist frequency.
_SILENT, _EDGE = 1e-5, 1e-3


class EarlierFilter(NamedTuple):
    highpass: float = 0.0  # Hz, as the header states them; 0 where it states none
    lowpass: float = 0.0
    silent_above: float = 0.0  # Hz, by the spectrum; 0 where it has power throughout
    cut: bool = False  # it came as trials, in each of which nasion's filters start afresh


def earlier_filter(recording: Recording) -> EarlierFilter:
    if recording.features:
        return EarlierFilter()
    found = EarlierFilter(silent_above=_silent_above(recording), cut=recording.tmin is not None)
    if (info := recording.mne_info) is None:
        return found
    lowpass = info["lowpass"] if info["lowpass"] < 0.49 * recording.sfreq else 0.0
    return found._replace(highpass=float(info["highpass"]), lowpass=float(lowpass))


def _silent_above(recording: Recording) -> float:
    edges = recording.edges
    size = min(round(recording.sfreq), int(np.diff(edges).max()))
    starts = np.concatenate([np.arange(first, stop - size + 1, size) for first, stop in pairwise(edges)])
    segments = np.stack([recording.data[:, start : start + size] for start in starts[thinned(len(starts), _SECONDS)]])
    segments = segments[np.isfinite(segments).all(axis=-1)]
    if size < 32 or not len(segments) or recording.sfreq < 4 * _REFERENCE[1]:
        return 0.0
    hertz, power = power_spectrum(segments.astype(np.float64), recording.sfreq)
    level = np.median(power, axis=0)
    reference = level[(hertz >= _REFERENCE[0]) & (hertz <= _REFERENCE[1])]
    # The top tenth is left out, since every amplifier and resampler cuts there.
    top = level[(hertz > 0.35 * recording.sfreq) & (hertz < 0.45 * recording.sfreq)]
    if not len(reference) or np.median(top) >= _SILENT * np.median(reference):
        return 0.0
    return float(hertz[(hertz > _REFERENCE[1]) & (level < _EDGE * np.median(reference))][0])
