import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics

from nasion.evaluation.statistics.metrics import fold_metrics, information_transfer_rate, kappa
from nasion.evaluation.statistics.significance import fold_statistic, holm, paired_tests, subject_test, summarise
from nasion.methods.linear import fit_lda, linear_logits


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


@pytest.mark.parametrize("positive", [None, 1])
def test_the_null_is_that_of_permuting_whole_trials(positive):
    rng = np.random.default_rng(0)
    labels, trials = np.arange(30) % 3, np.arange(30).repeat(4)
    probabilities = rng.dirichlet(np.ones(3), 30)[trials] + rng.random((120, 3)) / 4
    evidence = [
        fold_statistic(rng.permutation(labels)[trials], probabilities.argmax(axis=1), probabilities, trials, positive)
        for _ in range(2000)
    ]
    scores = np.array([part.score for part in evidence])
    assert evidence[0].chance == pytest.approx(scores.mean(), abs=0.01)
    assert evidence[0].null_variance == pytest.approx(scores.var(), rel=0.1)
    assert np.mean([subject_test([part], part.score, 30)["p_value"] < 0.05 for part in evidence]) == pytest.approx(
        0.05, abs=0.02
    )


def test_cross_validated_noise_passes_one_time_in_twenty():
    rng, y, folds, passed = np.random.default_rng(0), np.arange(60) % 2, np.arange(60) // 20, []
    for _ in range(500):
        X, evidence = rng.normal(size=(60, 6)), []
        for held in (folds == fold for fold in range(3)):
            logits = linear_logits(fit_lda(X[~held], y[~held]), X[held])
            evidence.append(fold_statistic(y[held], logits.argmax(axis=1), logits, np.arange(20), None))
        passed.append(subject_test(evidence, np.mean([part.score for part in evidence]), 60)["p_value"] < 0.05)
    assert 0.015 < np.mean(passed) < 0.06


def test_intervals_cover_the_truth_and_do_not_shrink_with_copies_of_a_window():
    rng, true, covered = np.random.default_rng(0), np.arange(60) % 2, []
    for _ in range(400):
        predicted = np.where(rng.random(60) < 0.75, true, 1 - true)
        once, often = (
            fold_statistic(true.repeat(n), predicted.repeat(n), np.zeros((60 * n, 2)), np.arange(60).repeat(n), None)
            for n in (1, 9)
        )
        assert once == pytest.approx(often)
        test = subject_test([once], once.score, 60)
        covered.append(test["ci_low"] <= 0.75 <= test["ci_high"])
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)


def test_two_subjects_are_combined_by_their_trials():
    own = {"score": [0.6, 0.8], "ci_low": [0.57, 0.76], "ci_high": [0.63, 0.84], "p_value": [0.04, 0.001]}
    (row,) = summarise(pd.DataFrame(own).assign(method="a", chance=0.5)).itertuples()
    assert (row.ci_low, row.ci_high) == pytest.approx((0.675, 0.725))
    assert row.p_value == pytest.approx(stats.combine_pvalues(own["p_value"], "stouffer").pvalue)


def test_paired_tests_are_scipys_after_holm():
    values = np.random.default_rng(0).normal([0.6, 0.7, 0.72], 0.05, (8, 3))
    scores = pd.DataFrame(values, columns=list("abc")).rename_axis("subject").reset_index()
    table = paired_tests(scores.melt("subject", var_name="method", value_name="score"), "abc")
    raw = np.array([stats.ttest_rel(values[:, i], values[:, j]).pvalue for i, j in ((0, 1), (0, 2), (1, 2))])
    assert table["p_value"].tolist() == pytest.approx(holm(raw))
    assert holm(np.array([0.04, 0.01, 0.03])).tolist() == pytest.approx([0.06, 0.03, 0.06])
