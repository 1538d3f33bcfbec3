"""Study files that nasion writes, read back by Python's own parser."""

import tomllib

from nasion.study.drafting import toml


def test_a_document_holds_any_text_at_any_depth():
    awkward = [".", "'", '"', "a b", "ẞ", "\\", "\n", "\x7f", "1", ""]
    settings = {
        "options": {"auto": {"epochs": 0}, "a.b": {}},
        "cues": {name: f"cue/{name}" for name in awkward},
        "window": [0.0, 0.8],
    }
    text = toml.document(["# first"], settings)
    assert text.startswith("# first\n") and tomllib.loads(text) == settings
