import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from nasion import NasionWarning
from nasion.methods import ETRCA, FBCCA, TDCA, AutoSSVEP
from nasion.methods.base import Training
from nasion.methods.ssvep.background import fit_background, whiten
from nasion.methods.ssvep.locking import phase_agreement
from nasion.methods.state import dump, restore
from tests.methods.ssvep.planted import HERTZ, accuracy, flicker


def auto(hertz=HERTZ):
    return AutoSSVEP(sfreq=256, frequencies=hertz)


def test_the_background_comes_out_white():
    X = flicker(gain=0, trials=30)[0]
    signals = whiten(X, fit_background(X, 256)).signals
    before, after = (signal.welch(part, nperseg=64)[1].mean(axis=(0, 1))[2:-1] for part in (X, signals))
    assert before.max() / before.min() > 30
    assert after.max() / after.min() < 1.6
    assert_allclose(np.corrcoef(np.hstack(list(signals))), np.eye(6), atol=0.03)


def test_phase_agreement_is_standard_normal_for_random_phases_with_coherent_trials():
    rng, y, trials = np.random.default_rng(0), np.tile([0, 0, 0, 1, 1, 1], 8), np.repeat(np.arange(16), 3)
    fold, found = Training(np.zeros((48, 1, 1)), y, trials), []
    for _ in range(400):
        amplitudes = np.exp(2j * np.pi * rng.random(16))[trials][None, :, None]
        found.append(phase_agreement(fold, {label: amplitudes[:, y == label] for label in (0, 1)}).z)
    assert abs(np.mean(found)) < 0.15
    assert 0.85 < np.std(found) < 1.15


@pytest.mark.parametrize("trials", [4, 24])
@pytest.mark.parametrize("locked", [True, False])
def test_it_finds_out_which_data_it_has_and_matches_the_best_method_for_them(locked, trials):
    settings = {"locked": locked, "gain": 0.33}
    training = flicker(trials=trials, **settings)
    method = auto().fit(*training)
    rivals = [FBCCA, ETRCA, TDCA] if locked else [FBCCA]
    best = max(accuracy(kind(sfreq=256, frequencies=HERTZ).fit(*training), **settings) for kind in rivals)
    assert method.locked() == locked
    assert accuracy(method, **settings) >= best


@pytest.mark.parametrize(("trials", "grouped"), [(1, True), (6, True), (6, False)])
def test_the_windows_of_one_trial_are_no_sign_of_locking(trials, grouped):
    X, y, groups = flicker(trials=trials, locked=False, gain=1, pieces=4)
    assert not auto().fit(X, y, groups if grouped else None).locked()


def test_it_tells_phases_apart():
    coded = {"hertz": [10, 10, 10, 10], "phases": [0, 1.57, 3.14, 4.71], "gain": 0.6}
    assert accuracy(auto(coded["hertz"]).fit(*flicker(**coded)), **coded) > 0.9


def test_a_locked_model_survives_a_person_with_another_latency():
    method = auto().fit(*flicker(gain=0.6))
    assert method.locked()
    assert accuracy(method, gain=0.6, delay=0.045) > 0.8


def test_it_finds_the_response_among_many_channels():
    settings = {"channels": 48, "gain": 0.45, "locked": False}
    assert accuracy(auto().fit(*flicker(trials=20, **settings)), **settings) > 0.7


def test_adapting_draws_on_the_others_where_they_are_alike_and_on_the_person_where_not():
    settings = {"gain": 0.3, "delay": 0.003}
    others = auto().fit(*flicker(trials=40, gain=0.3))
    own = flicker(trials=2, seed=5, **settings)
    adapted = others.adapt(*own)
    assert accuracy(adapted, **settings) > accuracy(auto().fit(*own), **settings) + 0.04
    elsewhere = {"gain": 0.4, "place": 5, "head": 1}
    moved = adapted.adapt(*flicker(seed=6, **elsewhere))
    assert accuracy(moved, **elsewhere) > accuracy(others, **elsewhere) + 0.2
    assert moved.state_.keys() == adapted.state_.keys()
    assert_allclose(restore(auto(), [0, 1, 2], dump(moved)).logits(own[0]), moved.logits(own[0]))


def test_two_classes_without_a_frequency_are_named():
    with pytest.warns(NasionWarning, match="1 and 2 have no frequency"):
        auto([9, None, None]).fit(*flicker([9, None, None], 3))


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_training_on_someone_without_a_response_leaves_the_untrained_evidence(seed):
    training, settings = flicker(gain=0, trials=30, seed=seed), {"gain": 0.6, "locked": False, "head": 1}
    method, untrained = auto().fit(*training), FBCCA(sfreq=256, frequencies=HERTZ).fit(*training)
    assert accuracy(method, **settings) > accuracy(untrained, **settings) - 0.05
    assert method.predict_proba(flicker(gain=0, seed=9)[0]).max(axis=1).mean() < 0.5


def test_on_short_windows_it_keeps_up_with_tdca():
    coded = {"hertz": list(9.25 + np.arange(8) / 2), "phases": list(1.57 * np.arange(8)), "gain": 1.0, "seconds": 0.25}
    training = flicker(trials=4, **coded)
    rival = TDCA(sfreq=256, frequencies=coded["hertz"]).fit(*training)
    assert accuracy(auto(coded["hertz"]).fit(*training), **coded) >= accuracy(rival, **coded)
