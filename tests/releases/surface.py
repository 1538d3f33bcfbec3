"""Describes what programs can rely on. ``python -m tests.releases.surface`` prints the record of a new release."""

import inspect
import json
import re
import tempfile
import warnings
from dataclasses import fields, is_dataclass
from pathlib import Path

import pandas as pd
import typer

import nasion
from nasion.cli import app
from nasion.io.options import ReadOptions
from nasion.methods.table import entries
from nasion.paradigms import PARADIGMS
from nasion.simulate.attempts import simulate_speller, speller_tables
from nasion.simulate.studies import write_study
from nasion.study.settings import SPLITS, SelectionSettings, Settings

QUICK_METHODS = {"ssvep": "cca", "erp": "hdca", "motor": "csp", "attention": "bandpower-lda", "emotion": "de-linear"}
ESTIMATOR_METHODS = ("fit", "adapt", "predict", "predict_proba", "attention_masks")
PYTHON_PAGE = Path(__file__).parents[2] / "docs/python.md"


def parameters(function):
    """Each parameter as [name, kind, default]."""
    return [
        [name, parameter.kind.name, None if parameter.default is parameter.empty else repr(parameter.default)]
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self"
    ]


def python_names():
    """Every public name, with its parameters if it is a function."""
    names = {}
    for name in nasion.__all__:
        thing = getattr(nasion, name)
        names[name] = parameters(thing) if inspect.isfunction(thing) or name == "Study" else None
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            members = {field.name for field in fields(thing)} if is_dataclass(thing) else set()
            for member in sorted(members | {member for member in dir(thing) if not member.startswith("_")}):
                found = getattr(thing, member, None)
                names[f"{name}.{member}"] = parameters(found) if inspect.isroutine(found) else None
    for name in nasion.methods.__all__:
        estimator = getattr(nasion.methods, name)
        for member in filter(lambda member: hasattr(estimator, member), ESTIMATOR_METHODS):
            names[f"methods.{name}.{member}"] = parameters(getattr(estimator, member))
    return names


def public_names():
    """Those of ``python_names`` that the manual makes public."""
    table = PYTHON_PAGE.read_text(encoding="utf-8").partition("## The public names")[2]
    first_cells = " ".join(re.findall(r"^\| (.+?) \|", table, flags=re.M))
    listed = set(re.findall(r"`([\w.]+)", first_cells))
    return {
        name: found
        for name, found in python_names().items()
        if name in listed or name in nasion.__all__ or name.startswith("methods.")
    }


def commands():
    """Whether each of a command's arguments is needed, and its flags with their defaults."""
    return {
        name: {
            "arguments": [part.required for part in command.params if part.opts[0][0] != "-"],
            "flags": {flag: str(part.default) for part in command.params for flag in part.opts if flag[0] == "-"},
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def words():
    """What a study file may say."""
    lists = {"study keys": Settings.model_fields, "read keys": ReadOptions.model_fields, "splits": SPLITS}
    lists["selection keys"] = SelectionSettings.model_fields
    lists |= {f"{paradigm} methods": entries(paradigm) for paradigm in PARADIGMS}
    lists |= {f"{name} options": getattr(nasion.methods, name)().get_params() for name in nasion.methods.__all__}
    return {what: sorted(names) for what, names in lists.items()}


def outputs(paradigm, folder):
    """The columns and keys that ``evaluate`` and ``predict`` write."""
    study, method = write_study(folder, paradigm, 1, 2), QUICK_METHODS[paradigm]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nasion.NasionWarning)
        nasion.evaluate(study, [method], out=folder, jobs=1)
        decisions = nasion.train(study, method).predict(next(folder.glob("*.fif")))
    run = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    return {
        "scores.csv": list(pd.read_csv(folder / "scores.csv")),
        "predictions.csv": list(pd.read_csv(folder / "predictions.csv")),
        "predict": list(decisions),
        "run.json": list(run),
        "run.json study": list(run["study"]),
        "run.json folds": list(run["folds"][0]),
        "run.json methods": list(run["methods"][method]),
    }


def selection_outputs(folder):
    """The columns that a study with keys adds."""
    keys = list("ABCDEF")
    runs = [simulate_speller(keys, "ABC", run=run, n_flashes=18, channels=["Cz", "Pz"], strength=4) for run in (1, 2)]
    study = nasion.Study(runs, **speller_tables(keys))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nasion.NasionWarning)
        results = nasion.evaluate(study, ["toeplitz-lda"], out=folder, jobs=1)
        selections = nasion.train(study, "toeplitz-lda").select(runs[0])
    run = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    return {
        "selections.csv": list(pd.read_csv(folder / "selections.csv")),
        "predict --select": list(selections),
        "Results.summary": list(results.summary),
        "run.json selections": list(run["selections"][0]),
    }


def main():
    with tempfile.TemporaryDirectory() as folder:
        written = {paradigm: outputs(paradigm, Path(folder, paradigm)) for paradigm in PARADIGMS}
        written["keys"] = selection_outputs(Path(folder, "keys"))
    parts = {"python": public_names(), "commands": commands(), "words": words(), "outputs": written}
    tables = []
    for part, table in parts.items():
        lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        tables.append(f' "{part}": {{\n{lines}\n }}')
    print("{\n" + ",\n".join(tables) + "\n}")


if __name__ == "__main__":
    main()
