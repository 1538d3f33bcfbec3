"""The flickering keypad's whole loop, on simulated EEG."""

import pytest

from nasion.app.tasks.keypad import flicker_of, leaves, menu_for
from nasion.selection.language import LANGUAGES, letters
from tests.app.saved import evaluated, replayed_selections, shown_selections


def spell(user, text, n_keys):
    def select(wanted):
        page = menu_for("en", n_keys)
        while not isinstance(page, str):
            place = next(place for place, item in enumerate(page) if wanted in leaves(item))
            user.select(str(place + 1))
            page = page[place]

    user.spell(text, select)


def test_typing_without_a_calibration(sit_down, tmp_path, cli):
    user = sit_down("keypad")
    user.start("use")
    spell(user, "GO 2", 12)
    user.look_away()
    user.run(40)
    user.finish()
    recording = tmp_path / "keypad-uncalibrated/use-1.csv"
    assert user.state["text"] == "GO 2"
    assert replayed_selections(cli, recording) == shown_selections(recording)


def test_typing_after_a_calibration(sit_down, tmp_path, cli):
    user = sit_down("keypad", hertz=75, keypad_keys="6")
    assert user.follow_cues()["good"]
    user.start("use")
    spell(user, "OK", 6)
    user.look_away()
    user.run(30)
    user.finish()
    assert user.state["text"] == "OK"
    assert replayed_selections(cli, tmp_path / "keypad-1/use-1.csv") == shown_selections(
        tmp_path / "keypad-1/use-1.csv"
    )
    assert evaluated(cli, tmp_path)["score"][0] > 0.6


def test_a_person_without_responses_selects_nothing(sit_down, tmp_path):
    user = sit_down("keypad", responds=False, keypad_keys="4")
    user.start("use")
    user.look_at("1")
    user.run(60)
    user.finish()
    assert not shown_selections(tmp_path / "keypad-uncalibrated/use-1.csv")
    assert not user.follow_cues()["good"]


def test_twelve_keys_flicker_as_in_the_paper():
    frequencies, phases = zip(*sorted(flicker_of(12).values()), strict=True)
    assert frequencies == tuple(9.25 + 0.5 * step for step in range(12))
    assert phases[:5] == pytest.approx([0, 1.5708, 3.1416, 4.7124, 0], abs=1e-3)


@pytest.mark.parametrize("n_keys", [4, 6, 8, 12])
@pytest.mark.parametrize("language", LANGUAGES)
def test_every_letter_can_be_reached_and_every_page_fits(language, n_keys):
    def fits(page, room):
        return len(page) <= room and all(isinstance(item, str) or fits(item, n_keys - 1) for item in page)

    menu = menu_for(language, n_keys)
    assert fits(menu, n_keys) and len(flicker_of(n_keys)) == n_keys
    assert {*letters(language), *"0123456789.?", "space", "delete", "pause", "speak"} <= set(leaves(menu))
