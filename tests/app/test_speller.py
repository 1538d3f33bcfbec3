"""The whole loop of the tasks with flashing keys, on simulated EEG."""

import itertools
from pathlib import Path

import pytest

import nasion
from nasion.app.tasks.speller import keyboard_for
from tests.app.saved import evaluated, make_a_day_old, markers, replayed_selections, shown_selections
from tests.pages import ROOT, blocks, commands

MARKUP = "<img src=x onerror=alert(1)>"


def offered(user):
    return [action["stage"] for task in user.state["tasks"] for action in task["actions"] if task["name"] == "speller"]


def follow_the_tutorial(cli, folder):
    text = "".join(code for _, code in blocks(ROOT / "docs/tutorial-typing.md"))
    here = folder.as_posix()
    _, evaluating, predicting = commands(text.replace("my-results", f"{here}/results").replace("nasion-app", here))
    assert cli(*evaluating, "--jobs", 1)[0] == 0
    assert ",Q," in cli(*predicting)[1]


def delete_and_leave_at_once(user, folder):
    user.start("use")
    user.spell("HI ZEBEDEE X")
    user.spell("HI ZEBEDEE ")
    user.finish()
    before, after = (nasion.load(folder / f"{name}.nasion").model.selecting for name in ("use-2", "decoder"))
    if shown_selections(folder / "use-2.csv") == ["X", "delete"]:  # a rare wrong key may rightly be learnt from
        assert after.calibration.n_targets[1] == before.calibration.n_targets[1]


def test_calibrate_type_and_come_back_tomorrow(sit_down, tmp_path, cli):
    user = sit_down("speller", own_words="Zebedee")
    assert offered(user) == ["calibrate"]
    assert user.follow_cues()["title"] == "It works for you"
    user.start("use")
    user.spell("HI Q")
    user.spell("HI Z")
    word = next(key["name"] for key in user.scene["keys"] if key["label"] == "ZEBEDEE")
    user.select(word)
    assert user.page.inner_text("#text") == "HI ZEBEDEE "

    user.look_away()
    user.page.reload()
    user.page.wait_for_selector("#resume")
    user.page.keyboard.press("Enter")
    user.run(60)
    assert user.page.inner_text("#text") == (tmp_path / "text.txt").read_text() == "HI ZEBEDEE "

    user.select("pause")
    user.look_at("A")
    user.run(15)
    user.select("pause")
    user.select("speak")
    assert user.scene["speech"]["text"] == "HI ZEBEDEE"
    with user.page.expect_download() as download:
        user.click("save")
    assert Path(download.value.path()).read_text() == "HI ZEBEDEE "
    user.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    user.click("copy")
    assert user.page.evaluate("navigator.clipboard.readText()") == "HI ZEBEDEE "
    user.finish()

    recording = tmp_path / "speller-1/use-1.csv"
    shown = shown_selections(recording)
    assert {"Q", "delete", word, "A"} <= set(shown)
    assert replayed_selections(cli, recording, "--learn") == shown
    assert [code for _, code in markers(recording)].count("undo") == 2 * shown.count("delete")
    assert (tmp_path / "speller-1/decoder.nasion").read_bytes() != recording.with_suffix(".nasion").read_bytes()
    selections = evaluated(cli, tmp_path, "selections")
    assert (selections["selected"] == selections["true"]).mean() > 0.8
    follow_the_tutorial(cli, tmp_path)
    delete_and_leave_at_once(user, tmp_path / "speller-1")

    make_a_day_old(tmp_path / "speller-1")
    user = sit_down("speller", language="de")
    assert offered(user) == ["check", "calibrate"]
    assert user.follow_cues("check")["title"] == "It still fits"
    user.start("use")
    user.spell("HI ZEBEDEE Ü")

    user = sit_down("speller", responds=False)
    assert "does not fit" in user.follow_cues("check")["title"]
    assert "use" not in offered(user)


def test_a_person_without_responses_is_told_so_and_cannot_type(sit_down, tmp_path):
    user = sit_down("speller", responds=False)
    outcome = user.follow_cues()
    assert outcome["title"] == "The calibration did not work" and "0 right" in outcome["lines"][0]
    user.page.evaluate("socket.send(JSON.stringify({type: 'start', task: 'speller', stage: 'use'}))")
    user.run(1)
    assert not user.state["activity"] and "needs a calibration" in user.page.inner_text("#problem")
    assert not list(tmp_path.rglob("*.nasion"))


def test_the_board_says_the_users_own_words_and_they_stay_text(sit_down, tmp_path, cli):
    user = sit_down("board", board_words="only one")
    assert "2 to 12 keys" in user.page.inner_text("#problem")
    user.choose("board-words", f'{MARKUP}\n=1+1\n"yes"\nnone')
    assert user.follow_cues()["good"]
    user.start("use")
    user.select("1")
    user.select("2")
    user.look_away()
    user.run(45)
    assert user.page.inner_text("#text") == f"{MARKUP} =1+1 " and not user.page.locator("img").count()
    user.click("new-text")
    assert (tmp_path / "text-1.txt").read_text() == f"{MARKUP} =1+1 " and user.state["text"] == ""
    user.finish()
    assert replayed_selections(cli, tmp_path / "board-1/use-1.csv", "--learn") == ["1", "2"]


@pytest.mark.parametrize("language", ["en", "de", "ru"])
def test_keys_that_touch_on_the_screen_never_flash_together(language):
    keyboard = keyboard_for(language)
    for first, second in itertools.combinations(keyboard.keys, 2):
        a, b = first.box, second.box
        overlaps = [min(a[at] + a[at + 2], b[at] + b[at + 2]) - max(a[at], b[at]) for at in (0, 1)]
        if min(overlaps) > -1e-9 and max(overlaps) > 1e-9:
            assert not set(keyboard.study["keys"][first.name]) & set(keyboard.study["keys"][second.name])


def test_a_board_of_two_keys_does_not_pass_by_luck(sit_down):
    assert not sit_down("board", responds=False, board_words="yes\nno").follow_cues()["good"]
