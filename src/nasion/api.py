"""The public functions."""

from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nasion.arguments import as_arguments, errors_as_arguments
from nasion.errors import warn_all

if TYPE_CHECKING:
    from nasion.decoder.decoder import Decoder
    from nasion.evaluation.results import Results, Run
    from nasion.study.study import Study

Place = str | PathLike[str]
_WORKERS_NEED = "nasion.evaluation.runner"


def read(path: Place, **options: Any) -> Any:
    """A recording's EEG in volts, as an MNE Raw with its events as annotations, or as Epochs if it holds trials.

    ``options`` are the keys of a study's ``[read]`` table. Gaps are annotated "BAD_gap".
    """
    from nasion.io.options import ReadOptions
    from nasion.io.reading import read_recording
    from nasion.io.to_mne import to_mne
    from nasion.study.settings import validated

    with errors_as_arguments(read_keys=True):
        recording = read_recording(Path(path), validated(ReadOptions, options))
    warn_all(replace(notice, message=as_arguments(notice.message, read_keys=True)) for notice in recording.notices)
    return to_mne(recording)


def evaluate(
    study: "Study | Place",
    methods: Any = None,
    *,
    out: Place | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
) -> "Results":
    """Score methods on a study.

    ``methods`` is a list of names, scikit-learn classifiers and torch modules, a dict of them by name, or "all";
    by default the study's. With ``out``, the files of ``nasion evaluate`` are written there, and finished jobs are
    kept for the next call. ``jobs`` is the number of processes, by default one per core; ``cluster`` is the address
    of a Dask scheduler.
    """
    from nasion.evaluation.results import Results
    from nasion.evaluation.runner import run_study
    from nasion.jobs.pool import open_pool

    loaded, folder = _study(study), None if out is None else Path(out)
    with errors_as_arguments(not loaded.from_toml), open_pool(jobs, cluster, preload=_WORKERS_NEED) as pool:
        run = run_study(loaded, methods, folder, pool)
    run.notices = loaded.worded(run.notices)
    if folder:
        from nasion.report.outputs import write_outputs

        write_outputs(run, folder)
    warn_all(run.notices)
    return Results.of(run, partial(_figures, {}, run, loaded, folder and folder.absolute(), jobs))


def train(study: "Study | Place", method: Any = None, *, start_from: "Decoder | Place | None" = None) -> "Decoder":
    """Fit one decoder on all that a study selects; ``method`` is by default the study's first, else "auto".

    With ``start_from``, that decoder is adapted to the study's person, and is itself left as it was.
    """
    from nasion.decoder.decoder import Decoder
    from nasion.decoder.training import train_model

    base = start_from if start_from is None or isinstance(start_from, Decoder) else load(start_from)
    loaded = _study(study)
    with errors_as_arguments(not loaded.from_toml):
        model, notices = train_model(loaded, method, base.model if base else None)
    warn_all(loaded.worded(notices))
    return Decoder(model)


def load(path: Place) -> "Decoder":
    """Open a decoder file."""
    from nasion.decoder.decoder import Decoder
    from nasion.decoder.file import load_model

    return Decoder(load_model(Path(path)))


def _figures(
    known: dict[Any, "Run"], run: "Run", study: "Study", out: Path | None, jobs: int | None, subject: Any
) -> dict[str, Any]:
    """``Results.figures``. ``known`` keeps what each subject's figures show, so that nothing is fitted a third time."""
    from nasion.evaluation.analyses import analysed_for
    from nasion.jobs.pool import open_pool
    from nasion.report.charts import figure_sections

    if subject not in known:
        with open_pool(jobs, None, preload=_WORKERS_NEED) as pool:
            known[subject], notices = analysed_for(subject, run, study, out, pool)
        warn_all(notices)
    return {figure.name: figure for figures in figure_sections(known[subject]).values() for figure in figures}


def _study(study: "Study | Place") -> "Study":
    from nasion.study.study import Study

    return study if isinstance(study, Study) else Study.load(study)
