import copy
from functools import cache

import numpy as np
import pytest

from nasion.explain.motor import describe, explain
from nasion.explain.specs import TrainingSet
from nasion.methods.table import entries
from tests.methods.motor.planted import CHANNELS, SFREQ, SITES, planted

BAND = (18, 24)


def training_set(X, y, channels=CHANNELS, tmin=0.0):
    return TrainingSet(X, y, np.arange(len(y)), SFREQ, channels, tmin)


@cache
def fitted(name):
    train, line = training_set(*planted(30, band=BAND, weak=0.5)), entries("motor")[name]
    method = line.load()(**line.options)
    method.set_params(**{"epochs": 25} if "epochs" in method.get_params() else {})
    return train, method.fit(train.X, train.y)


def randomised(method, seed):
    rng, broken = np.random.default_rng(seed), copy.copy(method)
    broken.state_ = {
        name: rng.normal(0, array.std(), array.shape).astype(array.dtype)
        if name.endswith(("weights", "weight", "filters"))
        else array
        for name, array in method.state_.items()
    }
    return broken


@pytest.mark.parametrize(
    ("tmin", "classes", "against"),
    [
        (-1.0, ("left", "right"), "before the cue"),
        (0.0, ("left", "right", "rest"), '"rest"'),
        (0.0, ("left", "right"), "all classes"),
    ],
)
def test_desynchronisation_is_found_in_place_time_and_band(tmin, classes, against):
    image, maps = describe(training_set(*planted(40, classes, band=BAND, seconds=3.0, onset=1.5), tmin=tmin))
    assert against in image.caption
    assert image.panels == [f"{name}, {site}" for name in ("left", "right") for site in ("C3", "Cz", "C4")]
    for name in ("left", "right"):
        panel = image.values[image.panels.index(f"{name}, {SITES[name]}")]
        row = panel.mean(axis=1).argmin()
        assert BAND[0] <= image.y[row] <= BAND[1]
        assert panel[row, image.x - tmin > 1.8].max() < -1.25 < panel[row, image.x - tmin < 1.2].mean()
        assert CHANNELS[maps.values[maps.panels.index(f"{name}, beta")].argmin()] == SITES[name]


def test_without_positions_the_channels_that_change_most_are_shown():
    image = describe(training_set(*planted(), channels=list("abcdefgh")))[0]
    assert {"left, b", "left, d"} <= set(image.panels)


def depths(spec):
    """How far the power falls, for each hand, at its site and in the planted band."""
    inside = (spec.x >= BAND[0]) & (spec.x <= BAND[1])
    rows = [CHANNELS.index(SITES[name]) for name in spec.panels]
    return -spec.values[[0, 1], rows][:, inside].mean(axis=1)


def peaks_at_sites(spec):
    """The height of the first two patterns, where they peak at C3 and C4."""
    return spec.values[:2].max(axis=1).min() * ({CHANNELS[row] for row in spec.values[:2].argmax(1)} == {"C3", "C4"})


@pytest.mark.parametrize("name", entries("motor"))
def test_explanations_find_the_rhythm_and_lose_it_with_random_weights(name):
    train, method = fitted(name)
    sources, power = explain(train, method)
    for hand, panel in zip(power.panels, power.values, strict=True):
        row, column = np.unravel_index(panel.argmin(), panel.shape)
        assert CHANNELS[row] == SITES[hand]
        assert BAND[0] <= power.x[column] <= BAND[1]
    assert peaks_at_sites(sources) > 0.7
    lost = [explain(train, randomised(method, seed)) for seed in range(5)]
    assert np.mean([peaks_at_sites(specs[0]) for specs in lost]) < 0.4
    assert np.mean([depths(specs[1]) for specs in lost]) < 0.4 * depths(power).mean()


@pytest.mark.parametrize("name", ["auto", "csp", "tangent"])
def test_each_hands_pattern_is_named_for_it(name):
    sources = explain(*fitted(name))[0]
    for panel, values in zip(sources.panels, sources.values, strict=True):
        assert CHANNELS[values.argmax()] == SITES["left" if "left" in panel else "right"]


def test_csp_shows_the_source_and_not_the_filter_that_cancels_its_neighbour():
    X, y = planted()
    X[:, 0] *= 5
    X[:, 3] += X[:, 0]
    method = entries("motor")["csp"].load()().fit(X, y)
    spatial_filter, pattern = method.state_["filters"][-1], explain(training_set(X, y), method)[0].values[0]
    assert abs(spatial_filter[0] / spatial_filter[3]) > 0.8
    assert np.corrcoef(pattern, spatial_filter)[0, 1] ** 2 < 0.7


@pytest.mark.parametrize("name", ["auto", "csp", "fbcsp", "tangent"])
@pytest.mark.parametrize(("n_channels", "n_classes", "n_times"), [(2, 2, 32), (8, 16, 128)])
def test_pictures_stay_finite_and_few_with_a_flat_channel(name, n_channels, n_classes, n_times):
    X = planted(16)[0][:, :n_channels, :n_times]
    X[:, 0] = 0
    train = training_set(X, (np.arange(len(X)) % n_classes).astype(str), CHANNELS[:n_channels])
    method = entries("motor")[name].load()().fit(train.X, train.y)
    for spec in describe(train) + explain(train, method):
        assert np.isfinite(spec.values).all()
        assert len(spec.values) == len(spec.panels) <= 12
