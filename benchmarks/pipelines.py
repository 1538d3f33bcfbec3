"""The peers' usual pipelines, on a study's own windows and folds. This runs in the peers' environment, without nasion.

They get what their users would give them and a live decoder cannot have: zero-phase filters over whole recordings.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne
import numpy as np
from joblib import Parallel, delayed
from sklearn.base import BaseEstimator, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

mne.set_log_level("error")

Arrays = dict[str, np.ndarray]  # a study, as ``peer_scores.export`` writes it
Pipeline = tuple[np.ndarray, Any]  # each window's features, and a classifier; None if the features are probabilities

_BANDS = {"ssvep": (7, 45), "erp": (1, 24), "motor": (8, 30), "attention": (1, 40), "emotion": (1, 45)}
_POWER_EDGES = (1, 4, 8, 13, 30, 45)


def windows(study: Arrays, band: tuple[float, float] | None = None) -> np.ndarray:
    """All windows (n_windows, n_channels, n_times) in microvolts, by default in the paradigm's usual band."""
    sfreq, signal = float(study["sfreq"]), study["signal"].astype(float)
    low, high = band or _BANDS[str(study["paradigm"])]
    design = mne.filter.create_filter(None, sfreq, low, high, method="iir")
    for first, stop in pairwise(study["edges"]):
        signal[:, first:stop] = mne.filter.filter_data(
            signal[:, first:stop], sfreq, low, high, method="iir", iir_params=design
        )
    return np.stack([signal[:, start : start + study["size"]] for start in study["starts"]])


def _lda(study: Arrays) -> Any:
    n_classes = len(study["hertz"])
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=np.full(n_classes, 1 / n_classes))


def _covariances(X: np.ndarray) -> np.ndarray:
    from pyriemann.estimation import Covariances

    return Covariances("oas").transform(X)


def _in_tangent_space(*first_steps: Any) -> Any:
    from pyriemann.tangentspace import TangentSpace

    return make_pipeline(*first_steps, TangentSpace(), LogisticRegression(class_weight="balanced", max_iter=1000))


def tangent(study: Arrays) -> Pipeline:
    return _covariances(windows(study)), _in_tangent_space()


def recentred(study: Arrays) -> Pipeline:
    """Each session is moved to its own mean. That uses no labels, but all of its windows, the later ones too."""
    from pyriemann.preprocessing import Whitening

    C = _covariances(windows(study))
    for session in np.unique(study["sessions"]):
        rows = study["sessions"] == session
        C[rows] = Whitening(metric="riemann").fit_transform(C[rows])
    return C, _in_tangent_space()


def csp(study: Arrays) -> Pipeline:
    return windows(study), make_pipeline(mne.decoding.CSP(4), _lda(study))


def band_power(study: Arrays) -> Pipeline:
    powers = [windows(study, band).var(axis=-1) for band in pairwise(_POWER_EDGES)]
    return np.log(np.hstack(powers)), _lda(study)


def xdawn(study: Arrays) -> Pipeline:
    from pyriemann.estimation import XdawnCovariances

    return windows(study)[..., ::2], _in_tangent_space(XdawnCovariances(4, estimator="oas"))


def shrinkage_lda(study: Arrays) -> Pipeline:
    X = windows(study, (1, 12))[..., :: round(study["sfreq"] / 25)]
    return X.reshape(len(X), -1), _lda(study)


def cca(study: Arrays) -> Pipeline:
    from moabb.pipelines.classification import SSVEP_CCA

    X, y = windows(study), study["labels"]
    epochs = mne.EpochsArray(X, mne.create_info(X.shape[1], float(study["sfreq"]), "eeg"))
    return SSVEP_CCA(freq_map=dict(enumerate(study["hertz"].tolist()))).fit(epochs, y).predict_proba(epochs), None


def bank_tangent(study: Arrays) -> Pipeline:
    """The covariance of the channels in a narrow band around each flicker (Kalunga et al. 2016)."""
    bands = [(hertz - 0.5, hertz + 0.5) for hertz in np.unique(study["hertz"]) if hertz]
    return _covariances(np.hstack([windows(study, band) for band in bands])), _in_tangent_space()


class _TRCA(BaseEstimator):
    """meegkit's ensemble TRCA, which has another order of axes and gives no probabilities."""

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq

    def fit(self, X: np.ndarray, y: np.ndarray) -> "_TRCA":
        from meegkit.trca import TRCA

        bank = [[(low, 40), (low - 4, 50)] for low in (6, 14, 22)]
        self.model_, self.classes_ = TRCA(self.sfreq, bank, ensemble=True).fit(X.T, y), np.unique(y)
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return np.eye(len(self.classes_))[self.model_.predict(X.T)]


def trca(study: Arrays) -> Pipeline:
    return windows(study, (2, 50)), _TRCA(float(study["sfreq"]))


class _EEGNet(BaseEstimator):
    """braindecode's, untuned: 60 epochs of Adam with class weights, on windows scaled by the training fold."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> "_EEGNet":
        import torch
        from braindecode import EEGClassifier, models

        torch.manual_seed(0)
        self.classes_, labels, counts = np.unique(y, return_inverse=True, return_counts=True)
        self.scale_ = np.median(X.std(axis=-1))
        self.model_ = EEGClassifier(
            models.EEGNet(n_chans=X.shape[1], n_outputs=len(counts), n_times=X.shape[2]),
            criterion__weight=torch.tensor(counts.mean() / counts, dtype=torch.float32),
            optimizer=torch.optim.Adam,
            lr=1e-3,
            batch_size=64,
            max_epochs=60,
            train_split=None,
            iterator_train__drop_last=False,
            verbose=0,
        ).fit(X / self.scale_, labels)
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self.model_.forward(X / self.scale_).softmax(dim=1).numpy()


def eegnet(study: Arrays) -> Pipeline:
    X = windows(study, (4, 38) if study["paradigm"] == "motor" else None)
    return mne.filter.resample(X, up=128, down=float(study["sfreq"])).astype(np.float32), _EEGNet()


def cross_validate(folder: str, wanted: dict[str, list[str]], jobs: int | None) -> None:
    """Writes the probabilities of each fold's test windows to PEER-SPLIT.npz, for the wanted splits of each peer."""
    study = dict(np.load(Path(folder) / "study.npz"))
    for peer, splits in wanted.items():
        make: Callable[[Arrays], Pipeline] = globals()[peer.replace("-", "_")]
        features, classifier = make(study)
        fit = partial(_probabilities, study["labels"], len(study["hertz"]), features, classifier)
        for split in splits:
            rows = list(np.load(Path(folder) / f"{split}.npz").values())
            folds = zip(rows[::2], rows[1::2], strict=True)
            answers = Parallel(jobs or -1)(delayed(fit)(train, test) for train, test in folds)
            np.savez(Path(folder) / f"{peer}-{split}.npz", *answers)


def _probabilities(
    labels: np.ndarray, n_classes: int, features: np.ndarray, classifier: Any, train: np.ndarray, test: np.ndarray
) -> np.ndarray:
    if classifier is None:
        return features[test]
    fitted = clone(classifier).fit(features[train], labels[train])
    probabilities = np.zeros((len(test), n_classes))
    probabilities[:, fitted.classes_] = fitted.predict_proba(features[test])
    return probabilities
