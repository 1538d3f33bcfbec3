"""What only the report needs: figures of the data and the models, and two paradigms' own analyses."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from nasion.decoder.spec import MethodSpec, make_spec
from nasion.devices.codes import spell
from nasion.dsp.rows import thinned
from nasion.errors import InputError, Notice, listing
from nasion.evaluation.figure_jobs import figure_specs, training_set
from nasion.evaluation.prepare import PreparedRecording, ReadJob, prepare
from nasion.evaluation.results import Run
from nasion.evaluation.splits.folds import Fold
from nasion.evaluation.statistics.metrics import fold_metrics, information_transfer_rate
from nasion.evaluation.validator import CrossValidator, Fit, fold_predictions
from nasion.jobs.pool import Pool
from nasion.jobs.store import Store, open_store
from nasion.jobs.threads import one_thread
from nasion.study.study import Study
from nasion.study.summary import open_study

_SHARES = (0.25, 0.5, 0.75)  # of the window's length
_SHORTEST = 0.25  # seconds: two cycles of a slow flicker
_CURVE_FOLDS = 6  # enough for the curve's shape, at a bounded cost


def add_analyses(run: Run, validator: CrossValidator, folder: Path) -> None:
    run.figure_subject = _best_subject(run)
    run.figure_specs, failures = figure_specs(validator, _first_fits(run, run.figure_subject), folder)
    run.notices += failures
    if run.design.paradigm == "ssvep":
        run.by_length = _by_length(run, validator, _ranked(run))
    if run.design.paradigm == "emotion":
        run.anova = _anova(validator, _ranked(run)[0])


def analysed_for(subject: Any, run: Run, study: Study, out: Path | None, pool: Pool) -> tuple[Run, list[Notice]]:
    """A finished run with the figures of one subject, by default the best; and the warnings of those that failed."""
    name = _best_subject(run) if subject is None else _subject_named(subject, run)
    if name == run.figure_subject:
        return run, []
    fits = _first_fits(run, name)
    curve = run.design.paradigm == "ssvep" and not run.figure_subject
    folds = [*fits[0].folds, *(_curve_folds(run) if curve else [])]
    with (
        TemporaryDirectory(prefix="nasion-", ignore_cleanup_errors=True) as spare,
        open_store(out or Path(spare)) as store,
    ):
        assert store.results
        prepared = _read_again(run, study, folds, store)
        validator = CrossValidator(run.design, run.table, prepared, store, pool, lambda *_: None)
        fits = [validator.plan(fit.spec, fit.folds, purge=run.split != "shuffled")[0] for fit in fits]
        validator.run([fit for fit in fits if fit.job.path])
        specs, failures = figure_specs(validator, fits, store.results)
        by_length = _by_length(run, validator, _ranked(run)) if curve else run.by_length
    return replace(run, figure_subject=name, figure_specs=specs, by_length=by_length), failures


def _read_again(run: Run, study: Study, folds: list[Fold], store: Store) -> list[PreparedRecording]:
    """The run's recordings, with the windows of those that the folds use on disk once more."""
    rows = np.concatenate([part for fold in folds for part in (fold.train, fold.validation, fold.adapt, fold.test)])
    sources, prepared = open_study(study)[0], list(run.prepared)
    for number in np.unique(run.table["source"].to_numpy()[rows.astype(int)]).tolist():
        before = prepared[number].paths
        with one_thread():
            prepared[number] = prepare(
                ReadJob(sources[number], study.settings, run.design, list(before), store.scratch)
            )
        # A file of windows is named by its hash.
        if any(path.name != before[needs].name for needs, path in prepared[number].paths.items()):
            raise InputError(f"{sources[number].name}: has changed since it was scored. Call nasion.evaluate again.")
    return prepared


def _ranked(run: Run) -> list[MethodSpec]:
    by_name = {spec.name: spec for spec in run.specs}
    return [by_name[name] for name in run.summary["method"]]


def _best_subject(run: Run) -> str:
    own = run.scores[run.scores["method"] == run.summary["method"].iloc[0]]
    return str(own.sort_values("score", ascending=False, kind="stable")["subject"].iloc[0])


def _subject_named(subject: Any, run: Run) -> str:
    scored = list(dict.fromkeys(fit.subject for fit in run.fits))
    if str(subject) in scored:
        return str(subject)
    for name in scored:
        if spell(name) == spell(subject):  # 4 is "04"
            return name
    raise InputError(f"subject={subject!r} has no score. Choose from {listing(scored, 24, 'or')}.")


def _first_fits(run: Run, subject: str) -> list[Fit]:
    """Each method's first fit for a subject, the best method's first."""
    firsts = {fit.spec.name: fit for fit in reversed(run.fits) if fit.subject == subject}
    return [firsts[spec.name] for spec in _ranked(run) if spec.name in firsts]


def _curve_folds(run: Run) -> list[Fold]:
    return [run.folds[index] for index in thinned(len(run.folds), _CURVE_FOLDS)]


def _by_length(run: Run, validator: CrossValidator, specs: list[MethodSpec]) -> pd.DataFrame | None:
    """The best quick method, fitted again on the start of each window, over a few of the folds."""
    design = run.design
    networks = {fit.spec.name for fit in run.fits if fit.result.curves}
    spec = next((spec for spec in specs if spec.name not in networks and not spec.user_code), None)
    if spec is None:  # CCA stands in, on the windows that are there
        spec = replace(make_spec("cca", "cca", run.settings, design), needs=specs[0].needs)
        spec.method.set_params(sfreq=specs[0].method.sfreq)
    folds = _curve_folds(run)
    planned = {}
    for length in (share * design.length for share in _SHARES if share * design.length > _SHORTEST - 1e-6):
        n_times = round((length + spec.needs.context) * spec.method.sfreq)
        planned[length] = validator.plan(spec, folds, purge=run.split != "shuffled", n_times=n_times)
    whole = [fit for fit in run.fits if fit.spec is spec]
    planned[design.length] = whole or validator.plan(spec, folds)
    validator.run([fit for fits in planned.values() if fits is not whole for fit in fits], lambda _: "shorter windows")
    rows = []
    for length, fits in planned.items():
        if scores := _fold_scores(run, fits, {id(fold) for fold in folds}):
            rate = np.mean([information_transfer_rate(score, len(design.classes), length) for score in scores])
            rows.append((spec.name, length, np.mean(scores), rate, len(scores)))
    return pd.DataFrame(rows, columns=["method", "length", "score", "itr", "n_folds"]) if len(rows) > 1 else None


def _fold_scores(run: Run, fits: list[Fit], fold_ids: set[int]) -> list[float]:
    if any(fit.result.error for fit in fits):
        return []
    labels, classes = run.table["label"].to_numpy(), list(run.design.classes)
    return [
        fold_metrics(labels[part.fold.test], part.predicted, part.probabilities, classes, None)["balanced_accuracy"]
        for part in fold_predictions(fits)
        if id(part.fold) in fold_ids
    ]


def _anova(validator: CrossValidator, spec: MethodSpec) -> pd.DataFrame | None:
    from nasion.explain.emotion import anova, clip_entropy

    clips = []
    for _, own in validator.table.groupby("source"):
        windows = replace(validator.windows(spec, own.index.to_numpy()), groups=own["trial"].to_numpy())
        entropy = clip_entropy(training_set(spec.method, list(validator.design.classes), windows))
        clips.append(entropy.assign(subject=own["subject"].iloc[0]))
    table = anova(pd.concat(clips, ignore_index=True))
    return table if len(table) else None
