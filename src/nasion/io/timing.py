"""Gives a recording its rate, sample times and gaps, through the clock model, and says what was mended."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from nasion.devices.blanks import may_have_blanks
from nasion.devices.hindsight import Hindsight
from nasion.devices.rates import is_usual, nominal_rate, rough_period, sample_period
from nasion.devices.rows import Rows
from nasion.devices.table import FASTEST, RATES, SLOWEST, Device
from nasion.devices.timeline import Block, Timeline
from nasion.errors import InputError, counted, listing
from nasion.io.limits import refuse_absurd_rate
from nasion.io.recording import Recording

_LONGEST_PADDING = 2.0  # seconds


@dataclass
class Timing:
    """What a container says about time."""

    sfreq: float | None = None  # as the file or the user states it
    stamps: np.ndarray | None = None  # (n_rows,), in seconds
    breaks: np.ndarray | None = None  # the rows after the gaps that it marks
    own_time_base: bool = False  # its events count from its first row, which therefore stays
    as_live: bool = False  # nasion recorded it, so it is read exactly as its stream was
    zero_within: np.ndarray | float = 0.0  # volts by which the container's rounding may move a zero, for each channel


def set_time(
    recording: Recording, timing: Timing, device: Device, counts: np.ndarray | None, invalid: np.ndarray | None
) -> None:
    """Turn the rows in ``recording.data`` into samples."""
    stamps, n_rows = timing.stamps, recording.n_samples
    breaks = np.zeros(0, int) if timing.breaks is None else timing.breaks
    sfreq = float(timing.sfreq or _rough_rate(stamps, device))
    refuse_absurd_rate(sfreq)
    recording.sfreq, recording.breaks = sfreq, breaks
    if all(part is None for part in (stamps, counts, invalid)) and not may_have_blanks(
        recording.data, timing.zero_within
    ):
        return
    if timing.as_live and stamps is not None and not _far_off(stamps, sfreq):
        block = Timeline(sfreq, device).push(recording.data, stamps, counts, invalid, final=True)
        _check_rate(recording, 1 / (rough_period(stamps) or 1 / sfreq))
    else:
        rows = Rows.of(recording.data, stamps, counts, invalid)
        rows.restarts[breaks] = True
        timeline = Hindsight(sfreq, device, trims=not timing.own_time_base, zero_within=timing.zero_within)
        block = timeline.read(rows)
        if timing.sfreq and stamps is not None:
            _check_rate(recording, 1 / timeline.period)
        elif stamps is not None:
            _set_measured_rate(
                recording, nominal_rate(1 / timeline.period, n_rows, exact=timeline.exact), timeline.exact
            )
    n_padded = int(np.argmin(block.blank[::-1])) if timing.own_time_base else 0
    if 0 < n_padded <= _LONGEST_PADDING * sfreq:
        recording.padding = recording.data[:, -n_padded:].copy()
    recording.data, recording.breaks, recording.blank = block.samples, block.gaps, np.flatnonzero(block.blank)
    if stamps is not None:
        recording.times = block.times
        recording.date = datetime.fromtimestamp(block.times[0], UTC) if 1e9 < block.times[0] < 4e9 else None
    if block.n_dropped or len(block.times) != n_rows:
        recording.rows = block.sample_of_row
        row_of_sample = np.searchsorted(block.sample_of_row, np.arange(len(block.times)), side="right") - 1
        recording.spare = {name: values[row_of_sample] for name, values in recording.spare.items()}
    _tell(recording, block)


def _far_off(stamps: np.ndarray, sfreq: float) -> bool:
    """Whether a stream stated a rate so wrong that it was all gaps live. Losses show only over the longer spans."""
    spans = (round(sfreq / 8) + 1, round(2 * sfreq))
    return all(abs(sample_period(stamps[: round(30 * sfreq)], longest=span) * sfreq - 1) > 0.25 for span in spans)


def _rough_rate(stamps: np.ndarray | None, device: Device) -> float:
    period = 0.0 if stamps is None else rough_period(stamps)
    if period > 1 / SLOWEST:
        cure = "If its time stamps mislead, set sfreq under [read]."
        raise InputError(f"has {1 / period:.3g} rows a second, too few for EEG. {cure}")
    if period >= 1 / FASTEST:
        return 1 / period
    if len(device.rates) == 1:
        return float(device.rates[0])
    raise InputError("does not say its sampling rate, and has no time stamps that tell. Set sfreq under [read].")


def _check_rate(recording: Recording, measured: float) -> None:
    stated = recording.sfreq
    if abs(measured / stated - 1) > 0.02 and recording.n_samples > 5 * stated:
        cause = "Samples may have been lost that no stamp shows. Else check" if measured < stated else "Check"
        recording.note(
            "rate-mismatch", f"is read at {stated:g} Hz, but its stamps say {measured:.1f} Hz. {cause} sfreq."
        )


def _set_measured_rate(recording: Recording, rate: float, exact: bool) -> None:
    recording.sfreq = rate
    if not is_usual(rate) and not (exact and rate.is_integer()):  # a whole number is a choice, as after resampling
        above = [usual for usual in RATES if rate < usual < 1.2 * rate]
        guess = f", such as {listing(above, 3, 'or')} Hz" if above else ""
        recording.note(
            "unusual-rate",
            f"its stamps give {rate:g} Hz, which is no usual rate of a device. Samples may have been lost, which "
            f"shifts every frequency. Set sfreq under [read] to the device's true rate{guess}.",
        )


def _tell(recording: Recording, block: Block) -> None:
    if block.n_dropped:
        rows = counted(block.n_dropped, "row")
        recording.note("start-up", f"left out {rows} of zeros or stale samples, sent as the device started.")
    if len(bridged := np.flatnonzero(block.bridged)):
        samples = counted(len(bridged), "lost or blank sample")
        recording.note("bridged", f"bridged {samples}, at {_where(bridged, recording.sfreq)}. No window is lost.")
    if len(blank := recording.blank_inside):
        recording.note(
            "gap",
            f"holds no signal for {len(blank) / recording.sfreq:.2f} s, from {_where(blank, recording.sfreq)}: its "
            "rows there are zeros, repeat one sample, or are marked as made up. No window spans them.",
        )


def _where(samples: np.ndarray, sfreq: float) -> str:
    starts = samples[np.diff(samples, prepend=-2) > 1]
    return listing((f"{start / sfreq:.2f} s" for start in starts), 3)
