"""The classical detectors, against dense algebra, pyRiemann and planted responses."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from nasion.dsp.rows import class_means, thinned_by_class
from nasion.methods import HDCA, SWFP, AutoERP, ToeplitzLDA, Xdawn
from nasion.methods.calibration import HeldOut
from nasion.methods.erp import toeplitz
from nasion.methods.erp.auto import _network_can_pay
from nasion.methods.erp.xdawn import xdawn_filters
from nasion.methods.state import dump, restore
from tests.methods.erp.planted import windows

every_detector = pytest.mark.parametrize("kind", [AutoERP, HDCA, SWFP, Xdawn, ToeplitzLDA])


def auc(method, X, y):
    return roc_auc_score(y, method.predict_proba(X)[:, 1])


def dense_toeplitz(X, y):
    """The paper's recipe on the full covariance: average each block diagonal, then taper."""
    n, n_channels, n_steps = X.shape
    residuals = (X - class_means(X, y)[y]).transpose(0, 2, 1).reshape(n, -1)
    full = (residuals.T @ residuals / n).reshape(n_steps, n_channels, n_steps, n_channels)
    rows = [
        [np.diagonal(full, j - i, 0, 2).mean(axis=-1) * (1 - abs(i - j) / n_steps) for j in range(n_steps)]
        for i in range(n_steps)
    ]
    return np.block(rows), residuals


def test_toeplitz_weights_solve_the_dense_system():
    X, y = windows(600, seconds=0.2, n_channels=4)
    X[:, 1, 2:] += X[:, 0, :-2]  # one channel leads another, so the blocks are not symmetric
    covariance, _ = dense_toeplitz(X, y)
    covariance = 0.9 * covariance + 0.1 * covariance.diagonal().mean() * np.eye(len(covariance))
    expected = np.linalg.solve(covariance, (X[y == 1].mean(axis=0) - X[y == 0].mean(axis=0)).T.ravel())
    weights = ToeplitzLDA(shrinkage=0.1).fit(X, y)._learn(X, y)[0]["weights"]
    assert_allclose((weights[1] - weights[0]).T.ravel(), expected, atol=1e-5)


def test_shrinkage_is_near_ledoit_and_wolfs():
    X, y = windows(300)
    amount = toeplitz._ledoit_wolf(*toeplitz.lag_covariances(X, y, class_means(X, y)), len(y))
    assert amount == pytest.approx(ledoit_wolf_shrinkage(dense_toeplitz(X, y)[1]), rel=0.1)


def test_structure_and_denoising_each_help_with_few_targets():
    X, y = windows(200, n_channels=24)
    test = windows(1000, n_channels=24, seed=1)
    plain = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.01).fit(X[..., ::2].reshape(len(X), -1), y)
    unstructured = roc_auc_score(test[1], plain.decision_function(test[0][..., ::2].reshape(1000, -1)))
    structured, denoised = (auc(ToeplitzLDA(sfreq=64, denoise=flag).fit(X, y), *test) for flag in (False, True))
    assert unstructured + 0.03 < structured < denoised - 0.03


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_xdawn_filters_are_pyriemanns():
    from pyriemann.spatialfilters import Xdawn as Reference

    X, y = windows(300)
    X -= X.mean(axis=-1, keepdims=True)
    ours = xdawn_filters(X, class_means(X, y), 1)[:, 0]
    theirs = Reference(nfilter=1).fit(X.astype(float), y).filters_
    assert_allclose(np.abs(np.sum(ours * theirs, axis=1)) / np.linalg.norm(ours, axis=1), 1, atol=1e-3)


def test_hdca_filters_are_discriminants_of_each_periods_mean():
    X, y = windows(2000, size=3)
    method = HDCA(sfreq=64, period=0.125)
    method.shape_ = (8, 48)
    filters = method._learn(X[..., :48], y)[0]["filters"]
    assert filters.shape == (1, 8, 6)
    expected = LinearDiscriminantAnalysis().fit(X[..., 24:32].mean(axis=-1), y).coef_[0]
    assert np.corrcoef(filters[0, :, 3], expected)[0, 1] > 0.999


def test_swfp_keeps_the_principal_components_of_the_weighted_course():
    from sklearn.decomposition import PCA

    from nasion.methods.erp.hdca import discriminants

    X, y = windows(300, seconds=0.5)
    projection = SWFP(components=3)._learn(X, y)[0]["projections"][2]
    expected = PCA(3).fit_transform(X[:, 2] * discriminants(X, y)[0, 2])
    assert_allclose(np.abs(np.corrcoef((X[:, 2] @ projection).T, expected.T).diagonal(3)), 1, atol=1e-6)


@every_detector
def test_probabilities_hold_at_rare_targets(kind):
    method = kind(sfreq=64, prior="training").fit(*windows(3000, 0.015, size=2, n_channels=4))
    X, y = windows(6000, 0.015, size=2, n_channels=4, seed=1)
    p, likely = method.predict_proba(X)[:, 1], method.predict_proba(X)[:, 1] > 0.1
    assert p.mean() == pytest.approx(0.015, rel=0.25)
    assert y[likely].mean() == pytest.approx(p[likely].mean(), abs=0.12)
    assert_array_equal(method.predict(X), p > 0.015)
    assert balanced_accuracy_score(y, method.predict(X)) > 0.8


