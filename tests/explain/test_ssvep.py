import copy
from functools import cache

import numpy as np
import pytest

from nasion.explain.specs import TrainingSet
from nasion.explain.ssvep import describe, explain
from nasion.methods import CCA, CCNN, ETRCA, MCNN, TDCA, AutoSSVEP
from tests.methods.ssvep.planted import PLACE, flicker

HERTZ = [9.0, 12.5, 16.0]
CASES = [(AutoSSVEP, True), (AutoSSVEP, False), (ETRCA, True), (TDCA, True), (MCNN, False), (CCNN, True)]


def planted(hertz=HERTZ, trials=20, **settings):
    X, y, groups = flicker(hertz, trials, **{"gain": 0.6} | settings)
    stated = {f"key {label:02}": hz for label, hz in enumerate(hertz) if hz}
    names = np.array([f"key {label:02}" for label in y])
    return TrainingSet(X, names, groups, 256.0, [f"E{row}" for row in range(X.shape[1])], 0.0, stated)


@cache
def fitted(kind, locked):
    train = planted(locked=locked)
    options = {"epochs": 80, "calibrate": False} if kind in (MCNN, CCNN) else {}
    return train, kind(sfreq=256, frequencies=train.frequencies, **options).fit(train.X, train.y, train.trials)


def focus(patterns):
    """How far the planted channel stands above the strongest of the distant ones."""
    return np.mean(patterns.values[:, PLACE] / patterns.values[:, [0, 4, 5]].max(axis=1))


def tuning(used):
    """The share of each row that lies at its own flicker's first two harmonics."""
    near = np.abs(used.x[:, None, None] - np.outer(HERTZ, [1, 2])).min(axis=2).T <= 1
    return np.mean((used.values[0] * near).sum(axis=1) / used.values[0].sum(axis=1))


def test_the_data_show_each_flicker_and_its_place():
    spectra, against, response = describe(planted([None, *HERTZ], gain=1))
    assert spectra.marks == HERTZ
    assert spectra.rows == ["key 00", "key 01 (9 Hz)", "key 02 (12.5 Hz)", "key 03 (16 Hz)"]
    for spec in (spectra, against):
        above_rest = spec.values[0, 1:] - spec.values[0, 0]
        assert spec.x[above_rest.argmax(axis=1)] == pytest.approx(HERTZ, abs=0.5)
    assert response.values.argmax(axis=1).tolist() == [PLACE] * 3


@pytest.mark.parametrize(("kind", "locked"), CASES)
def test_a_model_shows_the_planted_place_and_frequencies_and_a_random_one_does_not(kind, locked):
    train, method = fitted(kind, locked)
    patterns, used = explain(train, method)
    assert patterns.values.argmax(axis=1).tolist() == [PLACE] * 3
    assert focus(patterns) > 1.8
    assert tuning(used) > 0.35
    rng, random, found = np.random.default_rng(0), copy.copy(method), []
    for _ in range(4):
        learnt = [name for name in method.state_ if name.endswith(("filters", "templates", "weight"))]
        random.state_ = method.state_ | {
            name: rng.normal(0, array.std(), array.shape).astype(array.dtype)
            for name, array in method.state_.items()
            if name in learnt
        }
        blurred, lost = explain(train, random)
        found.append((focus(blurred), tuning(lost)))
    place, frequencies = np.mean(found, axis=0)
    assert place < 0.5 * focus(patterns)
    # Where auto uses no template it listens only at the harmonics, whatever its weights.
    assert frequencies < 0.7 * tuning(used) or (kind, locked) == (AutoSSVEP, False)


def test_an_adapted_model_shows_the_new_persons_place():
    train = planted(place=5, head=1)
    patterns, _ = explain(train, fitted(AutoSSVEP, True)[1].adapt(train.X, train.y, train.trials))
    assert patterns.values.argmax(axis=1).tolist() == [5] * 3


def test_cca_learns_no_filter():
    assert explain(*fitted(CCA, True)) == []


def test_many_classes_share_few_panels():
    train = planted([8 + label // 2 / 2 for label in range(32)], 2, gain=2)
    method = ETRCA(sfreq=256, frequencies=train.frequencies).fit(train.X, train.y)
    scalps = [spec for spec in describe(train) + explain(train, method) if spec.kind == "scalp"]
    assert [spec.values.shape for spec in scalps] == [(8, 6), (8, 6)]
    assert scalps[0].panels[0] == "8 Hz (2 classes)"
