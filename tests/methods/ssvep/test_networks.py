import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from nasion import InputError, NasionWarning
from nasion.methods import CCNN, MCNN
from nasion.methods.ssvep.background import in_fresh_noise
from tests.methods.ssvep.planted import HERTZ, accuracy, flicker

QUICK = {"sfreq": 256, "epochs": 1, "calibrate": False}


@pytest.mark.parametrize(("kind", "n_parameters"), [(MCNN, 22_188), (CCNN, 43_308)])
def test_published_features_and_size(kind, n_parameters):
    hertz = list(9.25 + np.arange(12) / 2)
    X, y, _ = flicker(hertz, 2, channels=8)
    method = kind(frequencies=hertz, whiten=False, **QUICK).fit(X, y)
    assert method.n_parameters() == n_parameters
    assert_allclose(method.bins(), np.arange(10, 120) * 256 / 874)
    spectra = np.fft.fft(X - X.mean(axis=-1, keepdims=True), 874)[..., 10:120]
    expected = np.abs(spectra) if kind is MCNN else np.dstack([spectra.real, spectra.imag])
    assert_allclose(method.module_inputs(X).numpy() * method.scale_ / method.state_["gain"], expected, atol=1e-3)


def test_the_spectrum_widens_to_a_fast_stimulus_and_a_long_window_is_not_cut_short():
    X, y, _ = flicker([9, 42], 2, seconds=5)
    bins = MCNN(frequencies=[9, 42], **QUICK).fit(X, y).bins()
    assert bins[-1] > 44
    assert_allclose(np.diff(bins), 0.2)
    with pytest.raises(InputError, match="must rise and hold 10 bins"):
        MCNN(spectrum=(10, 11), **QUICK).fit(X, y)


@pytest.mark.parametrize(("kind", "locked"), [(MCNN, False), (CCNN, False), (CCNN, True)])
def test_they_learn_and_know_whether_they_use_phase(kind, locked):
    settings = {"locked": locked, "gain": 0.8, "channels": 3}
    method = kind(sfreq=256, frequencies=HERTZ, epochs=60).fit(*flicker(trials=16, **settings))
    assert method.locked() == locked
    assert accuracy(method, **settings) > 0.85
    assert method.adapt(*flicker(trials=2, **settings)).locked() == locked


def test_fresh_noise_keeps_the_response_and_nothing_else():
    X, y, _ = flicker(trials=4)
    made = in_fresh_noise(X, np.array(HERTZ)[y], 256, np.random.default_rng(0))
    before, after = np.fft.rfft(X[y == 0]), np.fft.rfft(made[y == 0])
    assert_allclose(after[..., [9, 18, 27]], before[..., [9, 18, 27]], atol=1e-6)
    others = [np.delete(spectra, [9, 18, 27], axis=-1).real.ravel() for spectra in (before, after)]
    assert abs(np.corrcoef(others)[0, 1]) < 0.05


def test_few_trials_are_enough_where_the_published_inputs_overfit():
    settings = {"locked": False, "gain": 0.45, "channels": 3}
    options = {"sfreq": 256, "frequencies": HERTZ, "epochs": 100, "calibrate": False}
    ours, published = (MCNN(whiten=whiten, **options).fit(*flicker(trials=6, **settings)) for whiten in (True, False))
    assert accuracy(ours, **settings) > accuracy(published, **settings) + 0.1


def test_a_network_that_learnt_noise_is_not_sure_of_it():
    X = flicker(gain=0, seed=1)[0]
    raw, calibrated = (
        MCNN(sfreq=256, epochs=100, calibrate=calibrate).fit(*flicker(gain=0)).predict_proba(X).max(axis=1).mean()
        for calibrate in (False, True)
    )
    assert calibrated < 0.5 < raw


def test_training_leaves_the_callers_arithmetic_as_it_was():
    MCNN(**QUICK).fit(*flicker(trials=2))
    assert float(torch.tensor(1e-30) * 1e-10) > 0


def test_magnitudes_cannot_tell_phases_apart():
    with pytest.warns(NasionWarning, match="ignores phase"):
        MCNN(frequencies=[9, 9], **QUICK).fit(*flicker([9, 9], 2))
