"""A new day or person: what `auto` withstands by itself, and what it gains by learning in use."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import fractional_matrix_power

from nasion.dsp.covariance import covariances, geodesic
from nasion.dsp.filters import filter_bank
from nasion.errors import NasionWarning
from nasion.methods import CSP, AutoMotor, Tangent
from nasion.methods.learning import learner
from tests.methods.motor.planted import CHANNELS, SFREQ, planted

both = pytest.mark.parametrize("kind", [AutoMotor, Tangent])


def fitted(kind, n_each=20):
    return kind(sfreq=SFREQ).fit(*planted(n_each))


def another_day(n_each=30):
    """The electrode over one hand's area has better contact, which looks like the other hand all the time."""
    X, y = planted(n_each, seed=1)
    X[:, CHANNELS.index("C3")] *= 3
    return X, y


def test_the_geodesic_has_its_closed_form_and_stays_symmetric():
    C = covariances(np.random.default_rng(0).normal(size=(300, 5, 12)) * np.logspace(0, 2, 5)[:, None])
    expected = C[0] @ fractional_matrix_power(np.linalg.solve(C[0], C[1]), 0.3)
    assert_allclose(geodesic(C[0], C[1], 0.3), expected, rtol=1e-6, atol=1e-8)
    mean = C[0]
    for count, matrix in enumerate(C[1:], 2):
        mean = geodesic(mean, matrix, 1 / count)
    assert_allclose(mean, mean.T, atol=1e-9)
    assert_allclose(np.linalg.slogdet(mean)[1], np.linalg.slogdet(C)[1].mean())


def test_auto_withstands_a_day_with_more_muscle_and_another_gain():
    method, (X, y) = fitted(AutoMotor), planted(30, seed=1)
    muscle = filter_bank(np.random.default_rng(2).normal(size=X.shape), SFREQ, [(25, 45)])[:, 0]
    assert method.score(4 * (X + 60 * muscle), y) > 0.9


@both
def test_learning_wins_back_what_another_day_costs(kind):
    method, (X, y) = fitted(kind), another_day()
    assert method.score(X, y) < 0.7
    assert learner(method).score(X, y) > 0.85


@both
def test_learning_sees_only_the_past_and_leaves_the_method_as_it_was(kind):
    method, X = fitted(kind), another_day(6)[0]
    before, whole, piecewise = method.logits(X), learner(method).logits(X), learner(method)
    assert_allclose(np.concatenate([piecewise.logits(X[:5]), piecewise.logits(X[5:])]), whole)
    assert_array_equal(method.logits(X), before)


def test_overlapping_windows_teach_no_faster_than_whole_ones():
    method, X = fitted(Tangent), another_day(5)[0]
    whole = learner(method).logits(X)
    assert_allclose(learner(method, 0.125).logits(X.repeat(8, axis=0))[7::8], whole, atol=1e-4)


def test_learning_follows_a_change_late_in_a_long_session():
    going, (X, y) = learner(fitted(Tangent)), another_day(150)
    going.logits(planted(400, seed=3)[0])
    assert np.mean(going.predict(X)[-60:] == y[-60:]) > 0.9


def test_learning_survives_flat_windows():
    going, (X, y) = learner(fitted(AutoMotor)), another_day()
    X[:3] = 0
    assert np.mean(going.predict(X)[-30:] == y[-30:]) > 0.9


def test_a_method_that_cannot_learn_says_so():
    method = fitted(CSP)
    with pytest.warns(NasionWarning, match="does not learn"):
        assert learner(method) is method
