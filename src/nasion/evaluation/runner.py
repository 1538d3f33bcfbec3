"""An evaluation from start to end: read, split, fit, score and check."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from nasion.decoder.spec import MethodSpec, make_spec, narrowed_bands, requested_methods
from nasion.errors import InputError, MethodFailure, Notice
from nasion.evaluation.analyses import add_analyses
from nasion.evaluation.checks.artifacts import check_artifacts
from nasion.evaluation.checks.chance import check_chance, check_split
from nasion.evaluation.checks.confidence import check_confidence
from nasion.evaluation.checks.duplicates import check_duplicates
from nasion.evaluation.checks.flicker import check_frequencies
from nasion.evaluation.checks.order import check_order
from nasion.evaluation.prepare import ReadJob, prepare, window_table
from nasion.evaluation.results import Run
from nasion.evaluation.scoring import Scores, prediction_table, score
from nasion.evaluation.splits.schemes import check_fold_count, default_split, make_folds
from nasion.evaluation.validator import CrossValidator, Fit, Progress, fold_predictions, successful_fits
from nasion.jobs.pool import Pool
from nasion.jobs.store import Store, open_store
from nasion.jobs.threads import one_thread
from nasion.methods.sharing import forgetting
from nasion.study.study import Study, prefix_errors
from nasion.study.summary import check_recordings, open_study, share_decided


def run_study(study: Study, methods: Any, out: Path | None, pool: Pool, progress: Progress = lambda *_: None) -> Run:
    """With ``out``, finished jobs are kept there, and what only the report needs is computed too."""
    settings = study.settings
    with open_store(out) as store, forgetting():
        validator, specs, data_notices = _read(study, methods, store, pool, progress)
        design, table, prepared = validator.design, validator.table, validator.prepared
        names = [part.summary.name for part in prepared]
        with prefix_errors(study.name):
            split, n_folds = settings.split, settings.folds
            if split is None:
                split, n_folds = default_split(table, settings.paradigm, n_folds)
            folds, split_notices = make_folds(table, split, settings.seed, n_folds)
            if settings.folds:
                split_notices += check_fold_count(table, split, folds, settings.folds)
            keys = np.concatenate([part.window_keys for part in prepared])
            duplicates = check_duplicates([part.landmarks for part in prepared], keys, names, table, folds)
            planned = [validator.plan(spec, folds, purge=split != "shuffled") for spec in specs]
        reused = validator.run([fit for fits in planned for fit in fits])
        fits, method_notices, failure = _sort_out(planned)
        predictions = fold_predictions(fits)
        scores = score(predictions, table, design)
        leak_free = _leak_free(validator, specs, scores) if split == "shuffled" else scores
        summaries = [part.summary for part in prepared]
        scores.table["decided"] = [
            share_decided([summary for summary in summaries if summary.subject == subject])
            for subject in scores.table["subject"]
        ]
        run = Run(
            name=study.name,
            simulated=study.simulated,
            settings=settings.model_copy(update={"folds": n_folds}),
            design=design,
            split=split,
            table=table,
            prepared=prepared,
            folds=folds,
            specs=specs,
            fits=fits,
            scores=scores.table,
            leak_free_scores=leak_free.table,
            summary=scores.summary,
            leak_free_summary=leak_free.summary,
            pairs=scores.pairs,
            predictions=prediction_table(predictions, table, design, names),
            failure=failure,
            reused=reused,
        )
        run.notices = [*duplicates, *_check(run, leak_free), *method_notices, *split_notices, *data_notices]
        if store.results:
            add_analyses(run, validator, store.results)
    return run


def _read(
    study: Study, methods: Any, store: Store, pool: Pool, progress: Progress
) -> tuple[CrossValidator, list[MethodSpec], list[Notice]]:
    settings = study.settings
    with prefix_errors(study.name):
        requested = requested_methods(settings, methods)
    sources, first, design = open_study(study)
    with prefix_errors(study.name):
        specs = [make_spec(name, item, settings, design) for name, item in requested.items()]
    needs = list(dict.fromkeys(spec.needs for spec in specs))
    jobs = [ReadJob(source, settings, design, needs, store.scratch) for source in sources]
    with one_thread():
        done = {0: prepare(jobs[0], first)}
    del first  # a recording can be gigabytes
    progress("reading", 1, len(jobs))
    for index, part in pool(prepare, jobs[1:]):
        done[index + 1] = part
        progress("reading", len(done), len(jobs))
    prepared = [done[index] for index in range(len(jobs))]
    summaries = [part.summary for part in prepared]
    notices = check_recordings(study.name, design, summaries)
    notices += narrowed_bands(specs, design, min(summary.sfreq for summary in summaries))
    table = window_table(sources, summaries, design)
    return CrossValidator(design, table, prepared, store, pool, progress), specs, notices


def _sort_out(planned: list[list[Fit]]) -> tuple[list[Fit], list[Notice], str]:
    """The fits that count, the methods' errors and warnings, and ``Run.failure``."""
    kept, notices, error_kinds = [], [], set()
    for fits in planned:
        successful, own_notices = successful_fits(fits)
        kept += successful
        notices += own_notices
        if any(notice.code == "method-failed" for notice in own_notices):
            error_kinds |= {fit.result.error_kind for fit in fits}
    failure = "crash" if "crash" in error_kinds else "input" if error_kinds else ""
    if not kept:
        reasons = "\n".join(dict.fromkeys(notice.message for notice in notices))
        raise MethodFailure(reasons) if failure == "crash" else InputError(reasons)
    return kept, notices, failure


def _leak_free(validator: CrossValidator, specs: list[MethodSpec], leaky: Scores) -> Scores:
    """The scores under the nearest split that keeps trials whole, which the ``leaky`` table gets as a column too."""
    planned: list[list[Fit]] = []
    for split in ("trial", "run", "session", "subject"):
        with suppress(InputError):
            folds = make_folds(validator.table, split)[0]
            planned = [validator.plan(spec, folds) for spec in specs if spec.name in set(leaky.table["method"])]
            break
    validator.run([fit for fits in planned for fit in fits], lambda fit: f"{fit.spec.name}, leak-free")
    if predictions := fold_predictions(fit for fits in planned for fit in successful_fits(fits)[0]):
        scores = score(predictions, validator.table, validator.design)
    else:
        scores = Scores(leaky.table.iloc[:0], leaky.summary.iloc[:0], leaky.pairs.iloc[:0], {})
    beside = leaky.table[["method", "subject"]].merge(scores.table, how="left")["score"]
    leaky.table.insert(leaky.table.columns.get_loc("score") + 1, "leak_free_score", beside)
    return scores


def _check(run: Run, leak_free: Scores) -> list[Notice]:
    """The warnings that cast doubt on the scores."""
    table, classes = run.table, list(run.design.classes)
    notices = check_split(run.split, run.scores, run.folds, table, classes)
    if run.settings.frequencies:
        power = np.concatenate([part.flicker for part in run.prepared])
        notices += check_frequencies(power, table, classes, run.settings.frequencies)
    if run.attempts:
        notices += check_confidence(run.attempts.table, run.attempts.keyboard.sure)
    notices += check_order(table, classes)
    activity = [part.activity for part in run.prepared]
    notices += check_artifacts(activity, table, fold_predictions(run.fits), len(classes))
    return notices + check_chance(leak_free.table, leak_free.summary, leak_free.untested)
