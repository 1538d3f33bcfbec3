import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from nasion.errors import Unsuited
from nasion.methods import FFTSVM, AutoAttention, BandPowerLDA
from nasion.methods.attention import fft_svm
from tests.methods.attention.planted import rhythms

every_method = pytest.mark.parametrize("kind", [AutoAttention, BandPowerLDA, FFTSVM])
BETA = {(16, 24): (0.3, 1.5)}


def sine(frequency, sfreq=128.0):
    return np.sin(2 * np.pi * frequency * np.arange(round(2 * sfreq)) / sfreq + 1)[None, None]


@every_method
@pytest.mark.parametrize(
    ("sfreq", "seconds", "n_channels"), [(125, 2, 1), (1000, 1, 2), (50, 4, 1), (128, 0.5, 3), (128, 2, 64)]
)
def test_three_classes_at_any_rate_length_and_width(kind, sfreq, seconds, n_channels):
    gains = {(5, 7): (0, 3, 0), (15, 21): (0, 0, 3)}
    X, y = rhythms(gains, 240, n_channels, sfreq=sfreq, seconds=seconds)
    assert kind(sfreq=sfreq).fit(X[:180], y[:180]).score(X[180:], y[180:]) > (0.9 if n_channels < 64 else 0.7)


@every_method
def test_probabilities_are_as_sure_as_they_are_right(kind):
    X, y = rhythms({(16, 24): (0.2, 0.35)}, 1600, n_channels=4)
    method = kind().fit(X[:400], y[:400])
    assert method.predict_proba(X[400:]).max(axis=1).mean() == pytest.approx(method.score(X[400:], y[400:]), abs=0.05)


@every_method
def test_noise_gives_no_confidence(kind):
    X, y = rhythms({(16, 24): (0, 0)}, 300, n_channels=8)
    assert kind().fit(X[:200], y[:200]).predict_proba(X[200:]).max(axis=1).mean() < 0.6


@every_method
@pytest.mark.parametrize("n_windows", [2, 3, 4, 8])
def test_a_few_windows_are_enough_to_lean_the_right_way(kind, n_windows):
    X, y = rhythms({(5, 28): (0, 4)})
    probabilities = kind().fit(X[:n_windows], y[:n_windows]).predict_proba(X[8:])
    assert probabilities[np.arange(112), y[8:]].mean() > 0.6


@every_method
def test_an_offset_changes_nothing(kind):
    X, y = rhythms(BETA)
    method = kind().fit(X, y)
    assert_allclose(method.predict_proba(X + 500), method.predict_proba(X), atol=1e-3)


@every_method
@pytest.mark.parametrize(("sfreq", "n_times", "cause"), [(128, 16, "too short"), (20, 256, "beta band")])
def test_windows_without_the_bands_are_refused(kind, sfreq, n_times, cause):
    X, y = rhythms(BETA)
    with pytest.raises(Unsuited, match=cause):
        kind(sfreq=sfreq).fit(X[..., :n_times], y)


