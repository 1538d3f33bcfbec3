"""When a calibration counts as passed, and what the folder keeps."""

from types import SimpleNamespace

import numpy as np
import pytest

from nasion import InputError
from nasion.app import selecting, view
from nasion.app.calibration import Setup, latest_calibration, new_calibration
from nasion.app.folder import Folder
from nasion.app.measuring import permutation_test, told_apart
from nasion.app.tasks import TASKS
from nasion.app.writing import LANGUAGE

MUSE = ["TP9", "AF7", "AF8", "TP10"]
UNICORN = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
SETUP = Setup(variant="", channels=MUSE, simulated=False)


def passes(rights, n_keys):
    tests = [selecting.Test(right, not right, 1.0) for right in rights]
    return any(selecting.passing(tests[:count], n_keys) for count in range(len(tests) + 1))


@pytest.mark.parametrize("n_keys", [2, 6, 38])
def test_even_a_decoder_that_always_guesses_hardly_ever_passes(n_keys):
    n_tests = selecting.fewest_tests(n_keys)
    guesses = np.random.default_rng(0).random((300, n_tests + 8)) < 1 / n_keys
    assert np.mean([passes(rights, n_keys) for rights in guesses]) <= 0.015
    assert passes([True] * n_tests, n_keys) and not passes([True] * (n_tests - 1), n_keys)


def test_the_checks_p_value_is_that_of_counting_the_orders():
    labels = np.array([0, 0, 0, 0, 1, 1, 1, 1])
    accuracy, p_value = permutation_test(labels, np.eye(2)[labels])
    assert accuracy == 1 and p_value == pytest.approx(1 / 70, abs=0.008)
    assert permutation_test(labels, np.eye(2)[[0] * 8]) == (0.5, 1.0)


def test_rest_alone_does_not_pass_the_check_of_the_hands():
    labels = np.repeat([0, 1, 2], 6)  # rest is the one in the middle
    only_rest = np.array([[0.5, 0, 0.5], [0, 1, 0], [0.5, 0, 0.5]])[labels]
    assert permutation_test(labels, only_rest)[1] < 0.01 and not told_apart(labels, only_rest, [2, 0])
    assert told_apart(labels, np.eye(3)[labels], [2, 0])


def test_a_check_cannot_be_repeated_until_it_passes_by_luck(tmp_path):
    calibration = new_calibration(tmp_path, "speller", SETUP)
    calibration.decoder_file.touch()

    def offered():
        headset = SimpleNamespace(name="Muse", channels=MUSE, person=None)
        return list(view.actions(TASKS["speller"], Folder(tmp_path), headset))

    calibration.fail_check()
    calibration.trust("Muse", "")
    calibration.fail_check()
    assert offered() == ["check", "calibrate"]
    calibration.fail_check()
    assert offered() == ["calibrate"]


def test_which_tasks_a_muse_and_a_unicorn_suit():
    assert {name: task.suits(MUSE).word for name, task in TASKS.items()} == {
        "speller": "weak",
        "board": "weak",
        "keypad": "weak",
        "search": "weak",
        "imagery": "no",
        "attention": "good",
        "emotion": "good",
    }
    assert [name for name, task in TASKS.items() if task.suits(UNICORN).word != "good"] == ["emotion"]


def test_a_decoder_serves_only_its_own_electrodes_and_never_mixes_simulated_with_real(tmp_path):
    calibration = new_calibration(tmp_path, "speller", SETUP)
    calibration.decoder_file.touch()
    calibration.trust("Muse", "")
    assert new_calibration(tmp_path, "speller", SETUP).path.name == "speller-2"
    assert latest_calibration(tmp_path, "speller", SETUP) == calibration
    assert calibration.is_trusted("Muse") and not calibration.is_trusted("another Muse")
    for change in ({"simulated": True}, {"channels": UNICORN}, {"variant": "4 keys"}):
        assert latest_calibration(tmp_path, "speller", SETUP.model_copy(update=change)) is None


def test_the_study_at_the_top_is_of_a_complete_calibration_or_the_users_own(tmp_path):
    keys, top = {"paradigm": "motor", "classes": {"a": 1, "b": 2}}, tmp_path / "study.toml"
    for complete, named in ((False, "imagery-1"), (False, "imagery-1"), (True, "imagery-3")):
        new_calibration(tmp_path, "imagery", SETUP).write_study(keys, complete=complete)
        assert named in top.read_text()
    top.write_text("# mine")
    new_calibration(tmp_path, "imagery", SETUP).write_study(keys, complete=True)
    assert top.read_text() == "# mine" and (tmp_path / "imagery-4/study.toml").exists()


def test_edited_settings(tmp_path):
    (tmp_path / "settings.json").write_text('{"language": "xx"}')
    assert Folder(tmp_path).get(LANGUAGE) == "en"
    (tmp_path / "settings.json").write_text('{"language": ')
    with pytest.raises(InputError, match=r"settings\.json: is damaged"):
        Folder(tmp_path)
