"""Small simulated people who select, trained once."""

from dataclasses import dataclass

import pytest

import nasion
from nasion.simulate.attempts import simulate_keypad, simulate_speller, speller_tables
from nasion.simulate.studies import simulate
from tests.selection.people import FLICKER, KEYS, PERSON


@dataclass
class Case:
    decoder: nasion.Decoder
    raw: object  # a later run
    goals: list  # "" for looking away


@pytest.fixture(scope="package")
def speller():
    study = nasion.Study(simulate_speller(KEYS, "ABCD", n_flashes=36, **PERSON), **speller_tables(KEYS))
    raw = simulate_speller(KEYS, ["F", "none", "A", "E", "none", "B"], run=2, n_flashes=48, **PERSON)
    return Case(nasion.train(study, "toeplitz-lda"), raw, ["F", "", "A", "E", "", "B"])


def keypad(method, locked):
    person = {"strength": 3, "locked": locked, "channels": ["Pz", "PO7", "Oz", "PO8"], "lasts": 4.2}
    keys = {"paradigm": "ssvep", "frequencies": FLICKER, "cues": {"free": "free"}, "selection": {"span": [0.14, 4.14]}}
    recorded = {"recordings": simulate_keypad(FLICKER, [*FLICKER] * 4, **person)} if method else {}
    decoder = nasion.train(nasion.Study(channels=person["channels"], **recorded, **keys), method)
    return Case(decoder, simulate_keypad(FLICKER, ["free", *FLICKER, "free"], run=2, **person), ["", *FLICKER, ""])


@pytest.fixture(scope="package")
def locked():
    return keypad("etrca", locked=True)


@pytest.fixture(scope="package")
def unlocked():
    return keypad("cca", locked=False)


@pytest.fixture(scope="package")
def untrained():
    return keypad(None, locked=False)


@pytest.fixture(scope="package")
def imagery():
    task = {"classes": {"left": 1, "right": 1, "rest": 1}, "strength": 4}
    keys = {"paradigm": "motor", "classes": {name: name for name in task["classes"]}, "length": 1.5}
    study = nasion.Study(simulate("motor", n_trials=36, **task), selection={"span": [0.5, 4], "idle": "rest"}, **keys)
    raw = simulate("motor", run=2, n_trials=6, **task)
    return Case(nasion.train(study, "tangent"), raw, [code.replace("rest", "") for code in raw.annotations.description])


@pytest.fixture(params=["speller", "locked", "unlocked", "untrained", "imagery"])
def case(request):
    return request.getfixturevalue(request.param)
