"""The training loop and the base of every network, on a linear model."""

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from torch import nn
from torch.nn.functional import cross_entropy

from nasion import InputError
from nasion.methods.base import estimator
from nasion.methods.networks import network, trainer
from nasion.methods.networks.layers import Dropout
from nasion.methods.networks.network import Network
from nasion.methods.networks.trainer import Recipe, max_norm, pick_device, seeded, train


@estimator
class Linear(Network):
    def _build(self, shape, n_classes):
        return nn.Sequential(nn.Flatten(), nn.Linear(int(np.prod(shape)), n_classes))


def noisy(n=120, every=2, size=1.0, n_times=4, seed=0):
    y = (np.arange(n) % every == 0).astype(int)
    X = np.random.default_rng(seed).standard_normal((n, 1, n_times), dtype=np.float32)
    X[:, 0, 0] += size * y
    return X, y


def trained(recipe, X, y, validation=None, limit=None):
    with seeded(0):
        layer = nn.Linear(X.shape[-1], 2)
        module = nn.Sequential(nn.Flatten(), max_norm(layer, limit) if limit else layer)
        return module, train(module, torch.from_numpy(X), y, recipe, validation)


@pytest.fixture
def rates(monkeypatch):
    """The learning rate at each step."""
    seen, make = [], trainer._optimizer

    def watched(module, recipe):
        optimizer = make(module, recipe)
        optimizer.register_step_pre_hook(lambda *_: seen.append(optimizer.param_groups[0]["lr"]))
        return optimizer

    monkeypatch.setattr(trainer, "_optimizer", watched)
    return seen


@pytest.fixture
def calls(monkeypatch):
    """The labels and inputs of each training, and its validation part."""
    seen = []

    def watched(module, inputs, y, recipe, validation, augment):
        seen.append((inputs, y, validation))
        return train(module, inputs, y, recipe, validation, augment)

    monkeypatch.setattr(network, "train", watched)
    return seen


def test_a_seed_repeats_a_fit_and_leaves_torchs_generator_alone():
    X, y = noisy()
    before = torch.get_rng_state()
    first, again, other, free = (Linear(epochs=2, random_state=seed).fit(X, y).logits(X) for seed in (1, 1, 2, None))
    assert torch.equal(before, torch.get_rng_state())
    assert_array_equal(first, again)
    assert not np.allclose(first, other) and not np.allclose(first, free)


@pytest.mark.parametrize("optimizer", ["adam", "adamw", "sgd"])
def test_a_rare_class_weighs_as_much_as_a_common_one(optimizer):
    X, y = noisy(2000, every=20, size=2)
    predicted = Linear(epochs=15, batch_size=256, learning_rate=0.1, optimizer=optimizer).fit(X, y).predict(X)
    assert_allclose([predicted[y == 1].mean(), 1 - predicted[y == 0].mean()], 0.84, atol=0.06)


def test_each_epoch_has_every_rare_window_and_a_new_draw_of_the_common_ones():
    y, seen = (np.arange(1000) % 50 == 0).astype(int), []
    inputs = torch.arange(1000.0)[:, None]
    with seeded(0):
        train(
            nn.Linear(1, 2), inputs, y, Recipe(3, 999, imbalance=4), augment=lambda batch: seen.append(batch) or batch
        )
    epochs = [set(batch[:, 0].int().tolist()) for batch in seen]
    assert [len(rows) for rows in epochs] == [100] * 3
    assert set.intersection(*epochs) >= set(range(0, 1000, 50)) and len(set.union(*epochs)) > 200


def test_drawing_leaves_the_classes_equally_likely():
    X, y = noisy(4000, every=40, size=2)
    predicted = Linear(epochs=40, learning_rate=0.03, imbalance=3).fit(X, y).predict(X)
    assert_allclose([predicted[y == 1].mean(), 1 - predicted[y == 0].mean()], 0.84, atol=0.06)


def test_early_stopping_keeps_the_best_epoch():
    X, y = noisy(60, n_times=40)
    held = noisy(60, n_times=40, seed=1)
    module, curves = trained(Recipe(200, learning_rate=0.05, patience=4), X, y, (torch.from_numpy(held[0]), held[1]))
    losses = curves["validation"]
    assert len(losses) == losses.argmin() + 5 < 200
    loss = cross_entropy(module(torch.from_numpy(held[0])), torch.from_numpy(held[1]))
    assert loss.item() == pytest.approx(losses.min())


