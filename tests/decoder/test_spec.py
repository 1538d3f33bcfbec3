"""However a method is asked for, it is the same method."""

import json

import mne
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import LinearSVC
from torch import nn

import nasion
from nasion import InputError, NasionWarning, Study
from nasion.methods import CCA, CSP, FBCSP, HDCA, EEGNet
from nasion.methods.networks.user_network import reset_weights
from nasion.simulate.studies import simulate
from tests.support import codes, cut, evaluate, simulated_study


def probabilities(results, name):
    return results.predictions.query("method == @name").filter(regex="^p_").to_numpy()


def noise(n=40, share=0.5, n_channels=4, **keys):
    rng = np.random.default_rng(0)
    X, y = 10 * rng.normal(size=(n, n_channels, 128)), rng.permutation(np.arange(n) < share * n).astype(int)
    return X, y, Study.from_arrays(X, y, sfreq=128, unit="uV", paradigm="motor", **keys)


@pytest.mark.parametrize(
    ("paradigm", "name", "kind", "option", "split"),
    [
        ("motor", "eegnet", EEGNet, {"epochs": 1}, "run"),
        ("ssvep", "cca", CCA, {"harmonics": 3}, "run"),
        ("erp", "hdca", HDCA, {"period": 0.1}, "adapt"),
    ],
)
def test_every_way_to_ask_gives_the_same_result(paradigm, name, kind, option, split):
    keys = {"seed": 3, "split": split, "options": {"renamed": option, "alias": {"method": name} | option}}
    study = simulated_study(paradigm, 1 + (split == "adapt"), keys=keys, n_trials=60 if paradigm == "erp" else 12)
    grid = {key: [value] for key, value in option.items()}
    asked = {
        "renamed": name,
        "alias": "alias",
        "object": kind(**option),
        "pipeline": make_pipeline(FunctionTransformer(), kind(**option)),
        "search": GridSearchCV(kind(), grid, cv=2),
        "both": GridSearchCV(
            Pipeline([("last", "passthrough"), ("method", kind())]), {"method": [kind(**option)]}, cv=2
        ),
    }
    results = evaluate(study, asked)
    plain = evaluate(
        simulated_study(
            paradigm,
            1 + (split == "adapt"),
            keys=keys | {"options": {name: option}},
            n_trials=60 if paradigm == "erp" else 12,
        ),
        name,
    )
    assert "assumed-rate" not in codes(results)
    for way in asked:
        assert_allclose(probabilities(results, way), probabilities(plain, name), atol=1e-6, err_msg=way)


def test_an_objects_own_options_stand_even_at_their_defaults_and_it_is_left_untouched(tmp_path):
    mine = EEGNet(epochs=1, dropout=0.25, random_state=0)
    before = mine.get_params()
    evaluate(noise(seed=7)[2], {"mine": mine, "left": EEGNet(epochs=1)}, out=tmp_path)
    ran = json.loads((tmp_path / "run.json").read_text())["methods"]
    used = {name: (facts["options"]["dropout"], facts["options"]["random_state"]) for name, facts in ran.items()}
    assert used == {"mine": (0.25, 0), "left": (0.5, 7)} and mine.get_params() == before


