"""What the SSVEP methods do with unusual and with wrong input."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from nasion import InputError
from nasion.errors import Unsuited
from nasion.explain.specs import TrainingSet
from nasion.explain.ssvep import describe, explain
from nasion.methods import CCA, CCNN, ETRCA, FBCCA, MCNN, TDCA, AutoSSVEP
from tests.methods.ssvep.planted import HERTZ, accuracy, flicker

CLASSICAL = [AutoSSVEP, CCA, FBCCA, ETRCA, TDCA]
UNUSUAL = {
    "one channel": {"channels": 1},
    "more channels than samples": {"channels": 40, "seconds": 0.25, "sfreq": 125},
    "a quarter second": {"seconds": 0.25},
    "five seconds": {"seconds": 5.0, "channels": 2, "sfreq": 125},
    "1000 Hz": {"sfreq": 1000, "channels": 3},
    "one trial each": {"trials": 1},
    "slow and fast flickers": {"hertz": [4, 42, 60], "sfreq": 128},
    "not looking": {"hertz": [9, None, 13]},
    "not looking, and one trial each": {"hertz": [9, None, 13, 15], "trials": 1},
    "one flicker, on or off": {"hertz": [None, 12]},
}


@pytest.mark.parametrize("case", UNUSUAL)
@pytest.mark.parametrize("kind", [*CLASSICAL, MCNN, CCNN])
def test_unusual_data_are_decoded_and_explained(kind, case):
    settings = {"hertz": HERTZ, "sfreq": 256, "trials": 4, "gain": 2.5} | UNUSUAL[case]
    X, y, trials = flicker(**settings)
    options = {} if kind in CLASSICAL else {"epochs": 2}
    method = kind(sfreq=settings["sfreq"], frequencies=settings["hertz"], **options).fit(X, y, trials)
    assert np.isfinite(method.predict_proba(np.concatenate([X, 0 * X[:1]]))).all()
    # Plain CCA fits anything with that many channels.
    if kind in CLASSICAL and not (kind in (CCA, FBCCA) and X.shape[1] > X.shape[2]):
        assert accuracy(method, **settings | {"trials": 10}) > 0.75
    stated = {str(label): hz for label, hz in enumerate(settings["hertz"]) if hz}
    train = TrainingSet(
        X, y.astype(str), trials, settings["sfreq"], [str(row) for row in range(X.shape[1])], 0.0, stated
    )
    method.classes_ = method.classes_.astype(str)
    assert all(np.isfinite(picture.values).all() for picture in describe(train) + explain(train, method))


@pytest.mark.parametrize("kind", CLASSICAL)
@pytest.mark.parametrize("hertz", [HERTZ, [9, None, 13]])
def test_a_class_with_a_single_trial_among_many(kind, hertz):
    X, y, _ = flicker(hertz, gain=2)
    kept = (y != 1) | (np.arange(len(y)) < 3)
    assert accuracy(kind(sfreq=256, frequencies=hertz).fit(X[kept], y[kept]), hertz=hertz, gain=2) > 0.85


@pytest.mark.parametrize("kind", CLASSICAL)
def test_confidence_matches_accuracy(kind):
    method = kind(sfreq=256, frequencies=HERTZ).fit(*flicker(trials=40))
    X, y, _ = flicker(trials=100, seed=1)
    assert method.predict_proba(X).max(axis=1).mean() == pytest.approx(np.mean(method.predict(X) == y), abs=0.1)


def test_frequencies_by_class_in_order_or_as_an_array_are_the_same():
    X, y, _ = flicker([9, None, 13], 3)
    forms = ({2: 13, 0: 9}, {"0": 9, "2": 13, "untrained": 20}, [9, None, 13])
    first, *rest = (CCA(sfreq=256, frequencies=form).fit(X, y).logits(X) for form in forms)
    assert_array_equal(rest, [first, first])
    assert CCA(sfreq=256, frequencies=np.array(HERTZ)).fit(X, y).needs().band == (6, 90)


@pytest.mark.parametrize(
    ("frequencies", "error", "words"),
    [
        (None, InputError, "needs each class's flicker"),
        ([9, 11], InputError, "has 2 values, but y has the 3 classes"),
        ({"left": 9}, InputError, "none of the classes 0, 1 and 2"),
        ([9, 11, 130], Unsuited, "cannot hold a flicker of 130 Hz"),
    ],
)
def test_wrong_frequencies_are_explained(frequencies, error, words):
    with pytest.raises(error, match=words):
        AutoSSVEP(sfreq=256, frequencies=frequencies).fit(*flicker(trials=2))


def test_band_and_rate_widen_to_hold_every_stimulus():
    needs = CCA(frequencies={"slow": 4, "fast": 120}).needs()
    assert needs.band[0] < 4 < 120 < needs.band[1] < 0.45 * needs.sfreq


def test_classical_methods_and_their_pictures_never_load_torch():
    code = "import sys, nasion.explain.ssvep; from nasion.methods import CCA, ETRCA, FBCCA, TDCA, AutoSSVEP; "
    subprocess.run([sys.executable, "-c", code + "sys.exit('torch' in sys.modules)"], check=True)
