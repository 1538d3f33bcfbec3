"""What an evaluation gives."""

from dataclasses import dataclass, field

import pandas as pd

from nasion.decoder.spec import MethodSpec
from nasion.errors import Notice
from nasion.evaluation.bench import Attempt
from nasion.evaluation.prepare import Prepared
from nasion.evaluation.splits import Fold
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
    prepared: list[Prepared]
    folds: list[Fold]
    choices: list[MethodSpec]
    attempts: list[Attempt]  # those that count
    scores: pd.DataFrame
    honest: pd.DataFrame  # ``scores`` again, or under a leaky split the leak-free ones, if there are any
    predictions: pd.DataFrame
    notices: list[Notice]
    blame: str = ""  # for the methods that failed: "input" or "method"
    reused: int = 0  # jobs that were already stored
    pictures: dict[str, list[FigureSpec]] = field(default_factory=dict)  # by method; "" for the data's own
    explained: str = ""  # the subject of those pictures
    by_length: pd.DataFrame | None = None  # ssvep: the score with shorter windows
    anova: pd.DataFrame | None = None  # emotion: entropy by class

    def warnings(self) -> list[dict[str, str | None]]:
        return [{"code": notice.code, "subject": notice.subject, "message": notice.message} for notice in self.notices]
