"""Studies with keys: their checks, and their evaluation."""

import json

import numpy as np
import pandas as pd
import pytest

import nasion
from nasion.simulate.attempts import simulate_keypad, simulate_speller, speller_tables
from nasion.study.settings import parse_settings
from tests.selection.people import FLICKER, KEYS, PERSON, markers_of, with_markers
from tests.support import codes, evaluate

ERP = {"paradigm": "erp", "keys": {"A": "f1", "B": "f2"}, "cues": {"A": "a", "B": "b"}}
MOTOR = {"paradigm": "motor", "classes": {"left": 1, "right": 2}}


@pytest.fixture(scope="module")
def runs():
    goals = {1: ["A", "B", "none", "C"], 2: ["D", "none", "E", "F"]}
    return [simulate_speller(KEYS, own, run=run, n_flashes=36, **PERSON) for run, own in goals.items()]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (ERP | {"keys": {"A": ["f1", "f2"], "B": ["F2", "f1"]}}, "always flash together"),
        (ERP | {"classes": {"a": 1, "b": 2}}, "replace"),
        (ERP | {"cues": {"none": "a"}}, "asks for no key"),
        (ERP | {"cues": {"A": "f1"}}, "both a flash and the cue"),
        (ERP | {"cues": {"A": "cue/a", "B": "cue/A"}}, "both the cue"),
        (ERP | {"cues": {"A": "a", "learn": True}}, "Move it above"),
        (ERP | {"selection": {"span": [0, 1]}}, "do not belong to erp"),
        (ERP | {"selection": {"sure": 99}}, "sure = 99"),
        (ERP | {"sure": 0.9}, r"Move it under \[selection\]"),
        (ERP | {"paradigm": "motor"}, "belongs to erp"),
        (MOTOR | {"selection": {"idle": "rest"}}, "not under"),
        (MOTOR | {"selection": {"span": [500, 4000]}}, "within 0 to 60"),
        (MOTOR | {"paradigm": "erp", "learn": True}, "through"),
    ],
)
def test_a_study_that_cannot_select_says_why(keys, cause):
    with pytest.raises(nasion.InputError, match=cause):
        parse_settings(keys, True)


def test_classes_may_still_have_the_names_of_the_new_keys():
    assert list(parse_settings(MOTOR | {"classes": {"learn": 1, "keys": 2}}, True).classes) == ["learn", "keys"]


@pytest.mark.parametrize("learn", [False, True])
def test_evaluate_selects_as_a_trained_decoder_does_and_ignores_priors(runs, learn):
    hinted = with_markers(runs[1], [(1.0, 'prior {"D": 1}'), *markers_of(runs[1])])
    table = evaluate(nasion.Study([runs[0], hinted], learn=learn, **speller_tables(KEYS)), "toeplitz-lda").selections
    assert table["true"].tolist() == ["A", "B", "none", "C", "D", "none", "E", "F"]
    alone = nasion.train(nasion.Study(runs[0], **speller_tables(KEYS)), "toeplitz-lda").select(runs[1], learn=learn)
    pd.testing.assert_frame_equal(table.query("fold == 2")[list(alone)].reset_index(drop=True), alone, atol=1e-5)


def test_the_folder_and_the_report_lead_with_selections(runs, tmp_path):
    study = nasion.Study(runs, **speller_tables(KEYS))
    first, again = (evaluate(study, "toeplitz-lda", out=tmp_path).selections for _ in range(2))
    assert first.equals(again)  # from the stored jobs
    written = pd.read_csv(tmp_path / "selections.csv")
    assert " ".join(written) == "method subject fold file onset true selected seconds confidence"
    assert written["selected"].fillna("none").equals(written["true"])
    (facts,) = json.loads((tmp_path / "run.json").read_text())["selections"]
    assert facts["bits_per_minute"] == pytest.approx(np.log2(6) * 60 / (facts["seconds"] + 2))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("6 right, 0 wrong") < page.index("Accuracy against time") < page.index("Methods side by side")


