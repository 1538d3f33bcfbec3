"""What an evaluation gives."""

from dataclasses import dataclass, field

import pandas as pd

from nasion.decoder.spec import MethodSpec
from nasion.errors import Notice
from nasion.evaluation.prepare import PreparedRecording
from nasion.evaluation.splits.folds import Fold
from nasion.evaluation.validator import Fit
from nasion.explain.specs import FigureSpec
from nasion.study.design import Design
from nasion.study.settings import ListedSplit, Settings


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """``scores`` and ``predictions`` are the tables of scores.csv and predictions.csv.

    ``warnings`` is the list in run.json: a dict of ``code``, ``subject`` and ``message`` for each.
    """

    scores: pd.DataFrame
    predictions: pd.DataFrame
    warnings: list[dict[str, str | None]]

    def __repr__(self) -> str:
        means = self.scores.groupby("method", sort=False)["score"].mean()
        scores = ", ".join(f"{method} {score:.3f}" for method, score in means.items())
        return f"<Results: {scores}; warnings: {len(self.warnings)}>"


@dataclass
class Run:
    """All that is known of one evaluation; the output files and the terminal show parts of it."""

    name: str
    simulated: bool
    settings: Settings
    design: Design
    split: str | ListedSplit
    table: pd.DataFrame
    prepared: list[PreparedRecording]
    folds: list[Fold]
    specs: list[MethodSpec]
    fits: list[Fit]  # those that count
    scores: pd.DataFrame
    leak_free_scores: pd.DataFrame  # ``scores`` again, but under a leaky split those of another, if there is one
    summary: pd.DataFrame  # a row per method, best first
    leak_free_summary: pd.DataFrame
    pairs: pd.DataFrame  # a row per pair of methods, with their paired test
    predictions: pd.DataFrame
    notices: list[Notice] = field(default_factory=list)
    failure: str = ""  # if some method failed, why: "input" or "crash"
    reused: int = 0  # jobs that were already stored
    figure_specs: dict[str, list[FigureSpec]] = field(default_factory=dict)  # by method; "" for the data's own
    figure_subject: str = ""  # whose data and models those show
    by_length: pd.DataFrame | None = None  # ssvep: the score with shorter windows
    anova: pd.DataFrame | None = None  # emotion: entropy by class

    def warnings(self) -> list[dict[str, str | None]]:
        return [{"code": notice.code, "subject": notice.subject, "message": notice.message} for notice in self.notices]
