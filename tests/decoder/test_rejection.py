"""Evaluation, ``predict`` and a stream decide the same windows."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nasion
from nasion.simulate.studies import simulate, study_keys
from tests.support import codes, evaluate


@pytest.fixture(scope="module")
def runs():
    raws = [simulate("attention", 1, run, n_trials=6) for run in (1, 2)]
    for raw in raws:
        for start in range(700, raw.n_times - 20, 1500):  # a dry electrode moves
            raw[1, start : start + 20] = 900e-6
    return raws


def streamed(decoder, raw):
    stream, signal = decoder.stream(), raw.get_data(decoder.channels)
    for note in raw.annotations:
        stream.mark(note["onset"], note["description"])
    return [decision for at in range(0, raw.n_times, 997) for decision in stream.push(signal[:, at : at + 997])]


@pytest.mark.parametrize("keys", [{}, {"reject": 200}])
def test_the_score_is_that_of_the_saved_decoder(runs, keys, tmp_path):
    keys = study_keys("attention") | keys
    results = evaluate(nasion.Study(runs, **keys), "bandpower-lda")
    scored = results.predictions.query("fold == 2")
    with warnings.catch_warnings(action="ignore", category=nasion.NasionWarning):
        nasion.train(nasion.Study(runs[0], **keys), "bandpower-lda").save(tmp_path / "decoder")
        decoder = nasion.load(tmp_path / "decoder")
        offline, live = decoder.predict(runs[1]), streamed(decoder, runs[1])
    assert_allclose(offline[["onset", "p_rest"]], scored[["onset", "p_rest"]], atol=1e-5)
    assert_allclose([(one.onset, one.probabilities["rest"]) for one in live], scored[["onset", "p_rest"]], atol=1e-5)
    n_windows = sum(int(note["duration"]) - 1 for raw in runs for note in raw.annotations)
    assert results.scores["decided"][0] == pytest.approx(len(results.predictions) / n_windows)
    assert (results.scores["decided"][0] < 0.7) == ("few-decisions" in codes(results)) == ("reject" in keys)


def test_annotations_that_hide_much_of_one_class_are_a_worry(runs):
    marked = [raw.copy() for raw in runs]
    for raw in marked:
        first = next(note for note in raw.annotations if note["description"] == "rest")
        raw.annotations.append(first["onset"], first["duration"] - 1, "BAD_blinks")
    results = evaluate(nasion.Study(marked, **study_keys("attention")), "bandpower-lda")
    assert results.scores["decided"][0] == pytest.approx(5 / 6) and "few-decisions" in codes(results)


def test_a_released_decoder_still_decides_every_window():
    decoder = nasion.load(Path(__file__).parent / "version1/attention-bandpower-lda.nasion")
    assert decoder.model.design.reject == 100
    signal = np.random.default_rng(0).normal(0, 80e-6, (len(decoder.channels), round(5 * decoder.sfreq)))
    assert len(decoder.stream(1.0).push(signal)) == 4
