import copy
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from nasion import NasionWarning
from nasion.explain.emotion import anova, clip_entropy, describe, explain
from nasion.explain.specs import TrainingSet
from nasion.methods import ACTNN, DELinear
from tests.support import cut, simulated_study

BANDS = ["delta", "theta", "alpha", "beta", "gamma"]
TEMPORAL = {"T7", "T8"}


@cache
def planted(name):
    """A method fitted on four runs with gamma at T7 and T8, their windows, and its score on two more."""
    windows = cut(simulated_study("emotion", n_runs=6, strength=2.0, sfreq=128), name)
    early = windows.sources < 4
    method = windows.method.fit(windows.X[early], windows.y[early], windows.trials[early])
    train = replace(windows.training_set(), X=windows.X[early], y=windows.y[early], trials=windows.trials[early])
    return train, method, method.score(windows.X[~early], windows.y[~early])


def named(specs):
    for spec in specs:
        assert spec.values.shape == (len(spec.panels), len(spec.rows))
        assert np.isfinite(spec.values).all()
    return {spec.name: spec for spec in specs}


def top(spec, panel, count):
    return {spec.rows[row] for row in np.argsort(-spec.values[spec.panels.index(panel)])[:count]}


def randomised(method, seed):
    """With the values of each learnt array shuffled."""
    rng, method = np.random.default_rng(seed), copy.copy(method)
    learnt = {key: array for key, array in method.state_.items() if key == "weights" or key.startswith("net.")}
    method.state_ = method.state_ | {key: rng.permutation(a.ravel()).reshape(a.shape) for key, a in learnt.items()}
    return method


def test_entropy_by_class_shows_the_planted_gamma():
    specs = named(describe(planted("auto")[0]))
    assert top(specs["entropy-by-class"], "positive", 1) == {"gamma"}
    assert "gamma" in specs["entropy-on-the-scalp"].title
    assert top(specs["entropy-on-the-scalp"], "positive", 2) == TEMPORAL


@pytest.mark.parametrize("name", ["auto", "de-linear", "actnn"])
def test_the_pattern_finds_the_gamma_and_random_weights_lose_it(name):
    def finds(method):
        spec = named(explain(train, method))["entropy-pattern"]
        strong = spec.values[spec.panels.index("positive")].max() > 0.8
        return strong and "gamma" in spec.title and top(spec, "positive", 2) == TEMPORAL

    train, method, score = planted(name)
    assert score >= 0.9
    assert finds(method)
    assert sum(finds(randomised(method, seed)) for seed in range(10)) <= 1


def test_the_band_pattern_peaks_in_gamma():
    assert top(named(explain(*planted("auto")[:2]))["band-pattern"], "positive", 1) == {"gamma"}


def test_the_masks_point_at_temporal_gamma_and_random_weights_do_not():
    def finds(method):
        specs = named(explain(train, method))
        place = all(top(specs["spatial-mask"], name, 2) == TEMPORAL for name in method.classes_)
        return place, top(specs["spectral-mask"], "all classes", 1) == {"gamma"}

    train, method, _ = planted("actnn")
    assert finds(method) == (True, True)
    places, bands = np.sum([finds(randomised(method, seed)) for seed in range(10)], axis=0)
    assert places <= 1
    assert bands <= 5


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"parts": "temporal"}, ["entropy-pattern", "band-pattern"]),
        ({"input": "raw"}, ["spatial-mask", "entropy-pattern"]),
        ({"spatial_attention": False}, ["spectral-mask", "entropy-pattern"]),
    ],
)
def test_an_ablation_shows_the_masks_that_it_has(options, names):
    train = planted("auto")[0]
    train = replace(train, channels=["odd", *train.channels[1:]])
    with pytest.warns(NasionWarning, match="odd"):
        method = ACTNN(sfreq=128, channels=train.channels, epochs=1, **options).fit(train.X, train.y)
    assert list(named(explain(train, method))) == names


