import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from nasion import InputError, Study
from nasion.evaluation.splits.folds import purged
from nasion.evaluation.splits.schemes import check_fold_count, default_split, make_folds
from nasion.simulate.studies import simulate, study_keys
from nasion.study.settings import ListedSplit
from tests.support import codes, evaluate, simulated_study

HONEST = ["run", "session", "trial", "block", "subject", "adapt"]


def windows(seed=0, n_trials=12, pieces=3, every=1.0, sessions=2, runs=2, subjects=2):
    """Windows of 1 s, half a second apart within a trial; trials may overlap too."""
    rng, rows = np.random.default_rng(seed), []
    for source, owner in enumerate(np.ndindex(subjects, sessions, runs)):
        for trial, label in enumerate(rng.permutation(np.arange(n_trials) % 2)):
            onsets = trial * every + 0.5 * np.arange(pieces)
            rows += [(source, *(str(n + 1) for n in owner), 1000 * source + trial, label, at, at + 1) for at in onsets]
    table = pd.DataFrame(rows, columns=["source", "subject", "session", "run", "trial", "label", "onset", "end"])
    return table.sort_values(["source", "onset"], ignore_index=True)


@pytest.mark.parametrize("split", HONEST)
@given(
    seed=st.integers(0, 99),
    n_trials=st.integers(8, 20),
    pieces=st.integers(1, 4),
    every=st.floats(0.2, 4),
    past=st.floats(0, 2),
)
def test_no_sample_and_no_trial_is_on_both_sides(split, seed, n_trials, pieces, every, past):
    table = windows(seed, n_trials, pieces, every)
    folds = make_folds(table, split)[0]
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(table.index)
    source, onset, end, trial = (table[column].to_numpy() for column in ("source", "onset", "end", "trial"))
    for fold in folds:
        apart, offered = purged(fold, table, past), np.r_[fold.train, fold.adapt]
        shared = (
            np.minimum.outer(end[offered], end[fold.test]) - np.maximum.outer(onset[offered], onset[fold.test]) + past
        )
        overlaps = ((shared > 1e-7) & np.equal.outer(source[offered], source[fold.test])).any(axis=1)
        assert_array_equal(np.r_[apart.train, apart.adapt], offered[~overlaps])
        assert not set(trial[offered]) & set(trial[fold.test])


def test_trial_folds_hold_every_class_even_when_classes_are_bunched():
    table = windows(sessions=1, runs=1, subjects=1, n_trials=20, every=3)
    table["label"] = (table["trial"] >= 6).astype(int)
    folds = make_folds(table, "trial")[0]
    assert len(folds) == 5 and all(table["label"][fold.test].nunique() == 2 for fold in folds)


def test_block_cuts_each_file_where_the_file_is_the_class():
    table = windows(sessions=1, subjects=1, n_trials=1, pieces=50).assign(label=lambda table: table["source"])
    for number, fold in enumerate(make_folds(table, "block")[0]):
        assert_array_equal(fold.test, np.r_[0:10, 50:60] + 10 * number)
    assert default_split(table, "attention") == ("block", None)
    with pytest.raises(InputError, match=r'(?s)whole clips.*"subject".*"block"'):
        default_split(table, "emotion")


def test_the_default_is_the_strictest():
    sizes = [(2, 2), (1, 2), (1, 1)]
    assert [default_split(windows(sessions=s, runs=r), "motor")[0] for s, r in sizes] == ["session", "run", "trial"]