def test_the_validation_part_is_the_last_stretch_or_the_last_whole_trials(calls):
    X, y = noisy(100)
    method = Linear(epochs=1, patience=1).fit(X, y)
    assert_array_equal(calls[0][0], method.scaled(X[:80]))
    assert_array_equal(calls[0][2][0], method.scaled(X[80:]))
    trials = np.arange(100) // 14
    Linear(epochs=1, patience=1).fit(X, trials % 2, trials)
    held = np.isin(method.scaled(X)[:, 0, 0], calls[1][2][0][:, 0, 0])
    assert set(trials[held]) == {6, 7} and not set(trials[~held]) & {6, 7}
    assert len(calls[1][1]) == np.sum(~held)


def test_a_protocols_validation_part_is_never_trained_on(calls):
    Linear(epochs=2, patience=1, calibrate=True).fit(*noisy(100), validation=noisy(30, seed=1))
    assert [(len(y), len(validation[1])) for _, y, validation in calls] == [(100, 30)]


def test_after_calibration_training_goes_on_with_every_window(calls):
    Linear(epochs=4, calibrate=True).fit(*noisy(100))
    assert [len(y) for _, y, _ in calls] == [80, 100]


def test_calibration_takes_away_an_overfitted_networks_confidence():
    (X, y), fresh = noisy(400, size=0, n_times=200), noisy(400, size=0, n_times=200, seed=1)[0]
    raw, calibrated = (Linear(epochs=20, learning_rate=0.03, calibrate=flag).fit(X, y) for flag in (False, True))
    assert np.abs(raw.predict_proba(fresh) - 0.5).mean() > 0.25
    assert np.abs(calibrated.predict_proba(fresh) - 0.5).mean() < 0.08


def test_cosine_warms_up_and_anneals(rates):
    trained(Recipe(50, learning_rate=1.0, schedule="cosine"), *noisy())
    peak = int(np.argmax(rates))
    assert len(rates) == 100 and peak == 10 and rates[peak] > 0.99
    assert (np.diff(rates[: peak + 1]) > 0).all() and (np.diff(rates[peak:]) < 0).all() and rates[-1] < 1e-3


def test_plateau_halves_the_rate_after_five_epochs_without_gain(rates):
    X, y = noisy(60, size=5)
    worsening = (torch.from_numpy(X), 1 - y)
    trained(Recipe(99, learning_rate=0.01, schedule="plateau", patience=12), X, y, worsening)
    assert rates == [0.01] * 6 + [0.005] * 5 + [0.0025] * 2


def test_max_norm_limits_each_outputs_weights():
    norms = [
        trained(Recipe(20, learning_rate=0.1), *noisy(size=3), limit=limit)[0][1].weight.norm(dim=1).detach()
        for limit in (None, 0.2)
    ]
    assert (norms[0] > 0.5).all()
    assert_allclose(norms[1], 0.2, rtol=1e-4)


def test_no_batch_holds_a_single_window():
    X, y = noisy(65)
    module = nn.Sequential(nn.Flatten(), nn.BatchNorm1d(4), nn.Linear(4, 2))
    for size in (1, 64):
        assert len(train(module, torch.from_numpy(X), y, Recipe(1, batch_size=size))["training"]) == 1


def test_divergence_names_its_cure():
    with pytest.raises(InputError, match="Lower learning_rate"):
        Linear(epochs=9, optimizer="sgd", learning_rate=1e38).fit(*noisy())


@pytest.mark.parametrize(("cuda", "mps", "expected"), [(1, True, "cuda"), (0, True, "mps"), (0, False, "cpu")])
def test_device_choice(monkeypatch, cuda, mps, expected):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: bool(cuda))
    monkeypatch.setattr(torch.cuda, "device_count", lambda: cuda)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)
    assert pick_device("auto").type == expected
    assert pick_device("cpu").type == "cpu"
    with pytest.raises(InputError, match="not present"):
        pick_device(f"cuda:{cuda}")


def test_dropout_drops_its_share_and_keeps_the_mean():
    with seeded(0):
        dropped = Dropout(0.25)(torch.ones(20_000))
    assert_allclose([(dropped == 0).float().mean(), dropped.mean()], [0.25, 1], atol=0.015)
    assert Dropout(0.25).eval()(torch.ones(100)).all()
