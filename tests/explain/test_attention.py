import copy
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nasion.explain.ascent import gradient
from nasion.explain.attention import describe, explain
from nasion.explain.patterns import evidence
from nasion.explain.specs import TrainingSet
from nasion.methods import FFTSVM, AttentionCNN, AutoAttention, BandPowerLDA
from tests.methods.attention.planted import rhythms

CHANNELS = ["Fp1", "Fp2", "Fz", "Cz", "Pz"]
every_method = pytest.mark.parametrize("kind", [AutoAttention, BandPowerLDA, FFTSVM, AttentionCNN])


def training_set(X, y, sfreq=128.0):
    channels = CHANNELS if X.shape[1] == len(CHANNELS) else [f"E{number}" for number in range(X.shape[1])]
    return TrainingSet(X, y, np.arange(len(y)), sfreq, channels, 0.0)


@cache
def planted():
    """At Fz, attention lowers 5 to 7 Hz and raises 18 to 22 Hz."""
    X, y = rhythms({(5, 7): (0.3, 0.9), (18, 22): (0.9, 0.2)}, 256, len(CHANNELS), at=2, seconds=1)
    return training_set(X, np.array(["attentive", "rest"])[y])


@cache
def fitted(kind):
    return kind(**{"epochs": 40} if kind is AttentionCNN else {}).fit(planted().X, planted().y)


def by_name(specs):
    return {spec.name: spec for spec in specs}


def finds_the_rhythms(specs):
    spectrum, ratio = specs["preferred-spectrum"], specs["preferred-theta-beta"].values[0]
    contrast = spectrum.values[0, 0] - spectrum.values[0, 1]
    return (
        spectrum.panels == ["Fz"]
        and 12 <= spectrum.x[contrast.argmax()] <= 30
        and 4 <= spectrum.x[contrast.argmin()] <= 8
        and ratio[1] > 5 * ratio[0]
    )


def test_the_data_show_the_planted_rhythms():
    specs = by_name(describe(planted()))
    ratio = specs["theta-beta-scalp"].values
    assert ratio[1, 2] > 10 * ratio[0, 2]
    assert_allclose(np.delete(ratio, 2, axis=1), 4 / 18, rtol=0.25)  # white noise: the ratio of the bands' widths
    spectra = describe(training_set(planted().X[:, 2:3], planted().y))[0]
    assert spectra.rows == ["attentive", "rest"]
    assert_allclose(spectra.x[spectra.values[0].argmax(axis=1)], [20, 6], atol=1)


def test_levels_are_in_microvolts():
    times = np.arange(256) / 128
    X = np.tile(6 * np.sin(2 * np.pi * 6 * times) + 2 * np.sin(2 * np.pi * 20 * times), (4, 1, 1))
    spectra, ratio = describe(training_set(X, np.array(list("abab"))))
    assert_allclose(ratio.values, 9, rtol=1e-3)
    assert_allclose(spectra.values[0, :, spectra.x == 6], 10 * np.log10(18 / 2), atol=0.01)


@every_method
def test_the_preferred_input_has_the_planted_rhythms_at_their_place(kind):
    specs = by_name(explain(planted(), fitted(kind)))
    assert finds_the_rhythms(specs)
    scalp = specs["preferred-scalp"].values[0]
    assert scalp[2] > 1.5 * np.delete(scalp, 2).max()
    power = np.abs(np.fft.rfft(specs["preferred-input"].values[:, 0])) ** 2
    theta_beta = power[:, 4:9].sum(axis=1) / power[:, 12:31].sum(axis=1)
    assert theta_beta[1] > 3 * theta_beta[0]


@every_method
def test_random_weights_lose_them(kind):
    method, rng, found = copy.copy(fitted(kind)), np.random.default_rng(0), []
    for _ in range(6):
        method.state_ = {
            name: rng.normal(0, array.std(), array.shape).astype(array.dtype) if "weight" in name else array
            for name, array in fitted(kind).state_.items()
        }
        found.append(finds_the_rhythms(by_name(explain(planted(), method))))
    # Any mixture of features follows the rhythm that varies most, so now and then one points the right way.
    assert sum(found) <= 2


@pytest.mark.parametrize("kind", ["raw", "bands"])
def test_the_gradient_is_the_slope_of_the_score(kind):
    X, y = planted().X[:16], planted().y[:16]
    method = AttentionCNN(input=kind, epochs=2).fit(X, y)
    slopes = gradient(method, X, np.ones(16, int))
    steps = 0.1 * slopes / np.linalg.norm(slopes, axis=(1, 2), keepdims=True)
    rise = (evidence(method, X + steps) - evidence(method, X - steps))[:, 1] / 2
    assert_allclose(rise, np.sum(slopes * steps, axis=(1, 2)), rtol=0.05)


@pytest.mark.parametrize("kind", [AutoAttention, AttentionCNN])
@pytest.mark.parametrize(("n_channels", "n_classes", "sfreq"), [(1, 2, 50.0), (64, 32, 128.0)])
def test_pictures_are_well_formed_at_any_size(kind, n_channels, n_classes, sfreq):
    X, y = rhythms({(5, 7): range(n_classes)}, 64, n_channels, sfreq=sfreq, seconds=1)
    X[:, 1:2] = 0
    train = training_set(X, y.astype(str), sfreq)
    method = kind(sfreq=sfreq, **{"epochs": 1} if kind is AttentionCNN else {}).fit(X, train.y)
    for spec in describe(train) + explain(train, method):
        shape = (len(spec.panels), len(spec.rows), *([] if spec.x is None else [len(spec.x)]))
        assert spec.values.shape == shape
        assert len(spec.panels) <= 6
        assert np.isfinite(spec.values).all()
