import numpy as np
import pytest
from numpy.testing import assert_allclose

from nasion.methods.base import Training
from nasion.methods.calibration import fit_blend, fit_platt, fit_temperature, held_out_scores


def paired(scores):
    return np.stack([np.zeros_like(scores), scores], axis=1)


def test_it_finds_the_likelihood_ratio_of_two_gaussians_whatever_the_prior():
    y = (np.arange(50_000) < 1500).astype(int)
    scores = np.random.default_rng(0).normal(2.0 * y)  # the log ratio is 2 * score - 2
    factors, bias = fit_platt(paired(10 * scores)[..., None], y)
    assert_allclose([10 * factors[0], bias[1] - bias[0]], [2, -2], rtol=0.05)


def test_a_useless_model_gets_no_say_and_a_reversed_one_is_not_turned_round():
    rng, y = np.random.default_rng(0), np.arange(4000) % 2
    factors, _ = fit_platt(paired(np.column_stack([rng.normal(y), rng.normal(0 * y), rng.normal(-y)])), y)
    assert factors[0] == pytest.approx(1, abs=0.1)
    assert (factors[1:] > 0).all() and (factors[1:] < 0.1).all()


def test_separated_classes_give_no_certainty():
    y = np.arange(20) % 2
    factors, bias = fit_platt(paired(2.0 * y - 1)[..., None], y)
    assert factors[0] + bias[1] - bias[0] == pytest.approx(np.log(11), abs=0.01)


def test_temperature_recovers_a_known_factor():
    y = np.arange(20_000) % 2
    x = np.random.default_rng(0).normal(2 * y - 1, 1)  # the true log odds are 2 x
    assert fit_temperature(np.column_stack([0 * x, 8 * x]), y) == pytest.approx(0.25, rel=0.05)


def test_a_blend_finds_a_threshold_that_ignores_how_common_the_classes_are():
    y = (np.arange(40_000) < 4000).astype(int)
    scores = np.random.default_rng(0).normal(2.0 * y)
    factors, bias = fit_blend(paired(scores)[..., None], y, np.ones(1), biased=[True, False])
    assert_allclose([factors[0], *bias], [2, 2, 0], rtol=0.05)


def test_no_window_is_scored_by_a_model_that_saw_its_trial():
    trials = np.arange(60) // 3
    fold = Training(np.zeros((60, 1, 1)), trials % 2, trials)

    def score(fit, held):
        assert not set(trials[fit]) & set(trials[held])
        return np.flatnonzero(held)

    held = held_out_scores(fold, score, 5)
    assert held.unseen and sorted(held.rows) == list(range(60)) and (held.scores == held.rows).all()
    assert len(held_out_scores(fold, score, 5, enough=13).rows) == 24


def test_a_class_with_one_window_stays_in_training_and_lone_windows_are_not_called_unseen():
    def score(fit, held):
        assert fit[0]
        return np.zeros(held.sum())

    assert 0 not in held_out_scores(Training(np.zeros((9, 1, 1)), np.array([2] + [0, 1] * 4)), score).rows
    assert not held_out_scores(Training(np.zeros((2, 1, 1)), np.arange(2)), score).unseen
