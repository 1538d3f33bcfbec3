from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

from benchmarks.coverage import coverage
from nasion import Study
from nasion.evaluation.scoring import score
from nasion.evaluation.splits.folds import FoldPrediction
from nasion.evaluation.splits.schemes import make_folds
from nasion.evaluation.statistics.group import holm, mean_difference, mean_score, paired_tests, summarise
from nasion.evaluation.statistics.permutation import FoldAnswers, permutation_moments
from nasion.evaluation.statistics.subject import SubjectScore, assess, interval
from tests.support import codes, evaluate, simulated_study


def answers(n_right, n_trials=40, first=0):
    """A fold of two classes in turn, whose first trials are the right ones."""
    labels = np.arange(n_trials) % 2
    return FoldAnswers(labels, np.where(np.arange(n_trials) < n_right, labels, 1 - labels), first + np.arange(n_trials))


@pytest.mark.parametrize("is_auc", [False, True])
def test_scores_and_their_null_are_those_of_every_permutation_also_where_folds_share_trials(is_auc):
    rng, labels = np.random.default_rng(0), np.array([0, 1, 0, 1, 1, 0, 0])
    tested = [np.arange(7), np.arange(3, 7)]
    outputs = [rng.random(len(own)).round(1 if is_auc else 0) for own in tested]
    metric = metrics.roc_auc_score if is_auc else metrics.balanced_accuracy_score

    def total(order):
        return sum(metric(order[own], output) for own, output in zip(tested, outputs, strict=True))

    orders = [np.r_[a, b] for a in set(permutations(labels[:3])) for b in set(permutations(labels[3:]))]
    totals = np.array([total(order) for order in orders])
    folds = [FoldAnswers(labels[own], output, own) for own, output in zip(tested, outputs, strict=True)]
    assert permutation_moments(folds, labels, is_auc) == pytest.approx((total(labels) - totals.mean(), totals.var()))
    assert assess(folds, is_auc).score == pytest.approx(total(labels) / 2)


def test_one_fold_gets_wilsons_interval_however_many_windows_repeat_a_trial():
    once = answers(300, 400)
    often = FoldAnswers(*(part.repeat(9) for part in once))
    wilson = stats.binomtest(300, 400).proportion_ci(method="wilson")
    assert interval(assess([once], False)) == pytest.approx(wilson, abs=2e-4)
    assert interval(assess([often], False)) == pytest.approx(interval(assess([once], False)))


@pytest.mark.parametrize("n_folds", [1, 4, 12])
def test_twelve_targets_give_a_wide_interval_but_not_an_empty_one(n_folds):
    labels = (np.arange(1200) % 100 == 50).astype(int)
    perfect = np.arange(1200) % 100 / 100 + labels
    nearly = np.where(np.arange(1200) == 50, 0.505, perfect)  # one target is ranked in the middle
    for outputs, least, most in ((perfect, 0.8, 0.9), (nearly, 0.65, 0.85)):
        folds = [FoldAnswers(labels[own], outputs[own], own) for own in np.split(np.arange(1200), n_folds)]
        assert least < interval(assess(folds, True))[0] < most


def test_runs_that_disagree_widen_the_interval():
    alike, unlike = (
        interval(assess([answers(first, 400), answers(second, 400, 400)], False))
        for first, second in ((296, 294), (390, 200))
    )
    assert 0.68 < alike[0] < alike[1] < 0.79
    assert unlike[0] == 0.5 and unlike[1] > 0.975


def test_independent_subjects_get_scipys_tests_and_held_out_ones_wider_intervals():
    values = np.random.default_rng(0).normal([0.6, 0.7, 0.72], 0.05, (8, 3))
    scores = {
        name: {str(subject): SubjectScore(value, 0.5) for subject, value in enumerate(column)}
        for name, column in zip("abc", values.T, strict=True)
    }
    raw = np.array([stats.ttest_rel(values[:, i], values[:, j]).pvalue for i, j in ((0, 1), (0, 2), (1, 2))])
    assert paired_tests(scores, "abc", False)["p_value"].tolist() == pytest.approx(holm(raw))
    apart, held_out = (mean_score(list(scores["a"].values()), held_out) for held_out in (False, True))
    assert apart[1:3] == pytest.approx(tuple(stats.ttest_1samp(values[:, 0], 0.5).confidence_interval()), abs=1e-3)
    assert apart.p_value == pytest.approx(stats.ttest_1samp(values[:, 0], 0.5, alternative="greater").pvalue)
    assert held_out.ci_low < apart.ci_low and held_out.p_value > apart.p_value
    scores["a"]["0"] = SubjectScore(np.nan, 0.5)
    del scores["b"]["1"]
    assert dict(summarise(scores, False)[["method", "n_subjects"]].to_numpy()) == {"a": 7, "b": 7, "c": 8}
    assert paired_tests(scores, "abc", False)["n_subjects"].tolist() == [6, 7, 7]


def test_holm():
    assert holm(np.array([0.04, np.nan, 0.01, 0.03])) == pytest.approx([0.06, np.nan, 0.03, 0.06], nan_ok=True)


