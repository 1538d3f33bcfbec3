"""The sampling rate that a whole recording's time stamps show."""

import numpy as np

from nasion.devices.delays import steady_period
from nasion.devices.table import RATES

_SET_BACK = 25  # steps
_ENOUGH = 8192  # samples
_LONGEST_SPAN = 512  # samples


def setbacks(stamps: np.ndarray) -> np.ndarray:
    """The samples at which time jumps far back, as it does where each trial has its own clock."""
    steps = np.diff(stamps)
    if not len(steps) or steps.min() >= 0 or np.mean(steps < 0) > 0.5:
        return np.zeros(0, int)
    return np.flatnonzero(steps < -_SET_BACK * np.maximum(steps, 0).mean()) + 1


def sample_period(stamps: np.ndarray, numbers: np.ndarray | None = None, longest: int = _LONGEST_SPAN) -> float:
    """The usual step of time stamps, in their own unit, whatever their jitter, bursts, stalls and gaps.

    ``numbers`` count the samples, lost ones included. The step is taken over spans of at most ``longest`` samples.
    """
    if len(stamps) < 2:
        return 0.0
    numbers = np.arange(len(stamps), dtype=float) if numbers is None else numbers
    steps = np.diff(stamps)
    if len(back := setbacks(stamps)):
        steps[back - 1] = np.median(steps)
        stamps = np.cumsum([0.0, *steps])
    if period := steady_period(stamps, numbers):
        return period
    span = int(np.clip(len(stamps) // 4, 1, longest))
    some = np.arange(0, len(stamps) - span, len(stamps) // 4000 * 2 + 1)
    rough = float(np.median((stamps[some + span] - stamps[some]) / (numbers[some + span] - numbers[some])))
    # The last sample of a packet waited least, so the pace is taken from one of those to another.
    ends = np.flatnonzero(steps > max(rough, 0.0) / 2)
    anchors = np.searchsorted(ends, np.arange(0, len(stamps), len(stamps) // 2000 + 1))
    first = ends[anchors[anchors < len(ends)]]
    later = np.searchsorted(ends, first + span)
    first, last = first[later < len(ends)], ends[later[later < len(ends)]]
    if rough < 0 or not len(first):
        return rough or float(steps.mean())
    paces = (stamps[last] - stamps[first]) / (numbers[last] - numbers[first])
    # Stalls and losses scatter the spans that they touch, so the true pace is where most of them crowd.
    paces = np.sort(paces)
    crowds = np.searchsorted(paces, paces + 0.01 * np.abs(paces), side="right") - np.arange(len(paces))
    if crowds.max() > len(paces) / 4 and len(stamps) > 8 * span:
        paces = paces[crowds.argmax() :][: crowds.max()]
    usual = float(paces[(len(paces) - 1) // 2])
    off = np.abs(paces - usual)
    return float(paces[off <= max(4 * np.median(off), 1e-3 * abs(usual))].mean())


def rough_period(stamps: np.ndarray) -> float:
    """``sample_period`` from the middle of a long recording, which is enough to tell a unit or a rate."""
    return sample_period(stamps[max(len(stamps) - _ENOUGH, 0) // 2 :][:_ENOUGH]) or sample_period(stamps)


def nominal_rate(measured: float, n_samples: int, *, exact: bool) -> float:
    """The rate that a device was set to, given what its stamps measured. ``exact`` stamps have no jitter."""
    nearest = min(RATES, key=lambda rate: abs(rate - measured))
    jittery = 0.011 if n_samples > 500 else 0.05
    tolerance = 5e-4 if exact else jittery
    if abs(measured / nearest - 1) < tolerance:
        return float(nearest)
    return float(round(measured)) if abs(measured / round(measured) - 1) < 2e-4 else round(measured, 3)


def is_usual(rate: float) -> bool:
    """Whether some device samples at about this rate."""
    return any(abs(rate / usual - 1) < 0.011 for usual in RATES)
