"""The public functions."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nasion.errors import Notice, abridged, grouped, warn

if TYPE_CHECKING:
    from nasion.decoder.decoder import Decoder
    from nasion.evaluation.results import Results
    from nasion.study.study import Study

Place = str | PathLike[str]


def read(path: Place, **options: Any) -> Any:
    """A recording's EEG in volts, as an MNE Raw with its events as annotations, or as Epochs if it holds trials.

    ``options`` are the keys of a study's ``[read]`` table. Gaps are annotated "BAD_gap".
    """
    from nasion.io.mne_objects import to_mne
    from nasion.io.options import ReadOptions
    from nasion.io.reading import read_recording
    from nasion.study.settings import validated

    recording = read_recording(Path(path), validated(ReadOptions, options))
    _warn_all(recording.notices)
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
    from nasion.report.outputs import write_outputs

    loaded, folder = _study(study), None if out is None else Path(out)
    with open_pool(jobs, cluster, preload="nasion.evaluation.runner") as pool:
        run = run_study(loaded, methods, folder, pool)
    if folder:
        write_outputs(run, folder)
    _warn_all(run.notices)
    return Results(run.scores, run.predictions, run.warnings())


def train(study: "Study | Place", method: Any = None, *, start_from: "Decoder | Place | None" = None) -> "Decoder":
    """Fit one decoder on all that a study selects; ``method`` is by default the study's first, else "auto".

    With ``start_from``, that decoder is adapted to the study's person, and is itself left as it was.
    """
    from nasion.decoder.decoder import Decoder
    from nasion.decoder.training import train_model

    base = start_from if start_from is None or isinstance(start_from, Decoder) else load(start_from)
    model, notices = train_model(_study(study), method, base.model if base else None)
    _warn_all(notices)
    return Decoder(model)


def load(path: Place) -> "Decoder":
    """Open a decoder file."""
    from nasion.decoder.decoder import Decoder
    from nasion.decoder.file import load_model

    return Decoder(load_model(Path(path)))


def _study(study: "Study | Place") -> "Study":
    from nasion.study.study import Study

    return study if isinstance(study, Study) else Study.load(study)


def _warn_all(notices: Iterable[Notice]) -> None:
    for code, lines in grouped(notices).items():
        warn(code, "\n".join(abridged(lines)))