def test_few_or_equal_subjects_are_combined_by_their_trials():
    two = [assess([answers(n_right)], False) for n_right in (26, 30)]
    stouffer = stats.combine_pvalues([own.p_value for own in two], "stouffer").pvalue
    assert mean_score(two, False).p_value == pytest.approx(stouffer)
    assert 0.9 < mean_score([assess([answers(40)], False)] * 6, False).ci_low < 0.99


def test_one_subjects_paired_test_is_near_mcnemars():
    better, worse = ([assess([answers(n_right, 400)], False)] for n_right in (310, 300))
    assert mean_difference(better, worse, False).p_value == pytest.approx(stats.binomtest(10, 10).pvalue, abs=0.002)
    assert mean_difference(better, better, False).p_value == 1


@pytest.mark.parametrize(
    "design",
    [
        ("subject", "2 classes", "none"),
        ("run", "AUC, 12 targets", "strong"),
        ("session", "2 classes", "weak"),
        ("listed, PLNet's", "AUC, 80 targets", "none"),
    ],
    ids=str,
)
def test_intervals_cover_the_truth(design):
    """A part of the benchmark. With so few studies, a share errs by 0.01, so the limits are wider than there."""
    shares = coverage(*design, n_subjects=500)
    assert all(0.92 <= share <= 0.996 for share in shares.values()), shares


def test_a_protocol_that_tests_each_run_twice_gets_a_test_and_flashes_get_no_bit_rate():
    folds = [{"train": a, "test": [a % 3 + 1, (a + 1) % 3 + 1]} for a in (1, 2, 3)]
    study = simulated_study("erp", 1, 3, {"split": {"by": "run", "folds": folds}}, n_trials=120, strength=3)
    (row,) = evaluate(study, "hdca").scores.itertuples()
    assert (row.n_trials, row.n_windows) == (360, 720) and 0.5 < row.ci_low < row.score and row.p_value < 0.001
    assert np.isnan(row.itr)


@pytest.mark.parametrize(("n_trials", "split", "reason"), [(4, "run", "too few"), (12, "shuffled", None)])
def test_a_missing_test_has_its_true_reason(n_trials, split, reason):
    results = evaluate(simulated_study("attention", 1, 2, {"split": split}, n_trials=n_trials), "bandpower-lda")
    assert results.scores["p_value"].isna().all()
    messages = [warning["message"] for warning in results.warnings if warning["code"] == "too-few-trials"]
    assert [reason in message for message in messages] == ([True] if reason else [])


def test_folds_of_one_class_are_not_taken_for_too_few_trials():
    X, y = np.random.default_rng(0).normal(0, 10, (40, 4, 256)), np.arange(40) // 10 % 2
    study = Study.from_arrays(X, y, sfreq=128, unit="uV", paradigm="motor", run=np.arange(40) // 10, split="run")
    results = evaluate(study, "csp")
    assert "one-class-folds" in codes(results)
    assert "No fold tests two classes" in str(results.warnings) and "Record more" not in str(results.warnings)


@pytest.mark.parametrize("seed", range(16))
def test_any_design_gets_intervals_around_its_scores_or_a_reason(seed):
    """Rare and missing classes, trials of any length, and decoders that are constant, perfect or always wrong."""
    rng = np.random.default_rng(seed)
    n_subjects, n_trials, paradigm = rng.integers(2, 6), rng.integers(4, 40), ["erp", "motor"][seed % 2]
    trials = np.arange(n_subjects * 3 * n_trials)
    trials = trials.repeat(rng.integers(1, 4, len(trials)))
    labels = rng.choice(3, trials.max() + 1, p=rng.dirichlet([3, 3, 1]))[trials]
    names = {"subject": (trials // n_trials // 3).astype(str), "run": (trials // n_trials).astype(str), "session": "1"}
    table = pd.DataFrame(names | {"source": trials // n_trials, "trial": trials, "label": labels})
    folds = make_folds(table, ["run", "block", "subject", "shuffled"][seed // 2 % 4])[0]
    truth = np.eye(3)[labels]
    outputs = {
        "constant": 0 * truth,
        "perfect": truth,
        "wrong": 1 - truth,
        "noisy": truth + 3 * rng.random(truth.shape),
    }
    predictions = [
        FoldPrediction(name, fold, values[fold.test], values[fold.test].argmax(axis=1))
        for name, values in outputs.items()
        for fold in folds
    ]
    scores = score(predictions, table, SimpleNamespace(paradigm=paradigm, classes=["a", "target", "c"], length=1.0))
    assert set(scores.table["subject"][scores.table["p_value"].isna()]) == set(scores.untested)
    for rows in (scores.table.dropna(subset="ci_low"), scores.summary.dropna(subset="ci_low")):
        ends = np.column_stack([np.zeros(len(rows)), rows[["ci_low", "score", "ci_high"]], np.ones(len(rows))])
        assert (np.diff(ends) > -1e-9).all() and (rows["ci_high"] > rows["ci_low"]).all()
    assert (scores.table.query("method in ['constant', 'wrong']")["p_value"].dropna() > 0.05).all()
    assert scores.pairs["p_value"].between(0, 1).all()
