"""A program written against a release keeps working. The JSON files record the releases, and are never edited."""

import json
from pathlib import Path

import pytest

from tests.releases import surface

RELEASES = {path.stem: json.loads(path.read_bytes()) for path in sorted(Path(__file__).parent.glob("*.json"))}
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def broken_calls(released, present):
    """The ways in which a call that suited the ``released`` parameters could fail or mean something else."""
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(present)}
    faults = []
    for place, (name, kind, default) in enumerate(released):
        if name not in by_name:
            faults.append(f"{name} is gone")
            continue
        new_place, new_kind, new_default = by_name.pop(name)
        if kind == "POSITIONAL_OR_KEYWORD" and (new_place, new_kind) != (place, kind):
            faults.append(f"{name} has moved")
        if default is not None and new_default != default:
            faults.append(f"{name} has another default")
    needed = [name for name, (_, kind, default) in by_name.items() if default is None and not kind.startswith("VAR")]
    return faults + [f"{name} is needed" for name in needed]


def test_a_broken_call_is_noticed():
    path, rate = ["path", "POSITIONAL_OR_KEYWORD", None], ["rate", "POSITIONAL_OR_KEYWORD", "1"]
    assert not broken_calls([path], [path, rate])
    assert broken_calls([path, rate], [path]) == ["rate is gone"]
    assert broken_calls([path, rate], [rate, path]) == ["path has moved", "rate has moved"]
    assert broken_calls([rate], [[*rate[:2], "2"], path]) == ["rate has another default", "path is needed"]


@each_release
def test_python_names_and_calls(release):
    present = surface.python_names()
    assert not release["python"].keys() - present.keys()
    faults = {name: broken_calls(released, present[name]) for name, released in release["python"].items() if released}
    assert not {name: found for name, found in faults.items() if found}


@each_release
def test_commands_and_flags(release):
    present = surface.commands()
    for name, released in release["commands"].items():
        assert present[name]["arguments"] == released["arguments"], name
        assert released["flags"].items() <= present[name]["flags"].items(), name


@each_release
def test_study_keys_methods_and_options(release):
    present = surface.words()
    gone = {what: set(names) - set(present[what]) for what, names in release["words"].items()}
    assert not {what: names for what, names in gone.items() if names}


@pytest.mark.parametrize("study", [*surface.QUICK_METHODS, "keys"])
def test_output_columns_keep_their_order(study, tmp_path):
    present = surface.selection_outputs(tmp_path) if study == "keys" else surface.outputs(study, tmp_path)
    for release in RELEASES.values():
        for output, columns in release["outputs"].get(study, {}).items():
            if output.startswith("run.json"):
                assert set(columns) <= set(present[output]), output
            else:
                assert present[output][: len(columns)] == columns, output