def test_supplied_features_and_many_classes():
    features, y = np.random.default_rng(0).normal(20, 0.1, (64, 3, 2, 5)), np.repeat(np.arange(32), 2).astype(str)
    features[y == "7", 1, :, 2] += 3
    train = TrainingSet(features.reshape(64, 3, 10), y, np.arange(64) // 2, 1.25, ["a", "b", "c"], 0.0)
    on_scalp = named(describe(train))["entropy-on-the-scalp"]
    assert (len(on_scalp.panels), "alpha" in on_scalp.title, top(on_scalp, "7", 1)) == (6, True, {"b"})
    assert len(named(explain(train, DELinear(supplied=True).fit(train.X, y)))["entropy-pattern"].panels) == 6
    assert_allclose(clip_entropy(train)[BANDS], features.reshape(32, -1, 5).mean(axis=1))


@pytest.mark.parametrize("amplitude", [10.0, 1e-6])
def test_a_clip_has_one_row_in_nats_without_its_context(amplitude):
    X = amplitude * np.random.default_rng(0).standard_normal((60, 8, 600))
    X[30:] *= 2
    X[..., :200] = 0
    train = TrainingSet(
        X, np.repeat(["sad", "glad"], 30), np.repeat([4, 5, 9], [15, 15, 30]), 200.0, list("abcdefgh"), -1.0
    )
    clips = clip_entropy(train)
    assert list(clips) == ["class", "clip", *BANDS]
    assert clips[["class", "clip"]].to_numpy().tolist() == [["sad", 4], ["sad", 5], ["glad", 9]]
    variances = 0.19 * (amplitude * np.array([1, 1, 2])) ** 2
    assert_allclose(clips["gamma"], 0.5 * np.log(2 * np.pi * np.e * variances), atol=0.04)
    assert list(clip_entropy(replace(train, X=X[:0], y=train.y[:0], trials=train.trials[:0]))) == list(clips)


def table(**classes):
    """Clips of each subject, whose classes are the letters of a string."""
    clips = pd.DataFrame(
        [(who, name) for who, names in classes.items() for name in names], columns=["subject", "class"]
    )
    clips[BANDS] = np.random.default_rng(0).standard_normal((len(clips), 5))
    clips["gamma"] += 2 * (clips["class"] == "a") + 10 * pd.factorize(clips["subject"])[0]
    return clips


def test_each_subject_gets_scipys_anova_over_clips():
    clips = table(ann="abcabcabca", bob="abba")
    found = anova(clips)
    assert list(found) == ["subject", "band", "F", "p_value", "n"]
    assert found["n"].tolist() == [10] * 5 + [4] * 5
    for row in found.itertuples():
        own = clips[clips["subject"] == row.subject]
        assert_allclose([row.F, row.p_value], stats.f_oneway(*(part for _, part in own.groupby("class")[row.band])))


def test_with_one_clip_of_two_classes_it_is_the_paired_t_test_across_subjects():
    clips = table(ann="ab", bob="ba", cy="ab", di="ab", lone="a")
    wide = clips.pivot(index="subject", columns="class").dropna()
    found = anova(clips)
    assert found[["subject", "n"]].to_numpy().tolist() == [["all", 4]] * 5
    for row in found.itertuples():
        paired = stats.ttest_rel(wide[row.band, "a"], wide[row.band, "b"])
        assert_allclose([row.F, row.p_value], [paired.statistic**2, paired.pvalue])


def test_with_three_classes_the_subjects_levels_are_taken_out():
    clips = table(ann="abc", bob="cab", cy="abc", di="bca")
    centred = clips["gamma"] - clips.groupby("subject")["gamma"].transform("mean")
    # Centring uses up 3 of the 9 degrees of freedom that scipy counts.
    expected = stats.f_oneway(*(part for _, part in centred.groupby(clips["class"]))).statistic * 6 / 9
    assert_allclose(anova(clips).iloc[4][["F", "p_value"]].tolist(), [expected, stats.f.sf(expected, 2, 6)])


@pytest.mark.parametrize("clips", [table(ann="ab"), table(ann="aa", bob="bb"), pd.DataFrame()])
def test_no_test_is_made_of_too_few_clips(clips):
    assert anova(clips).shape == (0, 5)