def test_a_second_name_starts_from_the_firsts_options_and_makes_a_decoder(tmp_path):
    options = {"fbcsp": {"pairs": 1, "features": 2}, "Wide": {"method": "fbcsp", "features": 3}}
    study = noise(methods=["Wide", "fbcsp"], options=options)[2]
    wide = cut(study, "Wide").method
    assert (wide.pairs, wide.features) == (1, 3)
    nasion.train(study).save(tmp_path / "wide.nasion")
    assert nasion.load(tmp_path / "wide.nasion").model.method.features == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mine": {"method": "cps"}}, 'Did you mean "csp"'),
        ({"auto": {"method": "csp"}}, "is taken"),
        ({"mine": {"pairs": 1}}, 'add method="NAME"'),
        ({"mine": {"method": "cca"}}, "for flickers"),
    ],
)
def test_a_wrong_second_name_is_explained(options, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(noise(options=options)[2], "csp")


def test_another_paradigms_method_runs_and_is_drawn(tmp_path):
    results = evaluate(simulated_study("attention", strength=2), ["tangent", "de-linear"], out=tmp_path)
    assert (results.scores["score"] > 0.7).all() and "no-picture" not in codes(results)


def test_steps_before_a_method_may_change_its_channels_and_rate():
    halved = FunctionTransformer(lambda X: X[:, :3, ::2])
    study = simulated_study("motor", n_trials=12)
    assert "assumed-rate" in codes(evaluate(study, [make_pipeline(halved, FBCSP())]))
    assert "assumed-rate" not in codes(evaluate(study, [make_pipeline(halved, FBCSP(sfreq=128))]))


def test_methods_in_an_ensemble_get_the_rate_and_the_flickers():
    study = simulated_study("ssvep", strength=2, n_trials=12)
    voting = VotingClassifier([("few", CCA(harmonics=1)), ("more", CCA())], voting="soft")
    ensemble, alone = evaluate(study, [voting, "cca"]).scores["score"]
    assert ensemble > alone - 0.1 > 0.5


def test_a_searchs_shuffled_splits_follow_the_studys_seed():
    search = GridSearchCV(LogisticRegression(), {"C": [1e-4]}, cv=KFold(2, shuffle=True))
    assert nasion.train(noise(seed=5)[2], search).model.method.final_.cv.random_state == 5
    assert search.cv.random_state is None


class Stub(ClassifierMixin, BaseEstimator):
    """Gives no scores, and may hold a module, as skorch's classifiers do."""

    def __init__(self, module=None):
        self.module = module

    def fit(self, X, y):
        return self

    def predict(self, X):
        return np.zeros(len(X), int)


def test_a_module_inside_a_classifier_is_reset_too():
    module = nn.Linear(4, 2)
    fresh = nasion.train(noise()[2], Stub(module)).model.method.final_.module
    assert not torch.equal(fresh.weight, module.weight)


def test_epochs_give_their_rate_and_only_their_eeg():
    raw = simulate("motor", 1, 1, strength=2)
    events, _ = mne.events_from_annotations(raw, verbose="error")
    raw.add_channels(
        [mne.io.RawArray(0 * raw.times[None], mne.create_info(["STI"], 256, "stim"), verbose="error")],
        force_update_info=True,
    )
    epochs, y = mne.Epochs(raw, events, tmin=0.5, tmax=2.5, baseline=None, preload=True, verbose="error"), events[:, 2]
    X = epochs.get_data("eeg")
    method, expected = FBCSP().fit(epochs, y), FBCSP(sfreq=256).fit(X, y).predict_proba(X)
    assert (method.sfreq, method.tmin, method.channels) == (256, 0.5, epochs.ch_names[:-1])
    assert_array_equal(method.predict_proba(epochs.copy().reorder_channels(epochs.ch_names[::-1])), expected)
    assert_array_equal(cross_val_score(FBCSP(), epochs, y, cv=2), cross_val_score(FBCSP(sfreq=256), X, y, cv=2))
    with pytest.raises(InputError, match="at 128 Hz"):
        method.predict(epochs.resample(128, verbose="error"))


def test_a_fit_without_a_rate_works_as_at_128_hz_and_warns(recwarn):
    X, y, _ = noise()
    expected = FBCSP(sfreq=128).fit(X, y).predict_proba(X)
    assert not recwarn
    with pytest.warns(NasionWarning, match="no sfreq"):
        assert_array_equal(GridSearchCV(FBCSP(), {"pairs": [2]}, cv=2).fit(X, y).predict_proba(X), expected)


class Bare(nn.Module):
    def __init__(self):
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(512, 2))

    def forward(self, x):
        return x.flatten(1) @ self.weight


