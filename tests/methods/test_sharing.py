import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

from nasion.methods import sharing as module
from nasion.methods.motor import tangent
from nasion.methods.sharing import forgetting, per_window, sharing
from tests.support import cut, evaluate, simulated_study


@pytest.fixture
def counted():
    """A shared function, and how many windows each of its calls really computed."""
    sizes = []

    @per_window
    def powers(X, exponent):
        sizes.append(len(X))
        return X**exponent

    with forgetting():
        yield powers, sizes


def test_a_window_is_computed_once_for_each_option_and_only_while_sharing(counted):
    (powers, sizes), X = counted, np.arange(24.0).reshape(6, 4)
    with sharing():
        powers(X[:4], 2)[:] = 0  # a caller may change its result
        assert_array_equal(powers(X[::-1], 2), X[::-1] ** 2)
        assert_array_equal(powers(X, 3), X**3)
    powers(X, 2)
    assert sizes == [4, 2, 6, 6]


def test_what_was_used_longest_ago_makes_room(counted, monkeypatch):
    (powers, sizes), X = counted, np.arange(24.0).reshape(6, 4)
    monkeypatch.setattr(module, "_MOST_BYTES", X[:3].nbytes)
    with sharing():
        for part in (X, X[3:], X[:3]):
            assert_array_equal(powers(part, 2), part**2)
    assert sizes == [6, 3]


@pytest.mark.parametrize("paradigm", ["motor", "attention", "emotion"])
def test_a_fold_is_the_same_whatever_was_fitted_before_it(paradigm):
    small = {"n_trials": 8} if paradigm == "motor" else {"lasts": 6.0, "every": 7.0}
    windows = cut(simulated_study(paradigm, 3, 1, **small), "auto")
    X, y, people, train = windows.X, windows.y, windows.sources, windows.sources < 2
    alone = clone(windows.method).fit(X[train], y[train], people[train]).predict_proba(X[~train])
    with forgetting(), sharing():
        clone(windows.method).fit(X, y, people)  # this has seen the test subject's labels
        after = clone(windows.method).fit(X[train], y[train], people[train]).predict_proba(X[~train])
    assert_array_equal(after, alone)


def test_an_evaluation_recentres_each_subject_once_and_keeps_nothing(monkeypatch):
    sizes, mean = [], tangent._mean
    monkeypatch.setattr(tangent, "_mean", lambda C: sizes.append(len(C)) or mean(C))
    evaluate(simulated_study("motor", 5, 1, keys={"split": "subject"}, n_trials=8), "auto")
    assert 5 <= sizes.count(max(sizes)) <= 10  # and not 20; the folds' scales may round to two powers
    assert not module._store._arrays
