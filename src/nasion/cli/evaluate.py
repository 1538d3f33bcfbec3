import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nasion.cli.shared import Overrides, StudyFile, parse_overrides, progress_bars, show_notices, show_table
from nasion.errors import MethodFailure, counted

if TYPE_CHECKING:
    from nasion.evaluation.results import Run


def command(
    study: StudyFile,
    methods: Annotated[str | None, typer.Option(help='Names with commas between, or "all". Default: auto.')] = None,
    out: Annotated[Path, typer.Option(help="The folder for results.")] = Path("nasion-results"),
    jobs: Annotated[int | None, typer.Option(help="Processes to use. Default: one per core.")] = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run the jobs on this Dask scheduler.")] = None,
    overrides: Overrides = None,
) -> None:
    """Score methods on a study, and write a report."""
    from nasion.jobs.pool import open_pool

    try:
        # The workers start first, so that they import while this process does.
        with open_pool(jobs, cluster, preload="nasion.evaluation.runner") as pool, progress_bars() as progress:
            from nasion.evaluation.runner import run_study
            from nasion.report.outputs import write_outputs
            from nasion.study.study import Study

            run = run_study(Study.load(study, parse_overrides(overrides)), methods, out, pool, progress)
        write_outputs(run, out)
    except KeyboardInterrupt:
        print("Stopped. Finished jobs are kept: the same command goes on from here.", file=sys.stderr)
        raise typer.Exit(130) from None
    except MethodFailure as failure:
        print(failure, file=sys.stderr)
        raise typer.Exit(1) from None
    show_scores(run)
    show_notices(run.notices)
    print(f"\nReport: {out / 'report.html'}" + (f" ({counted(run.reused, 'stored job')} reused)" if run.reused else ""))
    if run.failure:
        raise typer.Exit(2 if run.failure == "input" else 1)


def show_scores(run: "Run") -> None:
    from nasion.paradigms import PARADIGMS

    summary = run.summary
    metric = PARADIGMS[run.design.paradigm].score_title
    split = run.split if isinstance(run.split, str) else f"{run.split.by}, as listed"
    n_subjects = len({part.summary.subject for part in run.prepared})
    subjects = counted(n_subjects, "subject")
    leaky = " (leaky)" if run.split == "shuffled" else ""
    print(f"\n{run.name}: {subjects}, split by {split}{leaky}; {metric}, chance {summary['chance'].mean():.3f}\n")
    rows = []
    for row in summary.itertuples():
        own = run.scores[run.scores["method"] == row.method]
        cells = {"method": row.method, "score": f"{row.score:.3f}"}
        if "leak_free_score" in own:
            cells["leak-free"] = f"{own['leak_free_score'].mean():.3f}"
        cells["95% interval"] = "none" if math.isnan(row.ci_low) else f"{row.ci_low:.3f} to {row.ci_high:.3f}"
        cells["subjects"] = f"{own['score'].min():.3f} to {own['score'].max():.3f}"
        if row.n_subjects < n_subjects:
            cells["subjects"] += f" (only {row.n_subjects} of {n_subjects})"
        if run.scores["decided"].min() < 0.995:
            cells["decided"] = f"{own['decided'].mean():.0%}"
        if run.design.paradigm == "attention":
            cells["under 70%"] = f"{(own['score'] < 0.7).mean():.0%}"
        seconds = [fit.result.seconds for fit in run.fits if fit.spec.name == row.method]
        rows.append(cells | {"fit": f"{sum(seconds) / len(seconds):.2f} s"})
    show_table(list(rows[0]), (row.values() for row in rows))
    if run.attempts:
        from nasion.report.selections import PAUSE, ranked, selection_table

        print(f"\nSelections at sure = {run.attempts.keyboard.sure:g}; bits with a pause of {PAUSE:g} s\n")
        rows = selection_table(ranked(run.attempts))
        show_table(list(rows[0]), (row.values() for row in rows))
    print(flush=True)
