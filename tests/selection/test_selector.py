"""A decoder's selections, offline and live, on simulated people."""

import io
import itertools
import warnings

import mne
import numpy as np
import pandas as pd
import pytest

import nasion
from nasion.decoder.selector import with_keyboard
from nasion.selection.markers import prior_marker
from nasion.simulate.attempts import simulate_keypad, simulate_speller, speller_tables
from tests.selection.people import FLICKER, KEYS, PERSON, assert_same, markers_of, streamed, with_markers
from tests.support import simulated_study


def test_it_selects_the_key_and_nothing_while_the_person_looks_away(case):
    table = case.decoder.select(case.raw)
    assert list(table) == ["onset", "selected", "seconds", "confidence"]
    assert table["selected"].tolist() == case.goals
    assert (table["confidence"][table["selected"] != ""] >= 0.99).all()


@pytest.mark.parametrize("lateness", [-5.0, 9.0])
def test_live_is_offline_for_any_chunks_and_late_markers(case, lateness):
    selections = streamed(case.decoder.selector(), case.raw, np.random.default_rng(1), lateness)
    assert_same(selections, case.decoder.select(case.raw))


def test_a_saved_decoder_selects_alike(case, tmp_path):
    case.decoder.save(tmp_path / "me")
    loaded = nasion.load(tmp_path / "me")
    pd.testing.assert_frame_equal(loaded.select(case.raw), case.decoder.select(case.raw), rtol=1e-9)
    assert (loaded.keys, loaded.expected) == (case.decoder.keys, case.decoder.expected)


def test_which_cue_starts_an_attempt_changes_nothing(case):
    cues = [code for codes in case.decoder.model.design.keyboard.cues.values() for code in codes]
    others = itertools.cycle(cues[::-1])
    swapped = [(time, next(others) if code in cues else code) for time, code in markers_of(case.raw)]
    assert case.decoder.select(with_markers(case.raw, swapped)).equals(case.decoder.select(case.raw))


def test_a_locked_method_grows_its_window_and_beats_no_training(locked, untrained):
    assert len(locked.decoder.model.selecting.calibration.methods) > 3
    tables = [own.decoder.select(locked.raw).query("selected != ''") for own in (locked, untrained)]
    assert tables[0]["seconds"].mean() < 0.9 * tables[1]["seconds"].mean()


@pytest.mark.parametrize("n_keys", [2, 12])
def test_without_a_recording_or_a_response_nothing_is_selected(n_keys):
    frequencies = {f"k{place}": hertz for place, hertz in enumerate(np.linspace(9.25, 14.75, n_keys).tolist())}
    raw = simulate_keypad(frequencies, ["k0"] * 10, strength=0, sfreq=250.0, lasts=5.2)
    study = nasion.Study(paradigm="ssvep", frequencies=frequencies, channels=raw.ch_names, read={"sfreq": 250})
    assert nasion.train(study).select(raw)["selected"].tolist() == [""] * 10
    with pytest.raises(nasion.InputError, match="has no recordings"):
        nasion.evaluate(study, jobs=1)


def test_a_speller_without_a_response_expects_nothing_and_selects_nothing():
    silent = PERSON | {"strength": 0}
    study = nasion.Study(simulate_speller(KEYS, "ABCD", n_flashes=36, **silent), **speller_tables(KEYS))
    decoder = nasion.train(study, "toeplitz-lda")
    assert (decoder.expected.attempts, decoder.expected.right) == (4, 0)
    assert decoder.select(simulate_speller(KEYS, "FACE", run=2, **silent), learn=True)["selected"].tolist() == [""] * 4


def test_no_key_ends_an_attempt_early_and_probabilities_follow(speller):
    resting = speller.decoder.select(speller.raw).query("selected == ''")
    assert (resting["seconds"] < 47 * 0.2 + 0.8).all() and (resting["confidence"] >= 0.999).all()
    selector = speller.decoder.selector()
    assert selector.probabilities == pytest.approx(dict.fromkeys(KEYS, 0.5 / 6) | {None: 0.5})
    last = streamed(selector, speller.raw, np.random.default_rng(0))[-1]
    assert selector.probabilities["B"] == last.confidence


def test_a_higher_sure_takes_longer(speller):
    quick, careful = (speller.decoder.select(speller.raw, sure=sure)["seconds"].sum() for sure in (0.8, 0.9999))
    assert quick < careful
    with pytest.raises(nasion.InputError, match="sure = 99 is not allowed"):
        speller.decoder.selector(sure=99)


def test_one_artifact_does_not_decide(speller):
    raw = simulate_speller(KEYS, ["none"] * 12, run=3, n_flashes=3, **PERSON)
    with_response = simulate_speller(KEYS, KEYS * 2, run=3, n_flashes=3, **PERSON)
    # In half of the attempts one flash draws the very shape of a response, five times as large.
    raw = with_signal(raw, raw.get_data() + 5 * (with_response.get_data() - raw.get_data()))
    assert speller.decoder.select(raw)["selected"].tolist() == [""] * 12


def with_signal(raw, signal):
    return raw.copy().apply_function(lambda _: signal, channel_wise=False)


@pytest.mark.filterwarnings("ignore::nasion.NasionWarning")
def test_a_flat_signal_gives_rows_and_no_key(case):
    table = case.decoder.select(with_signal(case.raw, np.zeros_like(case.raw.get_data())))
    assert table["selected"].tolist() == [""] * len(case.goals)


