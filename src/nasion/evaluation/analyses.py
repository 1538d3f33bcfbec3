"""What only the report needs: figures of the data and the models, and two paradigms' own analyses."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from nasion.decoder.spec import MethodSpec, make_spec
from nasion.dsp.rows import thinned
from nasion.evaluation.figure_jobs import figure_specs, training_set
from nasion.evaluation.results import Run
from nasion.evaluation.statistics.metrics import fold_metrics, information_transfer_rate
from nasion.evaluation.validator import CrossValidator, Fit, fold_predictions

_SHARES = (0.25, 0.5, 0.75)  # of the window's length
_SHORTEST = 0.25  # seconds: two cycles of a slow flicker
_CURVE_FOLDS = 6  # enough for the curve's shape, at a bounded cost


def add_analyses(run: Run, validator: CrossValidator, folder: Path) -> None:
    ranking = run.scores.groupby("method", sort=False)["score"].mean().sort_values(ascending=False, kind="stable")
    specs = [next(spec for spec in run.specs if spec.name == name) for name in ranking.index]
    best = run.scores[run.scores["method"] == specs[0].name]
    run.figure_subject = str(best.sort_values("score", ascending=False, kind="stable")["subject"].iloc[0])
    firsts = {fit.spec.name: fit for fit in reversed(run.fits) if fit.subject == run.figure_subject}
    fits = [firsts[name] for name in ranking.index if name in firsts]
    run.figure_specs, failures = figure_specs(validator, fits, folder)
    run.notices += failures
    if run.design.paradigm == "ssvep":
        run.by_length = _by_length(run, validator, specs)
    if run.design.paradigm == "emotion":
        run.anova = _anova(validator, specs[0])


def _by_length(run: Run, validator: CrossValidator, specs: list[MethodSpec]) -> pd.DataFrame | None:
    """The best quick method, fitted again on the start of each window, over a few of the folds."""
    design = run.design
    networks = {fit.spec.name for fit in run.fits if fit.result.curves}
    spec = next((spec for spec in specs if spec.name not in networks and not spec.user_code), None)
    if spec is None:  # CCA stands in, on the windows that are there
        spec = replace(make_spec("cca", "cca", run.settings, design), needs=specs[0].needs)
        spec.method.set_params(sfreq=specs[0].method.sfreq)
    folds = [run.folds[index] for index in thinned(len(run.folds), _CURVE_FOLDS)]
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
