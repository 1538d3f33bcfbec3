import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyClassifier

from nasion import InputError, Study
from nasion.evaluation.checks.confidence import check_confidence
from nasion.evaluation.checks.order import bunching
from nasion.simulate.studies import simulate, study_keys
from tests.support import codes, evaluate, simulated_study

DOUBTS = {"duplicate-recording", "class-follows-time", "frequency-mismatch", "artifact-driven", "leaky-split"}
QUICK = {"ssvep": "fbcca", "erp": "toeplitz-lda", "motor": "csp", "attention": "bandpower-lda", "emotion": "de-linear"}


def about(results, code):
    return [warning["subject"] for warning in results.warnings if warning["code"] == code]


@pytest.mark.parametrize("paradigm", QUICK)
def test_a_sound_study_raises_no_doubt(paradigm):
    assert not codes(evaluate(simulated_study(paradigm, 2, 3), [QUICK[paradigm]])) & DOUBTS


def test_at_chance_names_only_the_subject_without_a_signal():
    recordings = {s: [simulate("motor", s, run, strength=s - 1) for run in (1, 2, 3)] for s in (1, 2)}
    assert about(evaluate(Study(recordings, **study_keys("motor")), ["csp"]), "at-chance") == ["1"]


def test_one_recording_a_class_is_too_few_trials_and_follows_time():
    recordings = [
        {"data": simulate("attention", subject, run, n_trials=2), "subject": subject, "label": label}
        for subject in (1, 2, 3)
        for run, label in enumerate(["rest", "attentive"])
    ]
    results = evaluate(Study(recordings, **study_keys("attention")), ["bandpower-lda"])
    assert about(results, "too-few-trials") == about(results, "class-follows-time") == ["1", "2", "3"]
    assert results.scores["p_value"].isna().all() and "at-chance" not in codes(results)


def test_shuffled_is_labelled_and_the_leak_free_score_stands_beside_it():
    leaky = evaluate(simulated_study("emotion", keys={"split": "shuffled"}), ["de-linear"])
    honest = evaluate(simulated_study("emotion", keys={"split": "trial"}), ["de-linear"])
    assert "leaky-split" in codes(leaky) and leaky.predictions["fold"].nunique() == 10
    assert leaky.scores["leak_free_score"].tolist() == honest.scores["score"].tolist()


def test_a_copy_is_found_in_another_format_cropped_and_reordered(tmp_path):
    first, second = simulate("motor", 1, 1), simulate("motor", 1, 2)
    first.copy().crop(20, 120 - 1 / 256).reorder_channels(first.ch_names[::-1]).export(
        tmp_path / "copy.edf", verbose="error"
    )
    with pytest.raises(InputError, match=r"hold the same samples \[duplicate-recording\]"):
        evaluate(Study([first, second, tmp_path / "copy.edf"], **study_keys("motor")), ["csp"])
    apart = Study({1: [first, second], 2: [tmp_path / "copy.edf", simulate("motor", 2, 1)]}, **study_keys("motor"))
    assert "duplicate-recording" in codes(evaluate(apart, ["csp"]))


def test_the_same_trials_in_another_order_are_found():
    X, y = np.random.default_rng(0).normal(0, 20, (40, 4, 256)), np.arange(40) % 2
    study = Study.from_arrays(
        np.r_[X, X[::-1]], np.r_[y, y[::-1]], sfreq=256, run=np.arange(80) // 40, paradigm="motor"
    )
    with pytest.raises(InputError, match="duplicate-recording"):
        evaluate(study, ["csp"])


def test_a_class_that_fills_whole_folds_gains_nothing_and_follows_time():
    y = np.array(list("ab" * 12 + "c" * 36))
    X = np.random.default_rng(0).normal(0, 20, (60, 4, 256))
    study = Study.from_arrays(X, y, sfreq=256, run=np.arange(60) // 12, paradigm="motor")
    results = evaluate(study, [DummyClassifier()])
    assert results.scores["score"][0] == pytest.approx(1 / 3) and "class-follows-time" in codes(results)


def test_bunched_orders_and_sound_ones():
    assert bunching(np.arange(32) < 8) < 1e-5
    assert bunching((np.arange(32) > 10) & (np.arange(32) < 19)) < 1e-5
    assert bunching(np.arange(32) % 4 == 0) == 1
    rng = np.random.default_rng(0)
    assert np.mean([bunching(rng.permutation(np.arange(24) < 8)) < 0.01 for _ in range(2000)]) < 0.01


def test_swapped_frequencies():
    frequencies = study_keys("ssvep")["frequencies"] | {"11Hz": 13.25, "13Hz": 11.25}
    results = evaluate(simulated_study("ssvep", 2, keys={"frequencies": frequencies}), ["cca"])
    assert any('"11Hz" fits 11.25 Hz' in warning["message"] for warning in results.warnings)
    assert "frequency-mismatch" not in codes(evaluate(simulated_study("ssvep", 4, strength=0), ["cca"]))


@pytest.mark.parametrize("kind", ["Eye", "Muscle"])
def test_planted_artifacts(kind):
    raws, rng = [simulate("attention", 1, run, strength=0) for run in (1, 2)], np.random.default_rng(0)
    for raw in raws:
        for onset in raw.annotations.onset[raw.annotations.description == "attentive"]:
            part = slice(int(onset * 256), int(onset * 256) + 15 * 256)
            added = (
                np.tile(np.r_[50 * np.hanning(77), np.zeros(179)], 15) if kind == "Eye" else rng.normal(0, 12, 15 * 256)
            )
            raw[:2, part] = raw[:2, part][0] + 1e-6 * added
    results = evaluate(Study(raws, **study_keys("attention")), ["bandpower-lda"])
    assert [warning["message"].split()[0] for warning in results.warnings if warning["code"] == "artifact-driven"] == [
        kind
    ]


@pytest.mark.parametrize(
    ("study", "overrides", "method", "expected"),
    [
        ("ssvep-leds/study.toml", {}, "cca", set()),
        ("ssvep-speller/study.toml", {}, "etrca", set()),
        ("p300-unicorn/study.toml", {}, "toeplitz-lda", set()),
        ("ssvep-leds/with-rest.toml", {}, "cca", {"class-follows-time"}),
        ("ssvep-leds/study.toml", {"frequencies.17Hz": 21, "frequencies.21Hz": 17}, "cca", {"frequency-mismatch"}),
    ],
)
def test_real_studies(data, study, overrides, method, expected):
    assert codes(evaluate(Study.load(data / study, overrides), [method])) & DOUBTS == expected


def test_the_failed_muse_recording_is_at_chance(data):
    assert about(evaluate(data / "p300-muse/study.toml", ["xdawn"]), "at-chance") == ["3"]


@pytest.mark.parametrize(
    ("others", "warns"),
    [
        ([("A", "B", 0.999)], False),  # one in 17 at 0.99 happens 16% of the time
        ([("A", "B", 0.999), ("none", "B", 0.995)], True),  # and two in 18 1.4%
        ([("A", "B", 0.6), ("A", "B", 0.7), ("A", "", 0.999), ("A", "", 0.999)], False),
    ],
)
def test_too_sure_counts_only_wrong_keys_that_were_sure(others, warns):
    table = pd.DataFrame([("A", "A", 0.999)] * 16 + others, columns=["true", "selected", "confidence"])
    assert bool(check_confidence(table.assign(method="auto"), 0.99)) == warns
