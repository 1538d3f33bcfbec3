"""Real studies as plain scripts of MNE and pyRiemann, from the files to a score, to time a whole evaluation by."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import mne
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

mne.set_log_level("error")


def _score(model: Any, parts: Iterable[tuple[np.ndarray, np.ndarray]], scoring: str) -> float:
    """Each part is one fold's X and y."""
    Xs, ys = zip(*parts, strict=True)
    folds = np.repeat(np.arange(len(ys)), [len(y) for y in ys])
    scores = cross_val_score(
        model, np.concatenate(Xs), np.concatenate(ys), groups=folds, cv=LeaveOneGroupOut(), scoring=scoring
    )
    return float(scores.mean())


def _xdawn(parts: Iterable[tuple[np.ndarray, np.ndarray]]) -> float:
    from pyriemann.estimation import XdawnCovariances
    from pyriemann.tangentspace import TangentSpace

    model = make_pipeline(
        XdawnCovariances(4, estimator="oas"), TangentSpace(), LogisticRegression(class_weight="balanced")
    )
    return _score(model, parts, "roc_auc")


def _flashes(raw: Any, samples: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    events = np.column_stack([samples, 0 * samples, targets + 1])
    epochs = mne.Epochs(raw.filter(1, 24), events, tmin=0, tmax=0.8, baseline=None, decim=2, preload=True)
    return epochs.get_data() * 1e6, epochs.events[:, 2]


def p300_unicorn(folder: str) -> float:
    from scipy.io import loadmat

    scores = []
    for path in sorted(Path(folder).glob("S*.mat")):
        mat = loadmat(path)
        raw, trigger = mne.io.RawArray(mat["y"].T * 1e-6, mne.create_info(8, 250, "eeg")), mat["trig"].ravel()
        X, y = _flashes(raw, np.flatnonzero(trigger), trigger[trigger != 0] > 0)
        scores.append(_xdawn(zip(np.array_split(X, 5), np.array_split(y, 5), strict=True)))
    return float(np.mean(scores))


def motor_physionet(folder: str) -> float:
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace

    subjects: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {}
    for path in sorted(Path(folder).glob("S*.edf")):
        raw = mne.io.read_raw_edf(path, preload=True).filter(8, 30)
        epochs = mne.Epochs(raw, *mne.events_from_annotations(raw), tmin=0, tmax=4, baseline=None, preload=True)
        subjects.setdefault(path.name[:4], []).append((epochs.get_data(), epochs.events[:, 2]))
    model = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(class_weight="balanced"))
    return float(np.mean([_score(model, runs, "balanced_accuracy") for runs in subjects.values()]))
