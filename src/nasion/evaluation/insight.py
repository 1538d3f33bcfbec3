"""What only the report needs: pictures of the data and the models, and two paradigms' own analyses."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from nasion.decoder.spec import MethodSpec, make_spec
from nasion.dsp.rows import thinned
from nasion.evaluation.bench import Attempt, Bench
from nasion.evaluation.explaining import pictures_of, scene_of
from nasion.evaluation.metrics import fold_metrics, information_transfer_rate
from nasion.evaluation.results import Run

_SHARES = (0.25, 0.5, 0.75)  # of the window's length
_SHORTEST = 0.25
_CURVE_FOLDS = 6


def add_insight(run: Run, bench: Bench, folder: Path) -> None:
    ranking = run.scores.groupby("method", sort=False)["score"].mean().sort_values(ascending=False, kind="stable")
    choices = [next(choice for choice in run.choices if choice.name == name) for name in ranking.index]
    best = run.scores[run.scores["method"] == choices[0].name]
    run.explained = str(best.sort_values("score", ascending=False, kind="stable")["subject"].iloc[0])
    firsts = {attempt.choice.name: attempt for attempt in reversed(run.attempts) if attempt.subject == run.explained}
    run.pictures, failures = pictures_of(bench, [firsts[name] for name in ranking.index if name in firsts], folder)
    run.notices += failures
    if run.design.paradigm == "ssvep":
        run.by_length = _by_length(run, bench, choices)
    if run.design.paradigm == "emotion":
        run.anova = _anova(bench, choices[0])


def _by_length(run: Run, bench: Bench, choices: list[MethodSpec]) -> pd.DataFrame | None:
    """The best quick method, fitted again on the start of each window, over a few of the folds."""
    design, labels = run.design, run.table["label"].to_numpy()
    networks = {attempt.choice.name for attempt in run.attempts if attempt.outcome.curves}
    choice = next((choice for choice in choices if choice.name not in networks and not choice.user_code), None)
    if choice is None:  # CCA stands in, on the windows that are there
        choice = replace(make_spec("cca", "cca", run.settings, design), needs=choices[0].needs)
        choice.method.set_params(sfreq=choices[0].method.sfreq)
    folds = [run.folds[place] for place in thinned(len(run.folds), _CURVE_FOLDS)]
    lengths = [share * design.length for share in _SHARES if share * design.length > _SHORTEST - 1e-6]
    sizes = {length: round((length + choice.needs.context) * choice.method.sfreq) for length in lengths}
    planned = {
        length: bench.plan(choice, folds, purge=run.split != "shuffled", n_times=size) for length, size in sizes.items()
    }
    whole = [attempt for attempt in run.attempts if attempt.choice is choice]
    planned[design.length] = whole or bench.plan(choice, folds)
    bench.run(
        [attempt for attempts in planned.values() if attempts is not whole for attempt in attempts],
        lambda _: "shorter windows",
    )
    rows = []
    for length, attempts in planned.items():
        if scores := _fold_scores(attempts, {id(fold) for fold in folds}, labels, list(design.classes)):
            rate = np.mean([information_transfer_rate(score, len(design.classes), length) for score in scores])
            rows.append(
                {"method": choice.name, "length": length, "score": np.mean(scores), "itr": rate, "n_folds": len(scores)}
            )
    return pd.DataFrame(rows) if len(rows) > 1 else None


def _fold_scores(attempts: list[Attempt], folds: set[int], labels: np.ndarray, classes: list[str]) -> list[float]:
    if any(attempt.outcome.error for attempt in attempts):
        return []
    tested = [part for attempt in attempts for part in attempt.tested() if id(part.fold) in folds]
    return [
        fold_metrics(labels[t.fold.test], t.predicted, t.probabilities, classes, None)["balanced_accuracy"]
        for t in tested
    ]


def _anova(bench: Bench, choice: MethodSpec) -> pd.DataFrame | None:
    from nasion.explain.emotion import anova, clip_entropy

    clips = []
    for _, own in bench.table.groupby("source"):
        rows = replace(bench.rows(choice, own.index.to_numpy()), groups=own["trial"].to_numpy())
        clips.append(
            clip_entropy(scene_of(choice.method, list(bench.design.classes), rows)).assign(
                subject=own["subject"].iloc[0]
            )
        )
    table = anova(pd.concat(clips, ignore_index=True))
    return table if len(table) else None
