"""Decoder files of release 0.2.0. They are never made again: users have such files."""

import lzma
from pathlib import Path

import pandas as pd
import pytest

import nasion
from tests.decoder.fuzz import parts

KEPT = Path(__file__).parent / "version2"
DECISIONS = pd.read_csv(KEPT / "decisions.csv")
SELECTIONS = pd.read_csv(KEPT / "selections.csv", keep_default_na=False)

pytestmark = pytest.mark.filterwarnings("ignore::nasion.NasionWarning")


def content_of(name):
    return lzma.decompress((KEPT / f"{name}.nasion.xz").read_bytes())


def kept(name, folder):
    """The decoder, and a later simulated recording of its paradigm."""
    (folder / name).write_bytes(content_of(name))
    return nasion.load(folder / name), KEPT / f"{name.partition('-')[0]}.edf"


def assert_as_expected(found, expected):
    expected = expected.drop(columns=["decoder", "learn"]).dropna(axis=1, how="all").reset_index(drop=True)
    pd.testing.assert_frame_equal(found[list(expected)], expected, check_dtype=False, rtol=0, atol=1e-3)


@pytest.mark.parametrize(("name", "learn"), DECISIONS.groupby(["decoder", "learn"]).size().index)
def test_they_decide_as_they_did(name, learn, tmp_path):
    decoder, recording = kept(name, tmp_path)
    expected = DECISIONS.query("decoder == @name and learn == @learn")
    assert_as_expected(decoder.predict(recording, learn=learn).head(20), expected)


@pytest.mark.parametrize(("name", "learn"), SELECTIONS.groupby(["decoder", "learn"]).size().index)
def test_they_select_as_they_did(name, learn, tmp_path):
    decoder, recording = kept(name, tmp_path)
    expected = SELECTIONS.query("decoder == @name and learn == @learn")
    assert_as_expected(decoder.select(recording, learn=learn), expected)


@pytest.mark.parametrize("name", ["attention-reject", "erp-speller"])
def test_what_the_first_release_would_misread_is_saved_as_a_newer_version(name, tmp_path):
    kept(name, tmp_path)[0].save(tmp_path / "again")
    header, _ = parts((tmp_path / "again").read_bytes())
    assert header["format_version"] > 1
