"""Real studies as plain scripts of MNE, pyRiemann and braindecode, from the files to a score."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import mne
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

mne.set_log_level("error")

EPOCHS, RATE = 20, 0.003  # of EEGNet


def _score(model: Any, parts: Iterable[tuple[np.ndarray, np.ndarray]], scoring: Any) -> float:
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


def _unicorn(path: Path) -> tuple[np.ndarray, np.ndarray]:
    from scipy.io import loadmat

    mat = loadmat(path)
    raw, trigger = mne.io.RawArray(mat["y"].T * 1e-6, mne.create_info(8, 250, "eeg")), mat["trig"].ravel()
    return _flashes(raw, np.flatnonzero(trigger), trigger[trigger != 0] > 0)


def _fifths(X: np.ndarray, y: np.ndarray) -> Iterable[tuple[np.ndarray, np.ndarray]]:
    return zip(np.array_split(X, 5), np.array_split(y, 5), strict=True)


def p300_unicorn(folder: str) -> float:
    return float(np.mean([_xdawn(_fifths(*_unicorn(path))) for path in sorted(Path(folder).glob("S*.mat"))]))


def p300_eegnet(folder: str) -> float:
    """The first subject of p300-unicorn."""
    import torch
    from braindecode import EEGClassifier
    from braindecode.models import EEGNet

    torch.manual_seed(0)
    X, y = _unicorn(min(Path(folder).glob("S*.mat")))
    X, y = np.clip(X / np.median(X.std(axis=-1)), -4, 4).astype(np.float32), y - 1
    model = EEGClassifier(
        EEGNet,
        module__drop_prob=0.5,
        criterion__weight=torch.tensor(len(y) / (2 * np.bincount(y)), dtype=torch.float32),
        optimizer=torch.optim.Adam,
        lr=RATE,
        batch_size=64,
        max_epochs=EPOCHS,
        train_split=None,
        verbose=0,
    )

    def auc(fitted: Any, X: np.ndarray, y: np.ndarray) -> float:
        return roc_auc_score(y, np.diff(fitted.predict_proba(X))[:, 0])

    return _score(model, _fifths(X, y), auc)


def rsvp(folder: str) -> float:
    """At the band and rate of nasion's own xDAWN."""
    raw = mne.io.read_raw_fif(next(Path(folder).glob("*.fif")), preload=True).filter(1, 20)
    events = mne.events_from_annotations(raw)[0]
    epochs = mne.Epochs(raw, events, tmin=0, tmax=1, baseline=None, decim=16, preload=True)
    return _xdawn(_fifths(epochs.get_data() * 1e6, epochs.events[:, 2]))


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
