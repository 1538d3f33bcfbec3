"""The SSVEP estimators alone, beside MOABB's: fit and predict on simulated windows of 8 x 256, 12 frequencies."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.harness import Row, call, compared, result

_HERTZ = 9.25 + 0.5 * np.arange(12)
_SIZES = {"cca": 720, "etrca": 240, "tdca": 240}
# The same work on both sides. MOABB counts the channels themselves among its delays, and its TDCA has no harmonics.
_OURS = {"cca": {"harmonics": 3}, "etrca": {"sub_bands": 3}, "tdca": {"sub_bands": 3, "delays": 5, "components": 1}}
_THEIRS = {
    "cca": {"n_harmonics": 3},
    "etrca": {"n_fbands": 3},
    "tdca": {"n_fbands": 3, "n_delay": 6, "n_components": 1},
}


def _windows(count: int) -> tuple[np.ndarray, np.ndarray]:
    rng, labels = np.random.default_rng(0), np.arange(count) % 12
    waves = np.sin(2 * np.pi * _HERTZ[labels, None, None] * np.arange(256) / 256)
    return rng.normal(size=(count, 8, 256)) + 0.1 * rng.normal(size=(8, 1)) * waves, _HERTZ[labels].astype(str)


def _measured(method: Any, X: Any, y: np.ndarray, repeats: int) -> tuple[float, float]:
    """The median CPU time to fit on the first half and predict the second, and the accuracy."""
    half, times = len(y) // 2, []
    for _ in range(repeats):
        began = time.process_time()
        predicted = method.fit(X[:half], y[:half]).predict(X[half:])
        times.append(time.process_time() - began)
    return float(np.median(times)), float(np.mean(np.array(predicted) == y[half:]))


def ours(name: str) -> tuple[float, float]:
    from nasion import methods

    X, y = _windows(_SIZES[name])
    method = getattr(methods, name.upper())(sfreq=256, frequencies={str(hz): hz for hz in _HERTZ}, **_OURS[name])
    return _measured(method, X, y, 7)


def moabb(name: str) -> tuple[float, float]:
    import mne
    from moabb.pipelines import classification

    X, y = _windows(_SIZES[name])
    numbers = {label: number + 1 for number, label in enumerate(np.unique(y))}
    events = np.array([[256 * place, 0, numbers[label]] for place, label in enumerate(y)])
    epochs = mne.EpochsArray(X, mne.create_info(8, 256, "eeg"), events, event_id=numbers, verbose="error")
    kind = getattr(classification, {"cca": "SSVEP_CCA", "etrca": "SSVEP_TRCA", "tdca": "SSVEP_TDCA"}[name])
    return _measured(kind(**_THEIRS[name]), epochs, y, 1)


def rows() -> Iterator[Row]:
    for name, count in _SIZES.items():
        mine, theirs = result(call(ours, name)), result(call(moabb, name, peer=True))
        yield compared(f"{name}, fit and predict, {count} windows", "MOABB", mine[0], theirs[0]) | {
            "accuracy": f"{mine[1]:.2f}; {theirs[1]:.2f}"
        }