@pytest.mark.parametrize("split", ["trial", "block", "adapt"])
def test_no_split_cuts_through_an_attempt(split):
    goals = ["A", "B", "C", "D", "E", "F"]
    people = {
        one: simulate_speller(KEYS, goals, one, n_flashes=18, **PERSON) for one in range(1, 2 + (split == "adapt"))
    }
    results = evaluate(nasion.Study(people, split=split, folds=2, **speller_tables(KEYS)), "toeplitz-lda")
    assert results.selections.sort_values(["subject", "onset"])["true"].tolist() == goals * len(people)
    flashes, cues = (
        table.query("subject == '1'").sort_values("onset") for table in (results.predictions, results.selections)
    )
    joined = pd.merge_asof(flashes, cues, on="onset")
    assert joined["fold_x"].equals(joined["fold_y"])


def test_shuffled_windows_are_refused(runs):
    with pytest.raises(nasion.InputError, match="cut through attempts"):
        evaluate(nasion.Study(runs, split="shuffled", **speller_tables(KEYS)))


def test_with_shuffled_cues_the_score_is_chance():
    rng, raws, tables = np.random.default_rng(0), [], speller_tables(KEYS)
    del tables["cues"]["none"]  # so that every attempt takes a key
    for run in (1, 2):
        raw = simulate_speller(KEYS, KEYS * 4, run=run, n_flashes=12, **PERSON)
        cues = [(time, f"cue/{rng.choice(KEYS)}" if "cue" in code else code) for time, code in markers_of(raw)]
        raws.append(with_markers(raw, cues))
    table = evaluate(nasion.Study(raws, learn=True, **tables), "toeplitz-lda").selections
    assert (table["selected"] != "").all() and (table["true"] == table["selected"]).mean() < 0.33  # chance is 0.17


def test_a_person_who_looks_at_other_keys_than_the_cued_ones_is_a_worry(runs):
    elsewhere = [(time, {"cue/D": "cue/A", "cue/E": "cue/B"}.get(code, code)) for time, code in markers_of(runs[1])]
    for second, worries in ((runs[1], False), (with_markers(runs[1], elsewhere), True)):
        results = evaluate(nasion.Study([runs[0], second], **speller_tables(KEYS)), "toeplitz-lda")
        assert ("too-sure" in codes(results)) == worries


def test_odd_attempts_are_counted_rows(runs):
    odd = with_markers(runs[1], [(0.2, "flash/1"), (1.0, "cue/A"), (3.1, "flash/99"), *markers_of(runs[1])])
    odd.crop(tmax=markers_of(runs[1])[-37][0] + 1.5)
    results = evaluate(nasion.Study([runs[0], odd], **speller_tables(KEYS)), "toeplitz-lda")
    second = results.selections.query("fold == 2")
    assert second["true"].tolist() == ["A", "D", "none", "E", "F"]
    assert second["selected"].tolist() == ["", "D", "", "E", ""]
    assert {"empty-attempt", "unlisted-flash", "dropped-windows"} <= codes(results)


def test_a_cue_that_the_study_lacks_would_mislabel_flashes_and_is_refused(runs):
    tables = speller_tables(KEYS)
    del tables["cues"]["B"]
    with pytest.raises(nasion.InputError, match=r'"cue/B" \(1\), which looks like a cue'):
        nasion.train(nasion.Study(runs, **tables))


def test_a_language_is_used_only_when_asked_for(runs):
    plain, helped = (
        evaluate(nasion.Study(runs, selection=table, **speller_tables(KEYS)), "toeplitz-lda").selections
        for table in ({}, {"language": "en"})
    )
    assert plain["selected"].equals(helped["selected"]) and not np.allclose(plain["confidence"], helped["confidence"])


def test_flicker_is_evaluated_with_cues_that_are_no_class():
    goals = [*FLICKER, "free"] * 3
    raws = [simulate_keypad(FLICKER, goals, run=run, strength=6, channels=["Oz", "Pz"]) for run in (1, 2)]
    keys = {"frequencies": FLICKER, "cues": {"free": "free"}, "selection": {"span": [0.14, 3.14]}}
    table = evaluate(nasion.Study(raws, paradigm="ssvep", **keys), "cca").selections
    assert table["true"].tolist() == goals * 2
    assert (table["selected"].replace("", "free") == table["true"]).mean() >= 0.85


def test_on_real_keys_it_is_right_and_rests(data):
    table = evaluate(nasion.Study.load(data / "p300-keys/study.toml", {"subjects": "C"})).selections
    assert table["selected"].replace("", "none").equals(table["true"])
    assert table.query("true != 'none'")["seconds"].mean() < 5