def test_a_prior_marker_steers_its_own_attempt_only(speller):
    markers, plain = markers_of(speller.raw), speller.decoder.select(speller.raw)
    against = prior_marker({"A": 1.0, "F": 0.0})
    raw = with_markers(speller.raw, [(markers[0][0] - 0.1, against), *markers])
    steered = speller.decoder.select(raw)
    assert steered["selected"][0] == "F" and steered["seconds"][0] > plain["seconds"][0]  # the floor holds
    assert steered[1:].equals(plain[1:])
    assert_same(streamed(speller.decoder.selector(), raw, np.random.default_rng(0), 3.0), steered)


@pytest.mark.parametrize(
    "text", ['prior {"A": -1}', 'prior {"A": NaN}', "prior {A", 'prior {"Z": 1}', 'prior {"A": []}']
)
def test_a_bad_prior_is_said_and_ignored(speller, text):
    with pytest.warns(nasion.NasionWarning, match="is ignored"):
        table = speller.decoder.select(with_markers(speller.raw, [(0.5, text), *markers_of(speller.raw)]))
    assert table.equals(speller.decoder.select(speller.raw))


def test_odd_attempts_each_get_a_row_or_a_message(speller):
    markers = [(1.0, "cue/A"), (3.1, "flash/99"), *markers_of(speller.raw)]
    cut_short = with_markers(speller.raw, markers).crop(tmax=markers_of(speller.raw)[-49][0] + 1.5)
    with pytest.warns(nasion.NasionWarning) as caught:
        table = speller.decoder.select(cut_short)
    assert {warning.message.code for warning in caught} == {"empty-attempt", "unlisted-flash"}
    assert table["selected"].tolist() == ["", *speller.goals[:-1], ""]
    with pytest.raises(nasion.InputError, match="has no cue"):
        speller.decoder.select(with_markers(speller.raw, [(1.0, "flash/1")]))


def test_without_an_idle_cue_the_likeliest_key_is_taken(speller):
    tables = speller_tables(KEYS)
    decoder = nasion.Decoder(with_keyboard(speller.decoder.model, tables["keys"], {key: f"cue/{key}" for key in KEYS}))
    table = decoder.select(simulate_speller(KEYS, "CAB", run=4, n_flashes=12, **PERSON), sure=1 - 1e-12)
    assert table["selected"].tolist() == list("CAB") and np.allclose(table["seconds"], 11 * 0.2 + 0.8, atol=0.02)


def test_one_trial_a_key_falls_back_on_the_frequencies():
    study = nasion.Study(simulate_keypad(FLICKER, list(FLICKER)), paradigm="ssvep", frequencies=FLICKER, selection={})
    with pytest.warns(nasion.NasionWarning, match="by the frequencies alone"):
        assert nasion.train(study, "cca").expected.attempts == 0


def test_adapting_a_decoder_calibrates_it_anew(speller, locked):
    study = nasion.Study(simulate_speller(KEYS, "ABC", 2, n_flashes=36, **PERSON), **speller_tables(KEYS))
    adapted = nasion.train(study, start_from=speller.decoder)
    assert adapted.expected.attempts == 3
    assert adapted.select(simulate_speller(KEYS, "FE", 2, 2, **PERSON))["selected"].tolist() == ["F", "E"]
    person = {"strength": 3, "channels": locked.raw.ch_names, "lasts": 4.2}
    keys = {"paradigm": "ssvep", "frequencies": FLICKER, "selection": {"span": [0.14, 1.64]}}
    study = nasion.Study(simulate_keypad(FLICKER, [*FLICKER] * 3, 2, **person), **keys)
    later = simulate_keypad(FLICKER, list(FLICKER), 2, 2, **person)
    assert nasion.train(study, start_from=locked.decoder).select(later)["selected"].tolist() == list(FLICKER)


def test_trials_that_are_already_cut_are_attempts(locked):
    events, names = mne.events_from_annotations(locked.raw, verbose="error")
    epochs = mne.Epochs(locked.raw, events, names, 0.1, 4.1, baseline=None, preload=True, verbose="error")
    assert locked.decoder.select(epochs)["selected"].tolist() == locked.goals


def test_a_gap_costs_only_its_own_windows(speller):
    signal = speller.raw.get_data()
    signal[:, 450:520] = np.nan
    raw = with_signal(speller.raw, signal)
    with warnings.catch_warnings(action="ignore"):
        table = speller.decoder.select(raw)
    assert table["selected"].tolist() == speller.goals
    assert_same(streamed(speller.decoder.selector(), raw, np.random.default_rng(0)), table)


def test_a_decoder_without_keys_says_how_to_get_them():
    with pytest.raises(nasion.InputError, match=r"cannot select.*\[selection\]"):
        nasion.train(simulated_study("ssvep", n_runs=1), "cca").selector()


def test_the_command_selects_and_names_events(speller, tmp_path, cli):
    speller.decoder.save(tmp_path / "me")
    speller.raw.save(tmp_path / "run_raw.fif", verbose="error")
    files = (tmp_path / "me", tmp_path / "run_raw.fif")
    printed = cli("predict", *files, "--select", "--learn")[1]
    assert pd.read_csv(io.StringIO(printed))["selected"].fillna("").tolist() == speller.goals
    named = pd.read_csv(io.StringIO(cli("predict", *files, "--events", "flash/1,flash/2")[1]))
    assert named["event"].tolist() == [code for _, code in markers_of(speller.raw) if code in ("flash/1", "flash/2")]
    assert cli("predict", *files, "--select", "--every", 1)[0] == 2
