"""Runs ``nasion.explain`` on stored models, as jobs that are themselves stored."""

import warnings
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from pathlib import Path

import numpy as np

from nasion.dsp.rows import thinned_by_class
from nasion.errors import Notice
from nasion.evaluation.fitting import StoredWindows
from nasion.evaluation.scoring import positive_class
from nasion.evaluation.validator import CrossValidator, Fit
from nasion.explain.specs import FigureSpec, TrainingSet
from nasion.jobs.store import digest, load_entry, save_entry
from nasion.methods.base import Method, unnest
from nasion.methods.nesting import transfers
from nasion.methods.state import restore

_MOST_VALUES = 1 << 24  # samples behind one figure, which bounds its time and memory
_ARRAYS = ("values", "x", "y")


@dataclass(frozen=True)
class _FigureJob:
    paradigm: str
    method: Method
    classes: list[str]
    windows: StoredWindows
    positive: str | None
    model: Path | None  # None: describe the data themselves
    path: Path


def figure_specs(
    validator: CrossValidator, fits: list[Fit], folder: Path
) -> tuple[dict[str, list[FigureSpec]], list[Notice]]:
    """By method, the figures of each fit's model; and under "" those of the first one's training data."""
    jobs = {"": _plan(validator, fits[0], None, folder)}
    for fit in fits:
        # A method that adapts by fitting anew never uses the model that was stored before adapting.
        if fit.job.path and (not len(fit.folds[0].adapt) or transfers(fit.spec.method)):
            jobs[fit.spec.name] = _plan(validator, fit, fit.job.path, folder)
    found, notices = {name: _stored(job.path) for name, job in jobs.items()}, []
    waiting = [name for name, specs in found.items() if specs is None]
    for done, (index, result) in enumerate(validator.pool(_run, [jobs[name] for name in waiting]), 1):
        validator.progress("figures", done, len(waiting))
        if isinstance(result, str):
            notices.append(Notice("no-picture", f"The figures of {waiting[index] or 'the data'} failed: {result}"))
        else:
            found[waiting[index]] = result
    return {name: specs for name, specs in found.items() if specs}, notices


def training_set(method: Method, classes: list[str], stored: StoredWindows, positive: str | None = None) -> TrainingSet:
    """The groups of ``stored`` must be its trials."""
    frequencies = dict(method.frequencies) if isinstance(method.frequencies, dict) else {}
    names, channels = np.array(classes)[stored.labels], list(method.channels or [])
    return TrainingSet(stored.load(), names, stored.groups, method.sfreq, channels, method.tmin, frequencies, positive)


def _plan(validator: CrossValidator, fit: Fit, model: Path | None, folder: Path) -> _FigureJob:
    design, table, spec, train = validator.design, validator.table, fit.spec, fit.folds[0].train
    labels = table["label"].to_numpy()[train]
    size = len(design.channels) * (design.length + spec.needs.context) * spec.method.sfreq
    most = max(int(_MOST_VALUES / size / len(np.unique(labels))), 4)
    kept = np.sort(train[thinned_by_class(labels, most)])
    windows = replace(validator.windows(spec, kept), groups=table["trial"].to_numpy()[kept])
    classes, positive = list(design.classes), positive_class(table, design)
    path = folder / f"{digest(design.paradigm, fit.job.key(), bool(model), windows.key(), positive)}.npz"
    target = None if positive is None else classes[positive]
    return _FigureJob(design.paradigm, spec.method, classes, windows, target, model, path)


def _run(job: _FigureJob) -> list[FigureSpec] | str:
    module = import_module(f"nasion.explain.{job.paradigm}")
    data = training_set(job.method, job.classes, job.windows, job.positive)
    try:
        with warnings.catch_warnings(action="ignore"):
            if entry := load_entry(job.model):
                fitted = restore(job.method, sorted(set(data.y.tolist())), unnest("fitted", entry[1]))
                specs = module.explain(data, fitted)
            else:
                specs = [] if job.model else module.describe(data)
    except Exception as error:  # no figure is worth the scores
        return f"{type(error).__name__}: {error}"
    facts, arrays = [asdict(spec) for spec in specs], dict[str, np.ndarray]()
    for index, fields in enumerate(facts):
        arrays |= {f"{index}.{key}": fields.pop(key) for key in _ARRAYS if fields[key] is not None}
    save_entry(job.path, facts, arrays)
    return specs


def _stored(path: Path) -> list[FigureSpec] | None:
    if (entry := load_entry(path)) is None:
        return None
    return [FigureSpec(**fields | unnest(str(index), entry[1])) for index, fields in enumerate(entry[0])]
