"""Flash groups, and what a language says of the next key."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nasion
from benchmarks.spelling import SENTENCES, characters_a_minute
from nasion.selection.groups import flash_groups, flash_order, key_table
from nasion.selection.language import LANGUAGES, apply_key, completions, key_prior, letters

KEYS = [*letters("en"), "'", "space", "delete", ".", "?", "word1", "word2", "pause"]


@pytest.mark.parametrize(("n_keys", "columns"), [(2, 2), (3, 3), (5, 3), (12, 4), (13, 4), (36, 6), (42, 7), (50, 10)])
def test_groups_keep_neighbours_apart_and_no_key_flashes_twice_in_a_row(n_keys, columns):
    positions = {f"k{place}": divmod(place, columns) for place in range(n_keys)}
    groups = flash_groups(positions)
    assert groups == flash_groups(positions)
    assert len({tuple(codes) for codes in key_table(groups).values()}) == n_keys
    for places in (np.array([positions[key] for key in group]) for group in groups):
        assert not (np.abs(places[:, None] - places).sum(axis=-1) == 1).any()
    order = list(islice(flash_order(groups), 600))
    assert order == list(islice(flash_order(groups), 600))
    lit = np.array([[key in groups[group] for key in positions] for group in order])
    assert min(np.diff(np.flatnonzero(own)).min() for own in lit.T) >= (3 if n_keys >= 5 else 2)
    assert np.ptp(lit.sum(axis=0)) <= 0.1 * lit.sum(axis=0).mean()


def test_completions_and_the_users_own_words():
    assert completions("I WOULD LI", "en")[0] == "LIKE"
    assert completions("ZO", "en", ["Zoltan"])[0] == completions("ZOLTAN AND ZO", "en")[0] == "ZOLTAN"
    assert completions("QQQ", "en") == [] and "THE" not in completions("THE", "en")
    assert "WEIẞ" in completions("WEI", "de") and "ẞ" in letters("de")
    with pytest.raises(nasion.InputError, match="no word list"):
        letters("../en")


@pytest.mark.parametrize("language", [code for code in LANGUAGES if code in ("es", "ru", "fa", "lv")])
def test_a_languages_commonest_words_can_be_spelt_with_its_letters(language):
    assert set("".join(completions("", language, count=20))) <= set(letters(language))


@pytest.mark.parametrize(
    ("text", "offered", "likeliest"), [("Q", [], "U"), ("BECAUSE", [], "space"), ("BECA", ["BECAUSE"], "word1")]
)
def test_the_prior_knows_english(text, offered, likeliest):
    prior = key_prior(text, "en", KEYS, offered=offered)
    assert max(prior, key=prior.get) == likeliest


@given(st.text("AQZ1 .'_ẞİЯ\n", max_size=12))
def test_every_key_keeps_a_floor_after_any_text(text):
    prior = key_prior(text, "en", KEYS, offered=completions(text, "en", count=2))
    assert list(prior) == KEYS and sum(prior.values()) == pytest.approx(1)
    assert min(prior.values()) >= 0.099 / len(KEYS)


@pytest.mark.parametrize(
    ("text", "key", "after"),
    [
        ("HE", "Y", "HEY"),
        ("HE", "delete", "H"),
        ("", "delete", ""),
        ("HE", "space", "HE "),
        ("OH HE", "word1", "OH HELLO "),
        ("HELLO ", "?", "HELLO? "),
        ("HE", "word2", "HE"),
        ("HE", "pause", "HE"),
    ],
)
def test_a_key_changes_the_text(text, key, after):
    assert apply_key(text, key, ["HELLO"]) == after


def test_in_a_simulation_the_language_speeds_up_typing_by_half():
    rng = np.random.default_rng(0)
    scores = rng.normal(3, 1.2, 300), rng.normal(0, 1, 2000)
    plain, helped = (characters_a_minute(*scores, SENTENCES[3:5], language) for language in (False, True))
    assert helped > 1.5 * plain