def test_torch_stays_unloaded():
    code = """
import sys, numpy as np
from nasion.explain.attention import explain
from nasion.explain.specs import TrainingSet
from nasion.methods import AutoAttention, BandPowerLDA, FFTSVM
X, y = np.random.default_rng(0).standard_normal((20, 1, 256)), np.arange(20) % 2
for kind in (AutoAttention, BandPowerLDA, FFTSVM):
    assert explain(TrainingSet(X, y, y, 128.0, ["Fz"], 0.0), kind().fit(X, y))
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_band_power_is_the_mean_square_after_a_chebyshev_filter():
    X = rhythms(BETA, 4)[0].astype(float)
    sections = signal.iirdesign((12, 30), (10, 32), 3, 30, ftype="cheby2", output="sos", fs=128)
    mirrored = np.tile(np.concatenate([X, X[..., ::-1]], axis=-1), 4)
    settled = signal.sosfilt(sections, mirrored - X.mean(axis=-1, keepdims=True))[..., -512:]
    assert_allclose(BandPowerLDA(log=False)._features(X)[:, 3::5], np.mean(settled**2, axis=-1), rtol=1e-6)


@pytest.mark.parametrize(("band", "frequency"), list(enumerate([2, 6, 10, 20, 35])))
def test_a_sine_has_its_power_in_its_band(band, frequency):
    power = BandPowerLDA(log=False)._features(sine(frequency))[0]
    assert power[band] == pytest.approx(0.5, rel=0.1)
    assert power.sum() < 0.55


@pytest.mark.parametrize("gains", [(0.3, 0.6), (0.2, 0.6, 1.0)])
def test_margins_equal_those_of_scikit_learn(gains):
    X, y = rhythms({(16, 24): gains}, n_channels=2)
    method = FFTSVM(degree=3, C=0.5).fit(X, y)
    features = method._features(method.scaled(X)).reshape(len(X), -1)
    machine = SVC(C=0.5, kernel="poly", degree=3, gamma="auto", coef0=1, class_weight="balanced")
    expected = (
        make_pipeline(StandardScaler(), OneVsRestClassifier(machine)).fit(features, y).decision_function(features)
    )
    margins = method.logits(X) / method.state_["temperature"]
    assert_allclose(margins if len(gains) > 2 else margins[:, 1], expected, atol=1e-5)


def test_the_last_svm_feature_is_the_alpha_beta_ratio():
    assert np.exp(FFTSVM()._features(3 * sine(10) + sine(20))[0, 4]) == pytest.approx(9, rel=1e-3)


def test_a_large_fold_is_thinned_but_not_its_rare_class(monkeypatch):
    monkeypatch.setattr(fft_svm, "_MOST_WINDOWS", 40)
    X, y = rhythms({(16, 24): (0,) * 10}, 200)
    assert len(FFTSVM(C=1e-3).fit(X, y == 0).state_["vectors"]) == 40


def test_auto_tells_bursts_from_a_steady_rhythm_of_equal_power():
    X, y = rhythms({(14, 28): (3, 3)}, 200)
    X[y == 1] *= np.sqrt(2) * np.sin(np.linspace(0, 2 * np.pi, 256))
    assert AutoAttention().fit(X[:100], y[:100]).score(X[100:], y[100:]) > 0.9
    assert BandPowerLDA().fit(X[:100], y[:100]).score(X[100:], y[100:]) < 0.75


def test_auto_carries_what_other_people_taught_to_a_person_with_more_power():
    gains = {(16, 24): (0.3, 0.7)}
    others = AutoAttention().fit(*rhythms(gains, 400, n_channels=8))
    X, y = rhythms(gains, 206, n_channels=8, seed=1)
    X *= 3
    adapted = others.adapt(X[:6], y[:6]).score(X[6:], y[6:])
    assert adapted > 0.9
    assert adapted > others.score(X[6:], y[6:]) + 0.2
    assert adapted > AutoAttention().fit(X[:6], y[:6]).score(X[6:], y[6:]) + 0.05


def test_auto_follows_a_person_who_is_the_other_way_round():
    X, y = rhythms(BETA, seed=1)
    adapted = AutoAttention().fit(*rhythms(BETA)).adapt(X[:10], 1 - y[:10])
    assert adapted.score(X[10:], 1 - y[10:]) > 0.95


@pytest.mark.parametrize("n_channels", [2, 30])
def test_auto_sees_how_channels_move_together(n_channels):
    """Every channel has the same spectrum in both classes."""
    rng, y = np.random.default_rng(0), np.arange(80) % 2
    X, shared = rng.normal(size=(80, n_channels, 256)), rng.normal(size=(80, 256))
    X[:, 0] += shared
    X[:, 1] += shared * np.where(y, 1, -1)[:, None]
    assert AutoAttention().fit(X[:40], y[:40]).score(X[40:], y[40:]) > 0.9
    assert BandPowerLDA().fit(X[:40], y[:40]).score(X[40:], y[40:]) < 0.7
