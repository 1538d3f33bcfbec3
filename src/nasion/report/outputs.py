"""Writes an evaluation's folder."""

import json
import platform
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from nasion import files
from nasion.evaluation.results import Run
from nasion.jobs.store import CACHE
from nasion.report.page import render
from nasion.study.summary import dropped_windows
from nasion.version import __version__

FORMAT_VERSION = 1
_LIBRARIES = ("mne", "numpy", "scipy", "scikit-learn", "pandas", "torch")


def write_outputs(run: Run, out: Path) -> None:
    facts = record(run)
    page, figures = render(run, facts["methods"])
    contents = {f"figures/{name}.svg": svg for name, svg in figures.items()}
    facts["figures"] = list(contents)
    if run.attempts:
        contents["selections.csv"] = files.csv_text(run.attempts.table)
        facts["selections"] = json.loads(run.attempts.summary(["method"]).to_json(orient="records"))
    contents |= {
        "scores.csv": files.csv_text(run.scores),
        "predictions.csv": files.csv_text(run.predictions),
        "report.html": page,
        "run.json": json.dumps(facts, indent=1, default=repr) + "\n",
    }
    with FileLock(out / CACHE / "outputs.lock"):  # so that all files are of one run
        stale = _earlier_files(out) - contents.keys()
        files.write_together({out / name: content for name, content in contents.items()})
        if "selections.csv" in stale:
            (out / "selections.csv").unlink(missing_ok=True)
        for path in (out / "figures").glob("*.svg"):
            if f"figures/{path.name}" in stale:
                path.unlink()


def _earlier_files(out: Path) -> set[str]:
    """Those that the last run wrote, and that not every run writes."""
    try:
        facts = json.loads((out / "run.json").read_bytes())
        return {*facts["figures"], *(["selections.csv"] if "selections" in facts else [])}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def record(run: Run) -> dict[str, Any]:
    design = run.design
    resolved = {"window": design.window, "length": design.length, "step": design.step, "channels": design.channels}
    study = run.settings.model_dump(mode="json", exclude_none=True) | resolved | {"reject": design.reject}
    study |= {"methods": [spec.name for spec in run.specs], "split": study.get("split", run.split)}
    return {
        "format_version": FORMAT_VERSION,
        "study": study,
        "seed": run.settings.seed,
        "versions": {"nasion": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        "files": {name: digest for part in run.prepared for name, digest in part.hashes.items()},
        "sfreq": design.sfreq,
        "notches": design.notches,
        "dropped_windows": dropped_windows([part.summary for part in run.prepared]),
        "folds": [
            {"subject": fold.subject, "fold": number, "tests": fold.name, "n_windows": len(fold.test)}
            for subject in dict.fromkeys(fold.subject for fold in run.folds)
            for number, fold in enumerate((fold for fold in run.folds if fold.subject == subject), 1)
        ],
        "methods": method_facts(run),
        "warnings": run.warnings(),
    }


def method_facts(run: Run) -> dict[str, dict[str, Any]]:
    """For each method with results: what it was given, its size and cost per fold, and its confusion matrix."""
    facts = {}
    for spec in run.specs:
        if fits := [fit for fit in run.fits if fit.spec is spec]:
            facts[spec.name] = {
                "options": spec.method.get_params(deep=False),
                "preprocessing": asdict(spec.needs) | {"sfreq": spec.method.sfreq},
                "n_parameters": int(np.median([fit.result.n_parameters for fit in fits])),
                "fit_seconds": round(float(np.mean([fit.result.seconds for fit in fits])), 4),
                "confusion": run.confusion(spec.name).tolist(),
            }
    return facts
