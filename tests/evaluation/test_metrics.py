import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics

from nasion.evaluation.statistics.metrics import fold_metrics, information_transfer_rate, kappa


@given(st.integers(0, 999), st.integers(2, 5))
def test_metrics_are_scikit_learns(seed, n_classes):
    rng = np.random.default_rng(seed)
    true = np.r_[np.arange(n_classes), rng.integers(n_classes, size=60)]
    probabilities = rng.dirichlet(np.ones(n_classes), len(true)).round(1)
    predicted, names = probabilities.argmax(axis=1), [str(label) for label in range(n_classes)]
    expected = {
        "accuracy": metrics.accuracy_score(true, predicted),
        "balanced_accuracy": metrics.balanced_accuracy_score(true, predicted),
        "kappa": metrics.cohen_kappa_score(true, predicted),
        "f1": metrics.f1_score(true, predicted, average="macro"),
        "auc": metrics.roc_auc_score(np.eye(n_classes)[true], probabilities),
        "precision_1": metrics.precision_score(true == 1, predicted == 1, zero_division=0),
    }
    ours = fold_metrics(true, predicted, probabilities, names, None)
    assert {name: ours[name] for name in expected} == pytest.approx(expected)
    expected = {
        "auc": metrics.roc_auc_score(true == 1, probabilities[:, 1]),
        "average_precision": metrics.average_precision_score(true == 1, probabilities[:, 1]),
        "f1": metrics.f1_score(true == 1, predicted == 1),
        "tpr": metrics.recall_score(true == 1, predicted == 1),
        "fpr": 1 - metrics.recall_score(true != 1, predicted != 1),
    }
    ours = fold_metrics(true, predicted, probabilities, names, 1)
    assert {name: ours[name] for name in expected} == pytest.approx(expected)


def test_kappa_of_the_residual_dense_networks_confusion_matrix():
    assert kappa(np.array([[267, 8, 23], [6, 272, 21], [39, 9, 251]])) == pytest.approx(0.8225, abs=5e-5)


def test_information_transfer_rate():
    assert information_transfer_rate(1.0, 4, 2.0) == 60
    assert information_transfer_rate(0.9, 2, 60.0) == pytest.approx(1 - stats.entropy([0.9, 0.1], base=2))
    assert information_transfer_rate(0.2, 4, 1.0) == 0
