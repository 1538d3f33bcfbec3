import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from nasion.methods.linear import fit_lda, ledoit_wolf, linear_logits


def test_lda_without_shrinkage_is_scikit_learns():
    y = np.arange(300) % 3
    X = np.random.default_rng(0).normal(size=(300, 6)) + 0.4 * y[:, None]
    expected = LinearDiscriminantAnalysis(solver="lsqr").fit(X, y).predict_proba(X)
    assert_allclose(softmax(linear_logits(fit_lda(X, y, 0.0), X), axis=1), expected, atol=1e-4)


@pytest.mark.parametrize("shape", [(50, 8), (10, 40)])
def test_shrinkage_is_ledoit_and_wolfs(shape):
    X = np.random.default_rng(0).normal(size=shape) * np.arange(1, shape[1] + 1)
    X -= X.mean(axis=0)
    assert ledoit_wolf(X, X @ X.T) == pytest.approx(ledoit_wolf_shrinkage(X))
