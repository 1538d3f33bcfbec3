"""Whole studies. The real recordings are those of Zyma et al. 2019 (PhysioNet EEGMAT)."""

import tomllib
from pathlib import Path

import pytest

import nasion
from nasion.study.settings import parse_settings
from tests.support import evaluate, simulated_study


def scores(data, methods, **keys):
    study = nasion.Study.load(data / "attention-arithmetic" / "study.toml", keys)
    return evaluate(study, methods).scores.groupby("method")["score"].mean().to_dict()


def test_scores_on_a_new_person(data):
    expected = {"auto": 0.617, "bandpower-lda": 0.610}
    assert scores(data, list(expected)) == pytest.approx(expected, abs=0.01)


def test_scores_after_adapting(data):
    expected = {"auto": 0.841, "bandpower-lda": 0.826}
    assert scores(data, list(expected), split="adapt") == pytest.approx(expected, abs=0.01)


def test_slower_methods_after_adapting_on_four_subjects(data):
    expected = {"attention-cnn": 0.60, "fft-svm": 0.82}  # of this seed; others give the network 0.53 to 0.74
    keys = {"split": "adapt", "subjects": [0, 1, 2, 3], "options": {"attention-cnn": {"epochs": 20}}}
    assert scores(data, list(expected), **keys) == pytest.approx(expected, abs=0.05)


def test_all_methods_on_one_channel_leaves_out_fbcsp():
    options = {name: {"epochs": 1} for name in ("attention-cnn", "shallowconvnet")}
    keys = {"channels": ["Fz"], "split": "subject", "options": options}
    results = evaluate(simulated_study("attention", 2, 1, keys, lasts=6.0, every=7.0), "all")
    assert set(results.scores["method"]) == {"auto", "attention-cnn", "fft-svm", "bandpower-lda", "shallowconvnet"}


def test_the_example_runs_on_recordings_like_the_papers():
    keys = tomllib.loads((Path(__file__).parents[3] / "examples" / "attention-cnn.toml").read_text())
    assert parse_settings(keys).split == "subject"
    keys = {name: value for name, value in keys.items() if name not in ("files", "classes")}
    keys["options"]["attention-cnn"]["epochs"] = 1
    results = evaluate(simulated_study("attention", 2, 1, keys, lasts=6.0, every=7.0))
    assert set(results.scores["method"]) == set(keys["methods"])
    assert set(results.scores["n_windows"]) == {30}
