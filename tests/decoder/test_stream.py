"""Offline is live."""

import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import nasion
from nasion.simulate.studies import simulate
from tests.support import EVERY_METHOD, quick_options, simulated_study

pytestmark = pytest.mark.filterwarnings("ignore::nasion.NasionWarning")
SMALL = {"ssvep": {"n_trials": 16}, "erp": {"n_trials": 72}, "motor": {"n_trials": 12}}
SHORT = {"ssvep": {"n_trials": 4}, "erp": {"n_trials": 12}, "motor": {"n_trials": 2}}
STATES = {"lasts": 6.0, "every": 7.0}


@cache
def trained(paradigm, name):
    keys = {"options": {name: quick_options(paradigm, name)}}
    return nasion.train(simulated_study(paradigm, 1, 1, keys, strength=2, **SMALL.get(paradigm, STATES)), name)


@cache
def new_run(paradigm, sfreq=256.0):
    return simulate(paradigm, 1, 2, sfreq=sfreq, strength=2, **SHORT.get(paradigm, STATES | {"n_trials": 2}))


def streamed(stream, raw, rng, times=None, origin=0.0):
    """Decisions from random chunks, with each marker up to 5 s early or late."""
    signal, sfreq, decisions = raw.get_data(), raw.info["sfreq"], []
    markers = sorted(
        (note["onset"] + rng.uniform(-5, 5), note["onset"], note["description"]) for note in raw.annotations
    )
    for rows in np.split(np.arange(raw.n_times), np.sort(rng.integers(raw.n_times, size=rng.integers(60)))):
        while markers and len(rows) and markers[0][0] < rows[0] / sfreq:
            _, onset, code = markers.pop(0)
            decisions += stream.mark(origin + onset, code)
        decisions += stream.push(signal[:, rows], None if times is None else times[rows])
    for _, onset, code in markers:
        decisions += stream.mark(origin + onset, code)
    return sorted(decisions, key=lambda decision: decision.onset)


def check(decisions, table, origin=0.0):
    assert len(table) > 1
    assert_allclose([decision.onset - origin for decision in decisions], table["onset"], atol=1e-6)
    assert [f"p_{name}" for name in decisions[0].probabilities] == table.columns[2:].tolist()
    assert_allclose([list(decision.probabilities.values()) for decision in decisions], table.iloc[:, 2:], atol=1e-5)


@pytest.mark.parametrize(("paradigm", "name"), EVERY_METHOD)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6), sfreq=st.sampled_from([256.0, 500.0]), stamped=st.booleans())
def test_a_reloaded_stream_gives_predicts_probabilities(paradigm, name, tmp_path_factory, seed, sfreq, stamped):
    decoder, raw, rng = trained(paradigm, name), new_run(paradigm, sfreq), np.random.default_rng(seed)
    decoder.save(path := tmp_path_factory.mktemp("decoder") / "d.nasion")
    loaded, origin = nasion.load(path), 5000.0 * stamped
    times = origin + raw.times if stamped else None
    check(streamed(loaded.stream(sfreq=sfreq), raw, rng, times, origin), decoder.predict(raw), origin)
    if decoder.model.locked:
        with pytest.raises(nasion.InputError, match="confident noise"):
            loaded.stream(every=0.25)
    else:
        check(streamed(loaded.stream(0.7, sfreq), raw, rng, times, origin), decoder.predict(raw, every=0.7), origin)


def test_which_decoders_are_locked():
    names = [("erp", "xdawn"), ("ssvep", "etrca"), ("ssvep", "cca"), ("motor", "csp")]
    assert [trained(*name).model.locked for name in names] == [True, True, False, False]


@pytest.mark.parametrize("method", [("motor", "csp"), ("emotion", "auto")])
def test_no_window_spans_a_nan_or_a_gap_and_decoding_resumes(method):
    decoder, raw = trained(*method), simulate(method[0], 1, 3, n_trials=5, lasts=4.0, every=6.0)
    raw[1, 2560] = np.nan
    raw.annotations.append(20.0, 0, "BAD_gap")
    decisions = streamed(decoder.stream(0.25), raw, np.random.default_rng(0), raw.times + 0.05 * (raw.times >= 20))
    onsets, length = np.array([decision.onset for decision in decisions]), decoder.model.design.length
    assert not any(((onsets < at) & (onsets + length > at)).any() for at in (10.001, 20.001))
    assert onsets.max() > 30
    assert_allclose(
        [list(d.probabilities.values()) for d in decisions], decoder.predict(raw, 0.25).iloc[:, 2:], atol=1e-5
    )


def test_markers_halfway_between_samples_round_alike():
    decoder, raw = trained("erp", "xdawn"), new_run("erp").copy().resample(250, verbose="error")
    decisions = streamed(decoder.stream(sfreq=250), raw, np.random.default_rng(0))
    check(decisions, decoder.predict(raw))


def test_stamps_in_milliseconds_are_said():
    raw = new_run("motor")
    with pytest.warns(nasion.NasionWarning, match="stamps in seconds"):
        trained("motor", "csp").stream(0.5).push(raw.get_data(), 1000 * raw.times)


def test_jittered_stamps_move_no_marker():
    decoder, raw, rng = trained("erp", "xdawn"), new_run("erp"), np.random.default_rng(0)
    decisions = streamed(decoder.stream(), raw, rng, raw.times + rng.uniform(-0.003, 0.003, raw.n_times))
    assert_allclose([d.probabilities["target"] for d in decisions], decoder.predict(raw)["p_target"], atol=1e-5)


def test_history_is_bounded_and_a_marker_beyond_it_is_said():
    decoder, raw = trained("motor", "csp"), simulate("motor", 1, 2, n_trials=70)
    stream, signal = decoder.stream(), raw.get_data()
    for first in range(0, raw.n_times, 500):
        stream.push(signal[:, first : first + 500])
    assert stream.buffer._history.signal.shape[1] < 200 * 256 < raw.n_times / 2
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert stream.mark(2.0, "left") == []
    assert caught[0].message.code == "late-marker"
    (decision,) = stream.mark(raw.annotations.onset[-5], "left")
    assert decision.probabilities["left"] == pytest.approx(decoder.predict(raw)["p_left"].iloc[-5], abs=1e-5)


def test_a_speller_names_its_own_events():
    decoder, raw = trained("erp", "xdawn"), new_run("erp").copy()
    expected = decoder.predict(raw)
    raw.annotations.rename({"target": "row 1", "nontarget": "row 2"})
    assert decoder.predict(raw, events=["row 1", "row 2"]).equals(expected)
    decisions = streamed(decoder.stream(events=["row 1", "row 2"]), raw, np.random.default_rng(0))
    assert [decision.event for decision in decisions] == raw.annotations.description.tolist()
    with pytest.raises(nasion.InputError, match="its events are: row"):
        decoder.predict(raw)


def test_a_wrong_shape_or_unit_is_said():
    decoder, signal = trained("motor", "csp"), new_run("motor").get_data()
    with pytest.raises(nasion.InputError, match=r"shape \(8, n_samples\), with the rows FC3"):
        decoder.stream(0.5).push(signal.T)
    with pytest.warns(nasion.NasionWarning, match="takes volts"):
        decoder.stream(0.5).push(signal * 1e6)
