import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import signal
from torch.testing import assert_close

from nasion.errors import Unsuited
from nasion.methods import RDN, ShallowConvNet
from nasion.methods.motor.rdn import stft
from nasion.methods.networks.layers import random_crops
from nasion.methods.networks.shallowconvnet import ShallowModule
from nasion.methods.networks.trainer import seeded
from tests.methods.motor.plain import PlainShallow, pairs
from tests.methods.motor.planted import planted


def test_outputs_and_gradients_equal_the_plain_twins():
    with seeded(0):
        ours, plain, batch = pairs()["shallowconvnet"]
        for weights in ours.parameters():
            torch.nn.init.normal_(weights, std=0.3)
    plain.load_state_dict(ours.state_dict())
    outputs = []
    for module in (ours, plain):
        module.double().dropout.eval()
        outputs.append(module(batch[:3].double()))
        outputs[-1].square().sum().backward()
    assert_close(*outputs)
    assert_close(*({key: value.grad for key, value in module.named_parameters()} for module in (ours, plain)))


def test_shallowconvnet_has_the_published_size():
    assert sum(weights.numel() for weights in ShallowModule(60, 128, 2, 128.0).parameters()) == 97_602


def test_a_long_window_gets_the_mean_logits_of_its_crops():
    with seeded(0):
        ours, plain, X = ShallowModule(4, 128, 3, 128.0).eval(), PlainShallow(4, 128, 3).eval(), torch.randn(2, 4, 163)
    plain.load_state_dict(ours.state_dict())
    crops = torch.stack([plain(X[..., start : start + 128]) for start in range(0, 36, 7)])
    assert_close(ours(X), crops.mean(dim=0), atol=1e-4, rtol=0)


def test_crops_are_unbroken_and_start_anywhere():
    batch = torch.arange(200 * 2 * 10).reshape(200, 2, 10)
    with seeded(0):
        shifts = random_crops(batch, 7) - batch[..., :7]
    assert (shifts == shifts[:, :1, :1]).all()
    assert shifts.unique().tolist() == [0, 1, 2, 3]


def test_stft_equals_scipys():
    X = planted(1)[0]
    hertz, _, expected = signal.stft(X, 128.0, nperseg=64, boundary=None)
    assert_allclose(stft(X, 128.0, hertz), expected * 32 / np.sqrt(24), atol=1e-3)


def test_the_papers_size_takes_a_training_step():
    X = np.random.default_rng(0).normal(size=(3, 16, 640))
    method = RDN(size="paper", epochs=1).fit(X, ["left", "relaxed", "right"])
    assert sum(array.size for name, array in method.state_.items() if name.endswith(("weight", "bias"))) == (
        pytest.approx(36e6, rel=0.02)
    )
    assert method.state_["input_shape"].prod() == 16 * 256 * 2
    assert method.state_["net.body.1.fusion.1.weight"].any()  # which starts at zero


@pytest.mark.parametrize("kind", [RDN, ShallowConvNet])
def test_three_classes_are_learnt_from_rank_deficient_windows(kind):
    X, y = planted(30, ("left", "right", "rest"), weak=0.2, seconds=4.0)
    X[:, 1:] -= X[:, 1:].mean(axis=1, keepdims=True)
    X[:, 0] = 0
    assert kind(epochs=25).fit(X[:60], y[:60]).score(X[60:], y[60:]) > 0.8


@pytest.mark.parametrize("kind", [RDN, ShallowConvNet])
@pytest.mark.parametrize(("sfreq", "seconds"), [(128.0, 0.25), (64.0, 1.0), (1000.0, 1.3)])
def test_one_channel_and_one_trial_a_class_at_any_rate_and_length(kind, sfreq, seconds):
    X, y = planted(1, sfreq=sfreq, seconds=seconds)
    assert np.isfinite(kind(sfreq=sfreq, epochs=1).fit(X[:, :1], y).predict_proba(X[:, :1])).all()


@pytest.mark.parametrize("kind", [RDN, ShallowConvNet])
def test_a_window_too_short_says_so(kind):
    with pytest.raises(Unsuited, match="Lengthen"):
        kind().fit(*planted(2, seconds=0.05))
