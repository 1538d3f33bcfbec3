"""A speller that learns from its own selections."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nasion
from nasion.methods.erp.toeplitz import lag_covariances
from nasion.selection.discriminant import moments_of
from nasion.selection.markers import UNDO
from nasion.simulate.attempts import simulate_speller, speller_tables
from tests.selection.people import KEYS, PERSON, assert_same, markers_of, streamed, with_markers


def learnt(decoder, raw, lateness=0.0):
    selector = decoder.selector(learn=True)
    return streamed(selector, raw, np.random.default_rng(2), lateness), selector.decoder()


def n_learnt(decoder):
    return decoder.model.selecting.calibration.n_targets[1]


@pytest.mark.parametrize("lateness", [0.0, 20.0])
def test_learning_live_is_learning_offline(speller, lateness):
    markers = markers_of(speller.raw)
    raw = with_markers(speller.raw, [*markers, (markers[3 * 49][0] - 0.5, UNDO)])
    assert_same(learnt(speller.decoder, raw, lateness)[0], speller.decoder.select(raw, learn=True))
    assert not speller.decoder.select(raw, learn=True).equals(speller.decoder.select(speller.raw, learn=True))


def test_one_cue_and_learning_beat_one_cue_and_can_be_saved(tmp_path):
    person = PERSON | {"strength": 2.2}
    study = nasion.Study(simulate_speller(KEYS, "A", n_flashes=90, **person), **speller_tables(KEYS))
    first = nasion.train(study, "toeplitz-lda")
    learnt(first, simulate_speller(KEYS, KEYS, run=2, n_flashes=72, **person))[1].save(tmp_path / "learnt")
    later = simulate_speller(KEYS, KEYS * 2, run=3, n_flashes=72, **person)
    before, after = first.select(later), nasion.load(tmp_path / "learnt").select(later)
    assert after["selected"].tolist() == KEYS * 2
    assert after["seconds"].mean() < 0.9 * before["seconds"].mean()
    assert n_learnt(first) == 0


def test_undo_takes_back_the_latest_selections_in_turn(speller):
    markers, end = markers_of(speller.raw), speller.raw.times[-1] - 0.1
    counts = [
        n_learnt(learnt(speller.decoder, with_markers(speller.raw, [*markers, *[(end, UNDO)] * n_undos]))[1])
        for n_undos in (0, 1, 3, 9)
    ]
    assert counts == pytest.approx([32, 24, 8, 0], abs=2)  # a key flashes 8 times in an attempt


def test_a_selection_that_later_flashes_belie_is_not_learnt(speller):
    # The person looks at A until it is selected, and then at B, with no cue between.
    raw = simulate_speller(KEYS, "ABBB", run=5, n_flashes=24, **PERSON)
    first, *others = markers_of(raw)
    selections, decoder = learnt(speller.decoder, with_markers(raw, [first, *(m for m in others if "flash" in m[1])]))
    assert [selection.selected for selection in selections] == ["A"] and n_learnt(decoder) == 0


def test_sums_over_parts_are_the_moments_of_the_whole():
    rng = np.random.default_rng(0)
    features, targets = rng.normal(size=(90, 3, 10)).astype(np.float32), np.arange(90) % 5 == 0
    whole = moments_of(features, targets)
    first, second = (moments_of(features[rows], targets[rows], whole.means) for rows in (slice(30), slice(30, None)))
    assert_allclose((first + second).lags / 90, lag_covariances(features, targets * 1, whole.means)[0], atol=1e-5)
    assert_allclose((first + second).weights(), whole.weights(), atol=1e-5)
