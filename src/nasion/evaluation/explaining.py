"""Runs ``nasion.explain`` on stored models, as jobs that are themselves stored."""

import warnings
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from pathlib import Path

import numpy as np

from nasion.dsp.rows import thinned_by_class
from nasion.errors import Notice
from nasion.evaluation.bench import Attempt, Bench
from nasion.evaluation.jobs import Rows
from nasion.evaluation.scoring import positive_class
from nasion.evaluation.store import digest, load_entry, save_entry
from nasion.explain.specs import FigureSpec, TrainingSet
from nasion.methods.base import Method, unnest
from nasion.methods.state import restore

_MOST_VALUES = 1 << 24  # samples behind one picture
_ARRAYS = ("values", "x", "y")


@dataclass(frozen=True)
class _Task:
    paradigm: str
    method: Method
    classes: list[str]
    rows: Rows
    positive: str | None
    model: Path | None  # None: draw the data themselves
    path: Path


def pictures_of(
    bench: Bench, attempts: list[Attempt], folder: Path
) -> tuple[dict[str, list[FigureSpec]], list[Notice]]:
    """By method, the pictures of each attempt's model; and under "" those of the first one's training data."""
    tasks = {"": _task(bench, attempts[0], None, folder)}
    tasks |= {part.choice.name: _task(bench, part, part.job.path, folder) for part in attempts if part.job.path}
    drawn, notices = {name: _stored(task.path) for name, task in tasks.items()}, []
    waiting = [name for name, pictures in drawn.items() if pictures is None]
    for done, (place, result) in enumerate(bench.mapper(_draw, [tasks[name] for name in waiting]), 1):
        bench.progress("pictures", done, len(waiting))
        if isinstance(result, str):
            notices.append(Notice("no-picture", f"The pictures of {waiting[place] or 'the data'} failed: {result}"))
        else:
            drawn[waiting[place]] = result
    return {name: pictures for name, pictures in drawn.items() if pictures}, notices


def scene_of(method: Method, classes: list[str], rows: Rows, positive: str | None = None) -> TrainingSet:
    """The groups of ``rows`` must be their trials."""
    frequencies = dict(method.frequencies) if isinstance(method.frequencies, dict) else {}
    names, channels = np.array(classes)[rows.labels], list(method.channels or [])
    return TrainingSet(rows.windows(), names, rows.groups, method.sfreq, channels, method.tmin, frequencies, positive)


def _task(bench: Bench, attempt: Attempt, model: Path | None, folder: Path) -> _Task:
    design, choice, train = bench.design, attempt.choice, attempt.folds[0].train
    labels = bench.table["label"].to_numpy()[train]
    size = len(design.channels) * (design.length + choice.needs.context) * choice.method.sfreq
    most = max(int(_MOST_VALUES / size / len(np.unique(labels))), 4)
    kept = np.sort(train[thinned_by_class(labels, most)])
    rows = replace(bench.rows(choice, kept), groups=bench.table["trial"].to_numpy()[kept])
    classes, positive = list(design.classes), positive_class(bench.table, design)
    path = folder / f"{digest(design.paradigm, attempt.job.key(), bool(model), rows.key(), positive)}.npz"
    return _Task(
        design.paradigm, choice.method, classes, rows, None if positive is None else classes[positive], model, path
    )


def _draw(task: _Task) -> list[FigureSpec] | str:
    module = import_module(f"nasion.explain.{task.paradigm}")
    scene = scene_of(task.method, task.classes, task.rows, task.positive)
    try:
        with warnings.catch_warnings(action="ignore"):
            if entry := load_entry(task.model):
                fitted = restore(task.method, sorted(set(scene.y.tolist())), unnest("fitted", entry[1]))
                pictures = module.explain(scene, fitted)
            else:
                pictures = [] if task.model else module.describe(scene)
    except Exception as error:  # no picture is worth the scores
        return f"{type(error).__name__}: {error}"
    facts, arrays = [asdict(picture) for picture in pictures], dict[str, np.ndarray]()
    for place, fields in enumerate(facts):
        arrays |= {f"{place}.{key}": fields.pop(key) for key in _ARRAYS if fields[key] is not None}
    save_entry(task.path, facts, arrays)
    return pictures


def _stored(path: Path) -> list[FigureSpec] | None:
    if (entry := load_entry(path)) is None:
        return None
    return [FigureSpec(**fields | unnest(str(place), entry[1])) for place, fields in enumerate(entry[0])]
