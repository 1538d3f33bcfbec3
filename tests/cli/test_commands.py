import json
import subprocess
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest

from nasion.files import sha256
from tests.support import write_muse


def test_from_a_bare_folder_to_decisions(tmp_path, cli):
    for run in (1, 2, 3):
        write_muse(tmp_path / f"run{run}.csv", 1, run)
    (tmp_path / "notes.txt").write_text("Nothing to see.")
    listed = json.loads(cli("inspect", tmp_path, "--json")[1])
    assert "not a recording" in listed[0]["error"] and listed[1]["events"] == {"1": 100, "2": 20}
    assert cli("init", tmp_path, "--paradigm", "p300")[0] == 0
    assert cli("init", tmp_path, "--paradigm", "p300")[0] == 2
    study, out = tmp_path / "study.toml", tmp_path / "out"
    status, printed, _ = cli("evaluate", study, "--methods", "xdawn", "--out", out, "--jobs", 1, "--set", "split=run")
    scores, predictions = pd.read_csv(out / "scores.csv"), pd.read_csv(out / "predictions.csv")
    assert status == 0 and f"{scores['score'][0]:.3f}" in printed and scores["score"][0] > 0.8
    assert scores.columns[:4].tolist() == ["method", "subject", "n_windows", "score"]
    assert " ".join(predictions) == "method subject fold file onset true predicted p_nontarget p_target"
    assert json.loads((out / "run.json").read_text())["files"]["run1.csv"] == sha256(tmp_path / "run1.csv")
    decoder = tmp_path / "me.nasion"
    assert cli("train", study, "--method", "xdawn", "--out", decoder, "--set", "runs=[1, 2]")[0] == 0
    assert cli("predict", decoder, tmp_path / "run3.csv", "--out", out / "new.csv")[0] == 0
    np.testing.assert_allclose(
        pd.read_csv(out / "new.csv")["p_target"], predictions.query("fold == 3")["p_target"], atol=1e-5
    )
    for mistake, cause in (
        (["predict", decoder, tmp_path / "run3.csv", "--every", 0.5], "confident noise"),
        (["live", decoder, "--every", 0.5], "confident noise"),
        (["predict", decoder, tmp_path / "run3.csv", "--out", tmp_path / "run3.csv"], "one of the inputs"),
        (["train", study, "--out", tmp_path / "run3.csv"], "not overwritten"),
        (["record", "--out", tmp_path / "run3.csv"], "never overwritten"),
        (["record", "--out", tmp_path / "new.csv", "--board-option", "COM3"], "--board-option serial_port=COM3"),
        (["predict", tmp_path / "run3.csv", decoder], "not a nasion decoder"),
        (["evaluate", study, "--jobs", 1, "--out", study / "out"], "cannot be written"),
        (["evaluate", study, "--jobs", 1, "--out", out, "--methods", "xdwan"], 'Did you mean "xdawn"'),
        (["evaluate", tmp_path / "none.toml", "--jobs", 1], "cannot be read"),
    ):
        status, _, message = cli(*mistake)
        assert status == 2 and cause in message


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        (["S01R04", "S01R08", "S02R04"], "S{subject}R{run}.csv"),
        (["ann/run1", "ann/run2", "bo/run1"], "{subject}/run{run}.csv"),
        (["sub1/day1/a1", "sub1/day2/a2", "sub2/day1/a2"], "sub{subject}/day{session}/a{run}.csv"),
        (["p1/data_2024-01-02-10.15", "p1/data_2024-01-02-11.20", "p2/data_2024-03-05-10.40"], "p{subject}/data_*.csv"),
        (["recording_2024-01-02-10.11.12", "recording_2024-01-02-10.15.40"], "recording_*.csv"),
        (["A01T", "A01E", "A02T"], "A{subject}{run}.csv"),
        (["S1_run1_1011_8", "S2_run1_1021_15", "S2_run2_1031_9"], "S{subject}_run{run}_*.csv"),
    ],
)
def test_init_finds_the_pattern(tmp_path, cli, names, pattern):
    for run, name in enumerate(names):
        write_muse(tmp_path / f"{name}.csv", 1, run)
    cli("init", tmp_path, "--paradigm", "erp")
    study = tomllib.loads((tmp_path / "study.toml").read_text())
    assert (study["files"], study["classes"]) == (pattern, {"nontarget": 1, "target": 2})


def test_a_missing_extra_says_what_to_install(tmp_path, cli, monkeypatch):
    from nasion.live.lsl import _library, lsl

    lsl.cache_clear()
    _library.cache_clear()
    monkeypatch.setitem(sys.modules, "mne_lsl.lsl", None)
    status, _, message = cli("record", "--out", tmp_path / "new.csv", "--stream", "no such stream", "--wait", 0)
    assert status == 2 and '".[live]"' in message


def imported_by(code):
    script = f"import sys, atexit; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); {code}"
    return set(
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stderr.split()
    )


@pytest.mark.parametrize("word", ["--help", "methods"])
def test_help_imports_no_scientific_library(word):
    modules = imported_by(f"import nasion.cli; sys.argv = ['nasion', '{word}']; nasion.cli.main()")
    assert "typer" in modules and not modules & {"numpy", "scipy", "mne", "pandas", "sklearn", "torch"}


def test_classical_methods_never_load_torch(tmp_path):
    runs = (
        "[('motor', 'auto'), ('ssvep', 'auto'), ('erp', 'xdawn'), ('emotion', 'de-linear'), ('attention', 'fft-svm')]"
    )
    code = f"from tests.support import *; [evaluate(simulated_study(p), [m], out={str(tmp_path)!r}) for p, m in {runs}]"
    assert not imported_by(code) & {"torch", "pyriemann"}


def test_the_demo_runs_every_paradigm_and_says_that_it_is_simulated(tmp_path, cli):
    status, printed, _ = cli("demo", "--out", tmp_path)
    assert 'typed "BRAIN"' in printed
    assert status == 0 and printed.startswith("These recordings are simulated")
    for paradigm in ("ssvep", "erp", "motor", "attention", "emotion"):
        scores = pd.read_csv(tmp_path / paradigm / "scores.csv").query("method == 'auto'")
        assert scores["score"].mean() > scores["chance"].mean() + 0.15
        assert "simulated EEG" in (tmp_path / paradigm / "report.html").read_text(encoding="utf-8")