@pytest.mark.parametrize("make", [lambda: nn.Sequential(nn.Flatten(), nn.Linear(512, 2)), Bare])
def test_a_module_that_has_learnt_the_noise_by_heart_is_reset_unless_pretrained(make):
    options = {"fresh": {"epochs": 1}, "kept": {"epochs": 1, "pretrained": True}}
    (X, y, study), module = noise(100, band=[0, 57], line=False, options=options), make()
    optimizer = torch.optim.Adam(module.parameters(), 0.05)
    for _ in range(50):
        optimizer.zero_grad()
        nn.functional.cross_entropy(module(torch.tensor(X / 10).float()), torch.tensor(y)).backward()
        optimizer.step()
    before = torch.nn.utils.parameters_to_vector(module.parameters())
    fresh, kept = evaluate(study, {"fresh": module, "kept": module}).scores["score"]
    assert fresh < 0.65 and kept > 0.8
    assert torch.equal(before, torch.nn.utils.parameters_to_vector(module.parameters()))


def test_resetting_reaches_statistics_and_wrapped_weights_and_names_what_it_keeps():
    wrapped = nn.utils.parametrizations.weight_norm(nn.Linear(4, 4))
    module = nn.Sequential(nn.BatchNorm1d(4), wrapped, nn.Linear(4, 2).requires_grad_(False))
    module(torch.randn(8, 4) + 5)
    before = [layer.weight.clone() for layer in module]
    with pytest.warns(NasionWarning) as caught:
        reset_weights(module)
    assert [warning.message.code for warning in caught] == ["reset-weights", "kept-weights"]
    assert not module[0].running_mean.any() and torch.equal(module[2].weight, before[2])
    assert module[1].weight.isfinite().all() and not torch.allclose(module[1].weight, before[1])


@pytest.mark.parametrize(
    "classifier",
    [
        LogisticRegression(),
        LogisticRegression(class_weight="balanced"),
        LinearSVC(),
        RandomForestClassifier(20, min_samples_leaf=10),
    ],
    ids=["logistic", "already balanced", "svm", "forest"],
)
def test_a_users_classifier_weighs_rare_and_common_classes_equally(classifier):
    X, y, _ = noise(800, share=0.1, n_channels=1)
    X += 5 * y[:, None, None] * np.sin(2 * np.pi * 5 * np.arange(128) / 128)
    wave = FunctionTransformer(
        lambda X: (
            np.fft.rfft(X[:, 0])[:, 5:6].view(float) / 500 + np.random.default_rng(len(X)).normal(0, 0.4, (len(X), 2))
        )
    )
    study = Study.from_arrays(X, y, sfreq=128, unit="uV", paradigm="erp")
    scores = evaluate(study, [make_pipeline(wave, classifier)]).scores.iloc[0]
    assert scores["tpr"] > 0.5 and scores["fpr"] < 0.4


def test_a_classifier_that_cannot_be_evened_out_is_named():
    assert "unequal-classes" in codes(evaluate(noise(60, share=0.25)[2], [Stub()]))


@pytest.mark.parametrize("missing", [np.nan, None, ""])
@pytest.mark.parametrize("argument", ["y", "subject"])
def test_from_arrays_refuses_a_missing_value(argument, missing):
    X, y, _ = noise()
    given = {"y": y, argument: [missing, *y[1:]]}
    with pytest.raises(InputError, match=f"{argument} has no value for 1 trial, the first at index 0"):
        Study.from_arrays(X, sfreq=128, paradigm="motor", **given)


def test_from_arrays_takes_any_class_name_and_a_read_table():
    X, y, _ = noise()
    study = Study.from_arrays(X, np.where(y, "step", "reject"), sfreq=128, paradigm="motor", read={"unit": "uV"})
    assert nasion.train(study, CSP()).classes == ["reject", "step"]
    with pytest.raises(InputError, match="sfreq itself"):
        Study.from_arrays(X, y, sfreq=128, paradigm="motor", read={"sfreq": 250})
