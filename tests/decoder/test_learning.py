"""`learn` takes one path through evaluation, `predict` and a stream."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nasion
from nasion.simulate.studies import simulate, study_keys
from tests.decoder.test_stream import check, trained
from tests.methods.motor.planted import CHANNELS, SFREQ, planted
from tests.support import codes, evaluate

pytestmark = pytest.mark.filterwarnings("ignore::nasion.NasionWarning")
LEARNERS = [("motor", "auto"), ("ssvep", "fbcca")]


def run_of(paradigm, number):
    return simulate(paradigm, 1, number, strength=2, n_trials=8)


@pytest.mark.parametrize("every", [None, 0.7])
@pytest.mark.parametrize(("paradigm", "name"), LEARNERS)
def test_a_learning_stream_decides_as_predict_does(paradigm, name, every):
    decoder, raw = trained(paradigm, name), run_of(paradigm, 2)
    table = decoder.predict(raw, every, learn=True)
    stream = decoder.stream(every, learn=True)
    for note in raw.annotations:
        stream.mark(note["onset"], note["description"])
    check([decision for chunk in np.array_split(raw.get_data(), 37, axis=1) for decision in stream.push(chunk)], table)
    assert not table.equals(decoder.predict(raw, every))
    assert table.equals(decoder.predict(raw, every, learn=True))


@pytest.mark.parametrize(("paradigm", "name"), LEARNERS)
def test_evaluation_learns_from_each_recording_as_predict_does(paradigm, name):
    runs, keys = [run_of(paradigm, number) for number in (1, 2, 3)], study_keys(paradigm)
    split = {"by": "run", "folds": [{"train": [1], "test": [2, 3]}]}
    results = evaluate(nasion.Study(runs, **keys | {"learn": True, "split": split}), name)
    decoder = nasion.train(nasion.Study(runs[0], **keys), name)
    expected = np.vstack([decoder.predict(raw, learn=True).filter(like="p_") for raw in runs[1:]])
    assert_allclose(results.predictions.filter(like="p_"), expected, atol=1e-5)
    assert not codes(results) & {"learning-in-blocks", "cannot-learn"}


def test_classes_in_long_blocks_and_a_method_that_cannot_learn_get_warnings():
    X, y = planted(40)
    order = np.argsort(y, kind="stable").reshape(2, 2, 20).swapaxes(0, 1).ravel()
    keys = {"paradigm": "motor", "split": "run", "learn": True, "channel_names": CHANNELS, "unit": "uV"}
    study = nasion.Study.from_arrays(X[order], y[order], sfreq=SFREQ, run=np.repeat([1, 2], 40), **keys)
    assert codes(evaluate(study, "tangent")) & {"learning-in-blocks", "cannot-learn"} == {"learning-in-blocks"}
    assert codes(evaluate(study, "csp")) & {"learning-in-blocks", "cannot-learn"} == {"cannot-learn"}


@pytest.mark.parametrize("paradigm", ["attention", "emotion"])
def test_states_that_last_are_refused(paradigm):
    with pytest.raises(nasion.InputError, match="last for minutes"):
        nasion.Study("any.edf", **study_keys(paradigm), learn=True)
    with pytest.raises(nasion.InputError, match="last for minutes"):
        nasion.load(Path(__file__).parent / f"version1/{paradigm}-auto.nasion").stream(learn=True)
