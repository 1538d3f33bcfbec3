"""The accuracy benchmark runs, peers included, on a simulated stand-in for a real study."""

import sys

import pytest

from benchmarks import accuracy, harness
from nasion.simulate.studies import write_study


def test_it_scores_both_sides_and_goes_on_where_it_stopped(tmp_path, monkeypatch, capsys):
    pytest.importorskip("pyriemann")
    write_study(tmp_path / "motor-austin", "motor", n_subjects=1, n_runs=2, strength=3, n_trials=18)
    monkeypatch.setenv("NASION_DATA", str(tmp_path))
    monkeypatch.setattr(accuracy, "_STORE", tmp_path / "kept")
    monkeypatch.setattr(harness, "peer_python", lambda: sys.executable)
    arguments = [
        "--studies",
        "motor-austin",
        "--splits",
        "run",
        "subject",
        "--methods",
        "auto",
        "peer-tangent",
        "--jobs",
        "1",
    ]
    accuracy.main(arguments)
    table = capsys.readouterr().out
    study, split, ours, lead, peer = table.splitlines()[-1].strip("| ").split(" | ")
    assert (study, split) == ("motor-austin", "run")
    assert min(float(ours), float(peer)) > 0.8
    assert float(lead.strip("*").replace("−", "-")) == pytest.approx(float(ours) - float(peer), abs=0.002)
    accuracy.main(arguments)
    assert capsys.readouterr() == (table, "")
