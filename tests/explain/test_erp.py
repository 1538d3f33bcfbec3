"""Each erp figure finds a response planted at Pz after 0.4 s, and loses it with random weights."""

import copy
from functools import cache

import numpy as np
import pytest

from nasion.explain.erp import describe, explain
from nasion.explain.specs import TrainingSet
from nasion.methods import HDCA, SWFP, AutoERP, DeepConvNet, EEGNet, PLNet, ToeplitzLDA, Xdawn
from tests.methods.erp.planted import CHANNELS, PEAK, PLACE, windows

TMIN = -0.1
METHODS = {
    "auto": AutoERP(epochs=15),
    "hdca": HDCA(),
    "swfp": SWFP(),
    "xdawn": Xdawn(),
    "toeplitz-lda": ToeplitzLDA(),
    "plnet": PLNet(epochs=20),
    "eegnet": EEGNet(epochs=20, learning_rate=0.01, kernel=0.125, pool=0.125),
    "deepconvnet": DeepConvNet(epochs=12),
}


def planted(n=500, **shape):
    X, y = windows(n, **shape)
    names = np.array(["nontarget", "target", "third"])[y]
    return TrainingSet(X, names, np.arange(n), 64.0, CHANNELS[: X.shape[1]], TMIN, positive="target")


@cache
def fitted(name):
    train = planted()
    return train, copy.copy(METHODS[name]).set_params(sfreq=64).fit(train.X, train.y)


def randomised(method, seed):
    rng, method = np.random.default_rng(seed), copy.copy(method)
    method.state_ = {
        key: rng.normal(0, array.std(), array.shape).astype(array.dtype)
        if array.ndim > 1 and not key.endswith("whitener")
        else array
        for key, array in method.state_.items()
    }
    return method


def finds(spec):
    """Whether the figure's strongest value is at the planted place and time."""
    values = np.abs(spec.values)
    if spec.name == "period-filters":
        best = next(place for place, title in enumerate(spec.panels) if f" {title} separates" in spec.caption)
        start, stop = (float(edge) / 1000 - TMIN for edge in spec.panels[best].removesuffix(" ms").split("–"))
        return start < PEAK < stop and values[best].argmax() == PLACE
    if spec.kind == "scalp":
        panel, row = np.unravel_index(values.argmax(), values.shape)
        time = float(spec.panels[panel].removesuffix(" ms")) / 1000
    else:
        row, sample = np.unravel_index(values[0].argmax(), values[0].shape)
        time = spec.x[sample]
    return spec.rows[row] == "Pz" and abs(time - TMIN - PEAK) < 0.08


def test_averages_and_their_difference():
    averages, difference = describe(planted())
    assert averages.panels[0] == "Pz" and averages.rows == ["target", "nontarget"]
    assert averages.x[averages.values[0, 0].argmax()] == pytest.approx(TMIN + PEAK, abs=0.04)
    assert averages.values[0, 0].max() == pytest.approx(1.5, abs=0.3)
    assert finds(difference) and difference.values.max() > 1


@pytest.mark.parametrize("name", METHODS)
def test_every_picture_finds_the_response(name):
    specs = explain(*fitted(name))
    expected = {
        "auto": ["pattern", "saliency"],
        "plnet": ["saliency", "period-filters"],
        "eegnet": ["saliency"],
        "deepconvnet": ["saliency"],
    }
    assert [spec.name for spec in specs] == ["pattern-peaks", *expected.get(name, ["pattern"])]
    assert [spec.name for spec in specs if not finds(spec)] == []
    assert specs[0].values[:, PLACE].max() > 0.4  # positive, as planted, and in microvolts


@pytest.mark.parametrize("name", METHODS)
def test_random_weights_lose_it(name):
    train, method = fitted(name)
    found = [[finds(spec) for spec in explain(train, randomised(method, seed))] for seed in range(5)]
    # The response is also the data's largest source of variance, which random weights sometimes pick up.
    assert np.sum(found, axis=0).max() <= 2


def test_the_ablation_has_no_period_filters():
    train = planted(40)
    method = PLNet(sfreq=64, epochs=1, permute=False).fit(train.X, train.y)
    assert [spec.name for spec in explain(train, method)] == ["pattern-peaks", "saliency"]


@pytest.mark.parametrize("shape", [{"n_channels": 1}, {"n_classes": 3}, {"seconds": 0.04}], ids=str)
@pytest.mark.parametrize("method", [Xdawn(sfreq=64), PLNet(sfreq=64, epochs=1)], ids=["xdawn", "plnet"])
def test_pictures_of_odd_shapes_are_well_formed(method, shape):
    train = planted(40, **shape)
    for spec in describe(train) + explain(train, copy.copy(method).fit(train.X, train.y)):
        assert spec.values.shape[:2] == (len(spec.panels), len(spec.rows))
        assert np.isfinite(spec.values).all()