@every_detector
def test_noise_gives_no_confidence(kind):
    method = kind(sfreq=64).fit(*windows(300, size=0))
    assert np.abs(method.predict_proba(windows(300, size=0, seed=1)[0]) - 0.5).mean() < 0.08


@every_detector
def test_three_classes(kind):
    method = kind(sfreq=64).fit(*windows(240, 0.6, size=3, n_classes=3))
    X, y = windows(240, 0.6, size=3, n_classes=3, seed=1)
    assert method.score(X, y) > 0.85


@every_detector
@pytest.mark.parametrize(
    "shape",
    [
        {"n": 40, "n_channels": 1},
        {"n": 40, "sfreq": 1000.0},
        {"n": 40, "seconds": 0.04},
        {"n": 20, "share": 0.05},
        {"n": 2, "share": 0.5},
        {"n": 36, "share": 0.9, "n_classes": 12},
    ],
    ids=str,
)
def test_odd_shapes(kind, shape):
    X, y = windows(**shape)
    method = kind(sfreq=shape.get("sfreq", 64)).fit(X, y)
    assert np.isfinite(method.adapt(X, y).predict_proba(np.concatenate([X, 0 * X]))).all()


def test_clipping_withstands_artifacts():
    X, y = windows(400)
    X[np.flatnonzero(y)[:3], 0, 10:20] += 500
    X[:, 0, 10:20] += 100 * (np.arange(400) % 10 == 0)[:, None]
    X[np.flatnonzero(y)[3:6], 4, 20:30] -= 100
    test = windows(500, seed=1)
    assert auc(ToeplitzLDA(sfreq=64).fit(X, y), *test) > auc(ToeplitzLDA(sfreq=64, clip=0).fit(X, y), *test) + 0.1


def test_adapting_uses_others_who_are_alike_and_drops_those_who_are_not():
    others = AutoERP(sfreq=64, epochs=0).fit(*windows(800))
    own, test = windows(60, seed=1), windows(600, seed=2)
    assert auc(others.adapt(*own), *test) > auc(AutoERP(sfreq=64).fit(*own), *test) + 0.05
    own, test = windows(300, seed=1, place=0), windows(600, seed=2, place=0)
    assert auc(others.adapt(*own), *test) > auc(AutoERP(sfreq=64).fit(*own), *test) - 0.02


def test_adapting_again_and_again_keeps_the_decoder_small():
    method = ToeplitzLDA(sfreq=64).fit(*windows(60))
    for seed in range(4):
        method = method.adapt(*windows(60, seed=seed))
    assert len(method.state_["factors"]) == 3


def test_the_network_joins_auto_given_enough_targets():
    (X, y), test = windows(400, 0.25), windows(300, seed=1)
    method = AutoERP(sfreq=64, epochs=6).fit(X, y)
    without = AutoERP(sfreq=64, epochs=0).fit(X, y)
    assert not without.fitted_network() and not AutoERP(sfreq=64).fit(X[:300], y[:300]).fitted_network()
    assert_allclose(method.logits(X), (2 * without.logits(X) + method.fitted_network().logits(X)) / 3, atol=1e-6)
    assert auc(method, *test) > 0.9
    restored = restore(AutoERP(sfreq=64), [0, 1], dump(method))
    assert_allclose(restored.predict_proba(X[:1]), method.predict_proba(X)[:1], atol=5e-6)
    assert auc(method.adapt(X[:60], y[:60]).fitted_network(), *test) > 0.7


@pytest.mark.parametrize(
    ("n_targets", "d_prime", "pays"),
    [(300, 1.8, True), (150, 2.5, False), (300, 1.0, False), (900, 1.0, True), (300, 4, False)],
)
def test_a_network_pays_with_many_targets_whose_response_is_neither_faint_nor_plain(n_targets, d_prime, pays):
    y = (np.arange(3000) % 6 == 0).astype(int)
    scores = np.outer(np.random.default_rng(0).normal(d_prime * y), [-1, 1])
    assert _network_can_pay(HeldOut(np.arange(3000), y, scores, True), n_targets) == pays


def test_thinning_the_nontargets_keeps_their_prior_and_reads_no_others():
    X, y = windows(8000, 0.015, size=2.5, n_channels=4)
    unused = np.setdiff1d(np.arange(len(y)), thinned_by_class(y, 2000))
    X[unused] = np.nan
    method = AutoERP(sfreq=64, prior="training").fit(X, y)
    p = method.predict_proba(windows(8000, 0.015, size=2.5, n_channels=4, seed=1)[0])[:, 1]
    assert len(unused) > 5000 and p.mean() == pytest.approx(0.015, rel=0.3)


def test_fitting_makes_no_large_copy():
    X, y = windows(3000, 0.02, sfreq=128, seconds=1, n_channels=24)
    tracemalloc.start()
    AutoERP().fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * X.nbytes  # one of the two is the scaled copy


def test_without_the_network_torch_is_not_loaded():
    script = (
        "import sys, numpy as np, nasion.explain.erp; from nasion.methods import AutoERP, HDCA, SWFP;"
        "AutoERP().fit(np.random.rand(20, 2, 16), np.arange(20) % 2); assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
