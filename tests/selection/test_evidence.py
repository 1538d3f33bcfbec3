"""Evidence and stopping on scores whose law is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nasion.selection.flashes import FlashEvidence, ScoredFlashes, fit_flash_model
from nasion.selection.stopping import StoppingRule, posterior
from nasion.selection.tally import Tally, bits_per_attempt

N_KEYS = 6


def attempt(rng, goal, response=2.0, pull=0.0, carry=0.0, n_rounds=12):
    """Keys flash singly. The key after the goal draws ``pull`` of a response, and noise carries over."""
    flashed = np.concatenate([rng.permutation(N_KEYS) for _ in range(n_rounds)])
    noise = rng.normal(size=len(flashed))
    for place in range(1, len(noise)):
        noise[place] += carry * noise[place - 1]
    neighbour = (flashed == (goal + 1) % N_KEYS) & (goal < N_KEYS)
    scores = 5 + 3 * (noise + response * ((flashed == goal) + pull * neighbour))
    return ScoredFlashes(scores, np.arange(len(flashed), dtype=float), flashed == goal, flashed)


def outcome(model, flashes, rule):
    evidence = FlashEvidence(model, N_KEYS)
    for score, key, time in zip(flashes.scores, flashes.kinds, flashes.times, strict=True):
        if (early := rule.early(posterior(evidence.add(score, np.arange(N_KEYS) == key, time)))) is not None:
            return early
    return N_KEYS


@pytest.mark.parametrize("law", [{}, {"pull": 0.35}, {"carry": 0.5}], ids=["plain", "neighbour", "overlap"])
def test_early_selections_are_as_often_right_as_sure_says(law):
    rng = np.random.default_rng(0)
    model = fit_flash_model([attempt(rng, goal % N_KEYS, **law) for goal in range(24)])
    assert (model.distraction > 0) == ("pull" in law)
    goals = np.tile([0, N_KEYS], 120)
    outcomes = np.array([outcome(model, attempt(rng, goal, **law), StoppingRule(0.9, True)) for goal in goals])
    selects = outcomes < N_KEYS
    assert (outcomes == goals)[selects].mean() >= 0.9 and selects[goals == 0].mean() > 0.9


def test_a_close_repeat_is_expected_to_be_weaker():
    rng, record = np.random.default_rng(0), []
    for _ in range(30):
        targets = rng.random(80) < 0.2
        weak = targets & np.roll(targets, 1)
        record.append(
            ScoredFlashes(rng.normal(size=80) + 3 * targets - 2 * weak, np.arange(80) * 0.15, targets, targets * 1)
        )
    model, ratios = fit_flash_model(record), []
    for gap in (0.15, 5.0):
        evidence = FlashEvidence(model, 1)
        evidence.add(3.0, np.array([True]), 0.0)
        ratios.append(evidence.add(0.5, np.array([True]), gap)[0])
    assert ratios[0] > ratios[1] + 1  # a low score says less against the key


def test_no_key_is_as_likely_as_all_keys_together():
    assert_allclose(posterior(np.log([1.0, 3.0])), np.array([0.25, 0.75, 0.5]) / 1.5)
    assert_allclose(posterior(np.zeros(2), np.array([0.9, 0.1])), [0.45, 0.05, 0.5])


def test_bits_are_wolpaws():
    assert bits_per_attempt(Tally(10, 10), 8) == pytest.approx(3)
    assert bits_per_attempt(Tally(20, 9, 1), 2) == pytest.approx(0.531 / 2, abs=1e-3)
    assert bits_per_attempt(Tally(8, 1, 7), 8) == bits_per_attempt(Tally(), 8) == 0