def test_the_default_never_tests_one_class_at_a_time():
    clips = windows(sessions=1, runs=6, subjects=1, n_trials=1, pieces=9).assign(label=lambda t: t["source"] % 2)
    assert default_split(clips, "emotion") == ("trial", None)
    # Runs of left and right alternate with runs of hands and feet: whole runs are still held out, in pairs.
    tasks = windows(sessions=1, runs=6, subjects=2).assign(label=lambda t: t["label"] + 2 * (t["source"] % 2))
    days = windows(sessions=4, runs=1, subjects=1).assign(label=lambda t: t["source"] // 2)
    for table, expected in ((tasks, ("run", 3)), (days, ("session", 2))):
        assert default_split(table, "motor") == expected
        for fold in make_folds(table, expected[0], n_folds=expected[1])[0]:
            assert set(table["label"][fold.test]) == set(table["label"])
            assert not set(table["source"][fold.test]) & set(table["source"][fold.train])


def test_clips_without_a_signal_score_at_chance_unless_each_is_held_out_alone():
    rng, labels = np.random.default_rng(0), np.arange(4 * 8) % 2
    info = mne.create_info(["F3", "F4", "O1", "O2"], 128, "eeg")
    recordings = [
        {"subject": clip // 4, "run": clip, "label": label, "data": mne.io.RawArray(data, info, verbose="error")}
        for clip, (label, data) in enumerate(zip(labels, rng.normal(0, 1e-5, (32, 4, 2560)), strict=True))
    ]
    keys = {"paradigm": "emotion", "classes": {"calm": 0, "tense": 1}}
    usual, by_run = (evaluate(Study(recordings, **keys, split=split), "de-linear") for split in (None, "run"))
    assert usual.scores["score"].mean() == pytest.approx(0.5, abs=0.08)
    assert "one-class-folds" in codes(by_run) - codes(usual)


@pytest.mark.parametrize("split", ["session", "run", "trial", "block", "shuffled", "subject"])
def test_the_number_of_folds_can_be_set(split):
    table = windows(sessions=4, runs=1, subjects=4)
    folds = make_folds(table, split, n_folds=2)[0]
    n_trainings = len({fold.train.tobytes() for fold in folds})
    assert n_trainings == {"subject": 2, "session": 4 * 2, "run": 4 * 2}.get(split, 4 * 4 * 2)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(table.index)
    assert not check_fold_count(table, split, folds, 2)
    assert len(check_fold_count(table, split, make_folds(table, split, n_folds=50)[0], 50)) == 4


def test_a_listed_split():
    table = windows(sessions=4, runs=1, subjects=1)
    (fold,) = make_folds(table, ListedSplit(by="session", folds=[{"train": 1, "validation": 2, "test": [3, 4]}]))[0]
    assert [set(table["session"][rows]) for rows in (fold.train, fold.validation, fold.test)] == [
        {"1"},
        {"2"},
        {"3", "4"},
    ]


@pytest.mark.parametrize("split", ["run", "session", "subject", "block", "trial"])
@pytest.mark.parametrize("method", ["auto", "eegnet"])
def test_a_test_folds_labels_change_none_of_its_predictions(split, method):
    raws = {
        (subject, run): simulate("motor", subject, run, n_trials=20, every=5.0) for subject in (1, 2) for run in (1, 2)
    }

    def first_fold():
        recordings = [
            {"data": raw, "subject": s, "session" if split == "session" else "run": r} for (s, r), raw in raws.items()
        ]
        keys = study_keys("motor") | {"split": split, "options": {"eegnet": {"epochs": 1}}, "window": (0.5, 1.5)}
        study = Study(recordings, **keys, subjects=[1, 2] if split == "subject" else [1])
        return evaluate(study, [method]).predictions.query("subject == '1' and fold == 1")

    before, notes = first_fold(), raws[1, 1].annotations
    tested = np.isin(notes.onset + 0.5, before.query("file == 'recording 1'")["onset"])
    notes.description[tested] = np.where(notes.description[tested] == "left", "right", "left")
    after = first_fold()
    assert (after["true"] != before["true"]).any()
    assert_array_equal(after[["onset", "p_left"]], before[["onset", "p_left"]])


def test_adapt_trains_on_the_others_once_and_says_what_it_means(monkeypatch):
    from nasion.methods import CSP

    sizes, fit = [], CSP.fit
    monkeypatch.setattr(CSP, "fit", lambda self, X, *more, **keys: sizes.append(len(X)) or fit(self, X, *more, **keys))
    results = evaluate(simulated_study("motor", 3, 1, {"split": "adapt"}, strength=2), ["csp"])
    assert sizes == [48] * 3 and "upper-bound" in codes(results)
    assert results.predictions.groupby(["subject", "fold"]).size().tolist() == [12] * 6
