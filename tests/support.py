"""Simulated studies and windows that many tests share."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

import nasion
from nasion.decoder.spec import make_spec
from nasion.explain.specs import TrainingSet
from nasion.methods.base import Method
from nasion.methods.table import entries
from nasion.paradigms import PARADIGMS
from nasion.simulate.studies import simulate, study_keys
from nasion.study.summary import open_study
from nasion.study.windows import cut_windows, event_windows

EVERY_METHOD = [(paradigm, name) for paradigm in PARADIGMS for name in entries(paradigm)]


def simulated_study(paradigm, n_subjects=1, n_runs=2, keys=None, **settings):
    """``keys`` go to the study and ``settings`` to ``simulate``."""
    recordings = {
        subject: [simulate(paradigm, subject, run, **settings) for run in range(1, n_runs + 1)]
        for subject in range(1, n_subjects + 1)
    }
    return nasion.Study(recordings, **study_keys(paradigm) | (keys or {}))


def quick_options(paradigm, name):
    """Options under which a method trains in a moment."""
    return {"epochs": 2} if "epochs" in entries(paradigm)[name].load()().get_params() else {}


def evaluate(study, methods=None, **settings):
    """``nasion.evaluate`` in this process, with its warnings left to ``results.warnings``."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nasion.NasionWarning)
        return nasion.evaluate(study, methods, **{"jobs": 1} | settings)


def write_muse(path, subject, run):
    raw = simulate("erp", subject, run, channels=["TP9", "AF7", "AF8", "TP10", "Pz"], strength=4, n_trials=120)
    table = pd.DataFrame(raw.get_data().T * 1e6, columns=raw.ch_names).assign(Marker0=0)
    table.loc[raw.time_as_index(raw.annotations.onset), "Marker0"] = 1 + (raw.annotations.description == "target")
    table.insert(0, "timestamps", 1.5e9 + raw.times)
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, index=False, float_format="%.3f")


def codes(results):
    return {warning["code"] for warning in results.warnings}


@dataclass
class Cut:
    method: Method  # set up for these windows, and not fitted
    X: np.ndarray
    y: np.ndarray
    trials: np.ndarray
    sources: np.ndarray  # the number of each window's recording

    def training_set(self):
        method = self.method
        positive = "target" if "target" in self.y else None
        frequencies = method.frequencies or {}
        return TrainingSet(
            self.X, self.y, self.trials, method.sfreq, method.channels, method.tmin, frequencies, positive
        )


def cut(study, name):
    """All of a study's windows, as the method of this name gets them."""
    sources, _, design = open_study(study)
    choice, parts = make_spec(name, name, study.settings, design), []
    for number, source in enumerate(sources):
        recording = source.read(study.settings.read)
        windows = event_windows(recording, design, source.label, skip_bad=True)
        X, y = cut_windows(recording, design, choice.needs, windows), np.array(list(design.classes))[windows.labels]
        parts.append((X, y, 100_000 * number + windows.trials, np.full(len(y), number)))
    return Cut(choice.method, *(np.concatenate(column) for column in zip(*parts, strict=True)))
