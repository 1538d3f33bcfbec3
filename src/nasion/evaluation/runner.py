"""An evaluation from start to end: read, split, fit, score and check."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nasion.decoder.spec import MethodSpec, make_spec, narrowed_bands, requested_methods
from nasion.errors import InputError, MethodFailure, Notice
from nasion.evaluation.bench import Attempt, Bench, Progress, settle
from nasion.evaluation.checks.artifacts import check_artifacts
from nasion.evaluation.checks.chance import check_chance, check_split
from nasion.evaluation.checks.duplicates import check_duplicates
from nasion.evaluation.checks.flicker import check_frequencies
from nasion.evaluation.checks.order import check_order
from nasion.evaluation.insight import add_insight
from nasion.evaluation.pool import Mapper
from nasion.evaluation.prepare import Order, prepare, window_table
from nasion.evaluation.results import Run
from nasion.evaluation.scoring import Tested, prediction_table, score_table
from nasion.evaluation.splits import Fold, default_split, make_folds
from nasion.evaluation.store import Store, open_store
from nasion.evaluation.threads import on_one_thread
from nasion.study.study import Study, prefix_errors
from nasion.study.summary import check_recordings, open_study


def run_study(
    study: Study, methods: Any, out: Path | None, mapper: Mapper, progress: Progress = lambda *_: None
) -> Run:
    """With ``out``, finished jobs are kept there, and what only the report needs is computed too."""
    settings = study.settings
    with open_store(out) as store:
        bench, choices, notices = _set_up(study, methods, store, mapper, progress)
        design, table, names = bench.design, bench.table, [part.summary.name for part in bench.prepared]
        with prefix_errors(study.name):
            split = settings.split or default_split(table, settings.paradigm)
            folds, left_out = make_folds(table, split, settings.seed)
            keys = np.concatenate([part.window_keys for part in bench.prepared])
            doubles = check_duplicates([part.landmarks for part in bench.prepared], keys, names, table, folds)
            planned = [bench.plan(choice, folds, purge=split != "shuffled") for choice in choices]
        reused = bench.run([attempt for attempts in planned for attempt in attempts])
        attempts, said, blame = _settle_all(planned)
        tested = _tested(attempts)
        scores = honest = score_table(tested, table, design)
        if split == "shuffled":
            honest = _leak_free(bench, [choice for choice in choices if choice.name in set(scores["method"])], scores)
            beside = scores[["method", "subject"]].merge(honest, how="left")["score"]
            scores.insert(scores.columns.get_loc("score") + 1, "leak_free_score", beside)
        doubts = _doubts(bench, settings.frequencies, split, folds, tested, scores, honest)
        run = Run(
            name=study.name,
            simulated=study.simulated,
            settings=settings,
            design=design,
            split=split,
            table=table,
            prepared=bench.prepared,
            folds=folds,
            choices=choices,
            attempts=attempts,
            scores=scores,
            honest=honest,
            predictions=prediction_table(tested, table, design, names),
            notices=[*doubles, *doubts, *said, *left_out, *notices],
            blame=blame,
            reused=reused,
        )
        if store.jobs:
            add_insight(run, bench, store.jobs)
    return run


def _set_up(
    study: Study, methods: Any, store: Store, mapper: Mapper, progress: Progress
) -> tuple[Bench, list[MethodSpec], list[Notice]]:
    settings = study.settings
    with prefix_errors(study.name):
        wanted = requested_methods(settings, methods)
    sources, first, design = open_study(study)
    with prefix_errors(study.name):
        choices = [make_spec(name, item, settings, design) for name, item in wanted.items()]
    needs = list(dict.fromkeys(choice.needs for choice in choices))
    orders = [Order(source, settings, design, needs, store.windows) for source in sources]
    done = {0: on_one_thread(lambda recording: prepare(orders[0], recording), first)}
    del first  # a recording can be gigabytes
    progress("reading", 1, len(orders))
    for place, part in mapper(prepare, orders[1:]):
        done[place + 1] = part
        progress("reading", len(done), len(orders))
    prepared = [done[place] for place in range(len(orders))]
    summaries = [part.summary for part in prepared]
    notices = check_recordings(study.name, design, summaries)
    notices += narrowed_bands(choices, design, min(summary.sfreq for summary in summaries))
    return Bench(design, window_table(sources, summaries, design), prepared, store, mapper, progress), choices, notices


def _settle_all(planned: list[list[Attempt]]) -> tuple[list[Attempt], list[Notice], str]:
    """The attempts that count, what the methods have to say, and who is to blame if one failed."""
    kept, notices, blames = [], [], set()
    for attempts in planned:
        finished, said = settle(attempts)
        kept += finished
        notices += said
        if any(notice.code == "method-failed" for notice in said):
            blames |= {attempt.outcome.blame for attempt in attempts}
    blame = "method" if "method" in blames else "input" if blames else ""
    if not kept:
        reasons = "\n".join(dict.fromkeys(notice.message for notice in notices))
        raise MethodFailure(reasons) if blame == "method" else InputError(reasons)
    return kept, notices, blame


def _tested(attempts: list[Attempt]) -> list[Tested]:
    return [part for attempt in attempts for part in attempt.tested()]


def _leak_free(bench: Bench, choices: list[MethodSpec], leaky: pd.DataFrame) -> pd.DataFrame:
    """The scores under the nearest split that keeps trials whole; no rows if the data allow none."""
    for split in ("trial", "run", "session", "subject"):
        with suppress(InputError):
            folds = make_folds(bench.table, split)[0]
            planned = [bench.plan(choice, folds) for choice in choices]
            break
    else:
        return leaky.iloc[:0]
    bench.run([attempt for attempts in planned for attempt in attempts], lambda a: f"{a.choice.name}, leak-free")
    tested = _tested([attempt for attempts in planned for attempt in settle(attempts)[0]])
    return score_table(tested, bench.table, bench.design) if tested else leaky.iloc[:0]


def _doubts(
    bench: Bench,
    frequencies: dict[str, float],
    split: object,
    folds: list[Fold],
    tested: list[Tested],
    scores: pd.DataFrame,
    honest: pd.DataFrame,
) -> list[Notice]:
    table, classes = bench.table, list(bench.design.classes)
    notices = check_split(split, scores, folds, table, classes)
    if frequencies:
        power = np.concatenate([part.flicker for part in bench.prepared])
        notices += check_frequencies(power, table, classes, frequencies)
    notices += check_order(table, classes)
    notices += check_artifacts([part.activity for part in bench.prepared], table, tested, len(classes))
    return notices + (check_chance(honest) if len(honest) else [])
