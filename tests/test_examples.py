"""The examples run: each paper's ablation on simulated EEG, and the notebook."""

import json
import re
import shlex
import warnings
from itertools import combinations
from pathlib import Path

import pytest

from nasion import Study
from nasion.simulate.studies import simulate, study_keys
from nasion.study.study import read_toml
from tests.support import evaluate

EXAMPLES = Path(__file__).parents[1] / "examples"
PAPERS = "plnet-rsvp residual-dense-motor actnn-seed actnn-seed-iv attention-cnn attention-cnn-multichannel ssvep-cnn"
SHORT_TRIALS = {"erp": {"n_trials": 36}, "ssvep": {"n_trials": 8}, "motor": {"n_trials": 6}}


def ablation(path):
    """The methods of the first command in an example's heading."""
    command = shlex.split(re.search(r"^#\s+(nasion evaluate .*)", path.read_text(encoding="utf-8"), re.M)[1])
    assert command[2] == path.name
    return command[4].split(",") if command[3:] else read_toml(path)["methods"]


@pytest.mark.parametrize("name", PAPERS.split())
def test_an_ablation_compares_methods_that_differ_with_a_paired_test(name):
    keys, methods = read_toml(EXAMPLES / f"{name}.toml"), ablation(EXAMPLES / f"{name}.toml")
    paradigm, options = keys["paradigm"], keys.get("options", {})
    for method in set(methods) - {"fbcsp"}:
        options[method] = options.get(method, {}) | {"epochs": 1}
    if "rdn" in options:
        options["rdn"] |= {"size": "compact", "blocks": 3}
    task = SHORT_TRIALS.get(paradigm, {"n_trials": 6, "lasts": 4.0, "every": 4.0})
    task = task | ({"channels": keys["channels"]} if "multichannel" in name else {})
    runs = {subject: simulate(paradigm, subject, sfreq=128, **task) for subject in range(1, 5)}
    results = evaluate(Study(runs, **study_keys(paradigm), options=options, split="subject", folds=2), methods)
    assert sorted(results.summary["method"]) == sorted(methods)
    probabilities = results.predictions.set_index("method").filter(like="p_")
    for one, other in combinations(methods, 2):
        assert (probabilities.loc[one].to_numpy() != probabilities.loc[other].to_numpy()).any(), (one, other)
    assert "difference" in repr(results)


def test_the_notebook_is_stored_without_outputs():
    cells = json.loads((EXAMPLES / "motor-imagery.ipynb").read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


def test_the_notebook_runs_and_shows_tables_and_figures(sockets, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        import nbclient
        import nbformat

        notebook = nbformat.read(EXAMPLES / "motor-imagery.ipynb", as_version=4)
        nbclient.execute(notebook, cwd=tmp_path, timeout=None, startup_timeout=600)
    shown = {cell.source.splitlines()[-1]: cell.outputs for cell in notebook.cells if cell.cell_type == "code"}
    assert not [output.text for outputs in shown.values() for output in outputs if output.get("name") == "stderr"]
    assert "<td>channel power</td>" in shown["results"][0].data["text/html"]
    assert "weakest in left" in shown['figures["csp-spatial-patterns"]'][0].data["image/svg+xml"]
    assert int(notebook.cells[-1].outputs[0].text.partition("%")[0]) > 70
