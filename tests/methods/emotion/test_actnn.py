import numpy as np
import pytest
import torch
from torch.testing import assert_close

from nasion import NasionWarning
from nasion.errors import Unsuited
from nasion.methods import ACTNN
from nasion.methods.emotion.actnn_layers import ACTNNModule
from tests.methods.emotion.plain import pairs, twin

CHANNELS = ["T7", "Cz", "T8", "Oz"]


def random_module(depth=5):
    torch.manual_seed(0)
    module = ACTNNModule(depth, 3).eval()
    with torch.no_grad():
        for weights in module.parameters():
            weights += 0.05 * torch.randn_like(weights)
    return module


def windows(n_channels=4):
    """At 100 Hz; the second class has a 40 Hz rhythm of fixed phase in the first channel."""
    X, y = np.random.default_rng(0).standard_normal((64, n_channels, 200)), np.arange(64) % 2
    X[y == 1, 0] += 2 * np.sin(2 * np.pi * 40 * np.arange(200) / 100)
    return X, y


@pytest.mark.parametrize(("depth", "n_seconds"), [(5, 2), (5, 1), (40, 7)])
def test_outputs_and_gradients_equal_the_plain_layers(depth, n_seconds):
    ours = random_module(depth)
    grids = torch.randn(6, n_seconds, depth, 9, 9, requires_grad=True)
    outputs = [module(grids) for module in (ours, twin(ours, depth, 3).eval())]
    assert_close(*outputs, atol=2e-5, rtol=1e-4)
    assert_close(*(torch.autograd.grad(output.square().sum(), grids)[0] for output in outputs), atol=2e-5, rtol=1e-3)


def test_the_timed_pair_is_the_same_network():
    ours, plain, batch = pairs()["ACTNN"]
    assert_close(ours.eval()(batch), plain.eval()(batch), atol=2e-5, rtol=1e-4)
    assert sum(map(torch.numel, ours.parameters())) == sum(map(torch.numel, plain.parameters()))


@torch.no_grad()
def test_each_second_is_a_token_that_attends_to_the_others():
    module, grids = random_module(), torch.randn(1, 4, 5, 9, 9)
    changed = torch.cat([torch.randn(1, 1, 5, 9, 9), grids[:, 1:]], dim=1)
    assert module.tokens(grids).shape == (1, 4, 96)
    assert (module.tokens(grids) - module.tokens(changed))[0, 3].abs().max() > 0.01
    for layer in module.encoder:  # with uniform attention the first second still counts, but differently
        layer.query_key_value.weight[: 2 * 96] = 0
    assert (module.tokens(grids) - random_module().tokens(grids)).abs().max() > 0.01
    for layer in module.encoder:
        layer.merge.weight.zero_()
    assert_close(module.tokens(grids)[0, 3], module.tokens(changed)[0, 3])


@pytest.mark.parametrize(("hertz", "band"), [(6, 1), (40, 4)])
def test_the_spectral_gate_opens_for_the_band_that_matters(hertz, band):
    X, y = np.random.default_rng(0).standard_normal((128, 4, 200)), np.arange(128) % 2
    X[y == 1, :2] += np.sin(2 * np.pi * hertz * np.arange(200) / 100)
    mask = ACTNN(sfreq=100, channels=CHANNELS, epochs=20).fit(X, y).attention_masks(X)["spectral"]
    assert mask.mean(axis=0).argmax() == band
    assert np.ptp(mask.mean(axis=0)) > 0.05
    assert mask[:, band].std() > 0  # it depends on the window too


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ({"spatial_attention": False}, "spectral convolutions project encoder"),
        ({"spectral_attention": False}, "spatial convolutions project encoder"),
        ({"spatial_attention": False, "spectral_attention": False}, "convolutions project encoder"),
        ({"parts": "convolution"}, "spatial spectral convolutions"),
        ({"parts": "temporal"}, "project encoder"),
        ({"input": "raw"}, "spatial spectral convolutions project encoder"),
    ],
)
def test_each_ablation_has_its_parts_and_learns(options, parts):
    X, y = windows()
    method = ACTNN(sfreq=100, channels=CHANNELS, epochs=30, **options).fit(X[:32], y[:32])
    assert {name.split(".")[0] for name in method.module().state_dict()} == {*parts.split(), "classifier"}
    assert set(method.attention_masks(X)) == {"spatial", "spectral"} & set(parts.split())
    assert method.state_["input_shape"].tolist() == [2, 100 if "input" in options else 5, 9, 9]
    assert method.score(X[32:], y[32:]) > 0.8


def test_a_channel_without_a_place_is_left_out_with_a_warning():
    X, y = windows()
    with pytest.warns(NasionWarning, match="no place is known for ch4.*channel_names"):
        method = ACTNN(sfreq=100, channels=["T7", "Cz", "T8", "ch4"], epochs=1).fit(X, y)
    assert np.array_equal(method.predict_proba(X * np.array([1, 1, 1, 50])[:, None]), method.predict_proba(X))
    assert np.isnan(method.attention_masks(X)["spatial"][0]).tolist() == [False, False, False, True]


@pytest.mark.parametrize(("channels", "message"), [(None, "no names"), (["Fpz"], "means little")])
def test_it_runs_without_names_or_with_one_channel_and_says_so(channels, message):
    X, y = windows(1 if channels else 90)
    with pytest.warns(NasionWarning, match=message):
        assert ACTNN(sfreq=100, channels=channels, epochs=1).fit(X, y).predict(X).shape == y.shape


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": ["T7", "T8", "a", "b"]}, "none is known for a and b.*channel_names"),
        ({"input": "raw", "supplied": True}, "needs a signal"),
        ({"input": "raw", "smoothing": 1}, "smoothing = 0"),
        ({"smoothing": 2}, "leaves no window"),
    ],
)
def test_what_cannot_run_is_refused_with_a_cure(options, message):
    with pytest.raises(Unsuited, match=message):
        ACTNN(**{"sfreq": 100, "channels": CHANNELS} | options).fit(*windows())
