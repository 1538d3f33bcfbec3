"""Whether a signal can be EEG: its amplitude, and flat, railed or missing channels."""

import numpy as np

from nasion.dsp.spectra import band_power
from nasion.errors import counted, listing
from nasion.io.recording import Recording

PLAUSIBLE = (0.2e-6, 1500e-6)  # volts RMS between 2 and 40 Hz
_BLOCKS = 32
_ENOUGH = 1 << 14  # samples, spread over the recording, by which a channel is judged
_RAILED_SHARE = 0.2


def amplitudes(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Each channel's RMS between 2 and 40 Hz in its calmer seconds, which offset, mains and start-up do not sway."""
    size = min(max(round(sfreq), 8), data.shape[1])
    starts = np.unique(np.linspace(0, data.shape[1] - size, _BLOCKS).astype(int))
    blocks = np.stack([data[:, start : start + size] for start in starts], axis=1)
    blocks = np.where(np.isfinite(blocks), blocks, np.nan)
    spread = np.sqrt(band_power(blocks, sfreq, [(2, 40)])[..., 0]) if size >= sfreq / 4 else blocks.std(axis=-1)
    alive = np.ptp(blocks, axis=-1) > 0
    ranked = np.sort(np.where(alive, spread, np.inf), axis=1)
    return np.where(alive.any(axis=1), ranked[np.arange(len(data)), alive.sum(axis=1) // 4], 0.0)


def typical_amplitude(data: np.ndarray, sfreq: float) -> float:
    each = amplitudes(data, sfreq)
    return float(np.median(each[each > 0])) if each.any() else 0.0


def guess_unit(amplitude: float) -> str:
    """The unit in which numbers of this amplitude would be EEG."""
    return "uV" if amplitude > 0.2 or not amplitude else "mV" if amplitude > 3e-4 else "V"


def fault(samples: np.ndarray) -> str | None:
    """What is wrong with one channel, in a word."""
    samples = (
        samples if len(samples) <= _ENOUGH else samples[: len(samples) // 64 * 64].reshape(64, -1)[:, :256].ravel()
    )
    finite = samples[np.isfinite(samples)]
    if len(finite) <= len(samples) / 2:
        return "NaN"
    if len(finite) < 32:
        return None
    if np.mean(finite[1:] == finite[:-1]) > 0.9:
        return "flat"
    return "railed" if np.mean((finite == finite.max()) | (finite == finite.min())) > _RAILED_SHARE else None


def review(recording: Recording, amplitude: float) -> None:
    """Note all that is doubtful. A channel that is mostly NaN becomes flat, so that the others stay usable."""
    signal = np.delete(recording.data, recording.blank, axis=1) if len(recording.blank) else recording.data
    faults = {name: fault(row) for name, row in zip(recording.channels, signal, strict=True)}
    if bad := [f"{name} is {word}" for name, word in faults.items() if word]:
        recording.note("bad-channel", f"{listing(bad)}. Check the electrodes, or leave them out of `channels`.")
    recording.data[[word == "NaN" for word in faults.values()]] = 0.0
    if not np.isfinite([recording.data.min(), recording.data.max()]).all():
        missing = int(np.sum(~np.isfinite(recording.data).all(axis=0))) - len(recording.blank)
        recording.data[np.isinf(recording.data)] = np.nan
        if missing > 0:
            recording.note("gap", f"{counted(missing, 'sample')} missing or NaN. No window spans them.")
    if len(recording.breaks) and recording.tmin is None:
        places = listing((f"{seconds:.2f} s" for seconds in recording.seconds(recording.breaks[:6])), 5)
        count = counted(len(recording.breaks), "gap")
        recording.note("gap", f"has {count} (dropped packets or pauses), first at {places}. No window spans one.")
    if amplitude and not PLAUSIBLE[0] <= amplitude <= PLAUSIBLE[1]:
        recording.note(
            "implausible-unit",
            f"read as {recording.unit}, its amplitude cannot be EEG (about 1e{np.log10(amplitude * 1e6):.0f} µV). "
            "Scores do not depend on the unit, but amplitude rejection is off. Set unit under [read].",
        )
