import tomllib
from pathlib import Path

import numpy as np
import pytest

import nasion
from nasion.methods.table import entries
from nasion.simulate.studies import simulate, study_keys
from tests.support import cut, evaluate

EXAMPLE = Path(__file__).parents[3] / "examples" / "residual-dense-motor.toml"


def with_slow_waves(run, hertz, microvolts):
    """No imagery at all, and a slow wave on the side of each cue, as the eyes would make."""
    raw = simulate("motor", run=run, strength=0.0)
    signal, sfreq = raw.get_data(), raw.info["sfreq"]
    times = np.arange(round(4 * sfreq)) / sfreq
    wave = 1e-6 * microvolts * np.hanning(len(times)) * np.sin(2 * np.pi * hertz * times)
    for cue in raw.annotations:
        start = round(cue["onset"] * sfreq)
        signal[int(cue["description"] == "left"), start : start + len(wave)] += wave
    return nasion.Study({1: [raw.apply_function(lambda _: signal, channel_wise=False)]}, **study_keys("motor"))


@pytest.mark.parametrize("name", entries("motor"))
def test_only_rdn_is_given_anything_below_4_hz(name):
    without = cut(with_slow_waves(1, 1.0, 0), name).X
    for hertz, most in ((1.0, 0.005), (2.0, 0.01), (3.0, 0.15)):
        passed = np.abs(cut(with_slow_waves(1, hertz, 100), name).X - without).max() / 100
        assert passed > 0.5 if name == "rdn" else passed < most


@pytest.mark.parametrize(("name", "options"), [("auto", {}), ("rdn", {"epochs": 30})])
def test_slow_waves_are_decoded_by_rdn_and_not_by_auto(name, options):
    train, test = (cut(with_slow_waves(run, 2.0, 100), name) for run in (1, 2))
    score = train.method.set_params(**options).fit(train.X, train.y).score(test.X, test.y)
    assert score > 0.9 if name == "rdn" else score < 0.75


def test_the_papers_example_asks_for_its_input():
    keys = tomllib.loads(EXAMPLE.read_text(encoding="utf-8"))
    channels = keys.pop("read")["channel_names"]
    raw = simulate("motor", channels=channels, sfreq=125.0, n_trials=6, classes=dict.fromkeys(keys["classes"], 1))
    keys["classes"] = {name: name for name in keys["classes"]}
    del keys["files"]
    windows = cut(nasion.Study({1: [raw]}, **keys), "rdn")
    assert windows.X.shape == (6, 16, 625)
    assert (windows.method.size, windows.method.tmin) == ("paper", -1.0)


def scores(data, methods, **keys):
    study = nasion.Study.load(data / "motor-physionet" / "study.toml", keys)
    return evaluate(study, methods).scores.groupby("method")["score"].mean().to_dict()


def test_classical_scores_on_physionet(data):
    expected = {"auto": 0.594, "tangent": 0.539, "csp": 0.519, "fbcsp": 0.453}
    assert scores(data, list(expected)) == pytest.approx(expected, abs=0.008)


def test_a_new_session_of_motor_austin(data):
    study = data / "motor-austin" / "study.toml"
    found = [evaluate(nasion.Study.load(study, {"split": "session", "learn": learn})) for learn in (False, True)]
    assert [results.scores["score"].mean() for results in found] == pytest.approx([0.747, 0.778], abs=0.015)


def test_networks_decode_a_good_subject_of_physionet(data):
    names = ["rdn", "shallowconvnet"]
    assert min(scores(data, names, subjects=[7], options={name: {"epochs": 40} for name in names}).values()) > 0.65
