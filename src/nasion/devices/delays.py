"""What the delays of some samples show: their jitter, their drift and their pace. ``clock`` explains the terms."""

from typing import NamedTuple

import numpy as np

_STRIDE = 256  # steps over which the rounding of stamps evens out


class Jitter(NamedTuple):
    tolerance: float  # seconds above the floor within which a sample is on time
    lift: float = 0.0  # seconds from the floor up to the sample times


def jitter_of(delays: np.ndarray, period: float, second: int) -> Jitter:
    """How much ``delays`` vary without any loss. ``second`` is the number of samples in one."""
    size = min(2 * second, len(delays))
    if size < 4:
        return Jitter(0.6 * period)
    starts = np.linspace(0, len(delays) - size, min(len(delays) // size + 1, 32)).astype(int)
    blocks = delays[starts[:, None] + np.arange(size)]
    # Against the lowest delay ahead, which a loss cannot raise.
    lateness = blocks - np.minimum.accumulate(blocks[:, ::-1], axis=1)[:, ::-1]
    means = lateness.mean(axis=1)
    calm = means <= _quantile(means, 0.75)  # not the blocks with a stall
    lateness, steps = lateness[calm, : size // 2], np.diff(blocks[calm, : size // 2 + 1])
    ends_packet = steps > -period / 2
    of_ends = _quantile(lateness[ends_packet], 0.85) if ends_packet.any() else 0.0
    tolerance = max(0.6 * period, 0.75 * _quantile(lateness, 0.85), 1.5 * of_ends)
    if not of_ends or ends_packet.mean() < 0.5:
        return Jitter(tolerance)
    # Jitter that is drawn anew for each sample comes from no queue, so the truth lies in its middle.
    middle = _quantile(lateness, 0.5)
    independent = _quantile(np.abs(steps), 0.5) > _quantile(np.abs(lateness - middle), 0.5)
    return Jitter(tolerance, middle if independent else 0.0)


def _quantile(values: np.ndarray, share: float) -> float:
    """Without interpolation, which makes it several times quicker than NumPy's on few values."""
    place = int(share * (values.size - 1))
    return float(np.partition(values, place, axis=None)[place])


def drift_of(numbers: np.ndarray, delays: np.ndarray) -> float:
    """The seconds by which the floor rises with each sample, from the lowest delays of the first and last third."""
    third = len(delays) // 3
    if not third:
        return 0.0
    early, late = int(delays[:third].argmin()), len(delays) - third + int(delays[-third:].argmin())
    span = numbers[late] - numbers[early]
    return float((delays[late] - delays[early]) / span) if span > 0 else 0.0


def steady_period(stamps: np.ndarray, numbers: np.ndarray) -> float | None:
    """The period of stamps that step evenly but for lost samples and pauses; None if they jitter or come in bursts."""
    steps = np.diff(stamps) / np.diff(numbers)
    if not len(steps):
        return None
    usual = _quantile(steps[:: len(steps) // 4000 * 2 + 1], 0.5)
    regular = steps[(steps < 1.45 * usual) & (steps > -25 * usual)]
    if len(regular) <= 0.85 * len(steps) or regular.min() <= 0.55 * usual:
        return None
    # In bursts the small steps are even too, but make up little of the time.
    least_time = 0.03 if len(regular) > 0.985 * len(steps) else 0.6
    if regular.sum() <= least_time * np.maximum(steps, 0).sum():
        return None
    if len(regular) < 8 * _STRIDE:
        return float(regular.mean())
    # A link that catches up slowly steps evenly too, but faster.
    paces = regular[: len(regular) // _STRIDE * _STRIDE].reshape(-1, _STRIDE).mean(axis=1)
    return float(paces[np.abs(paces / np.quantile(paces, 0.5, method="lower") - 1) < 0.01].mean())
