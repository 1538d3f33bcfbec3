"""What an evaluation gives."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nasion.decoder.spec import MethodSpec
from nasion.errors import InputError, Notice, listing
from nasion.evaluation.prepare import PreparedRecording
from nasion.evaluation.selections import TestedAttempts, tested_attempts
from nasion.evaluation.splits.folds import Fold
from nasion.evaluation.statistics.metrics import confusion_matrix
from nasion.evaluation.validator import Fit, fold_predictions
from nasion.explain.specs import FigureSpec
from nasion.study.design import Design
from nasion.study.settings import ListedSplit, Settings

_SHOWN = ["method", "score", "ci_low", "ci_high", "p_value", "chance", "n_subjects"]


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """``scores`` and ``predictions`` are the tables of scores.csv and predictions.csv.

    ``warnings`` is the list in run.json: a dict of ``code``, ``subject`` and ``message`` for each.
    ``summary`` has a row per method, best first: its mean ``score``, with ``ci_low``, ``ci_high`` and ``p_value``.
    ``selections`` is the table of selections.csv, where the study has keys.
    """

    scores: pd.DataFrame
    predictions: pd.DataFrame
    warnings: list[dict[str, str | None]]
    summary: pd.DataFrame | None = None
    selections: pd.DataFrame | None = None
    _pairs: pd.DataFrame | None = None
    _draw: Callable[[Any], dict[str, Any]] | None = None

    @classmethod
    def of(cls, run: "Run", draw: Callable[[Any], dict[str, Any]]) -> "Results":
        selections = run.attempts.table if run.attempts else None
        return cls(run.scores, run.predictions, run.warnings(), run.summary, selections, _pairs=run.pairs, _draw=draw)

    def figures(self, subject: str | int | None = None) -> dict[str, Any]:
        """The report's figures by name, as Matplotlib figures.

        Those of the data and the methods show the first training fold of ``subject``, by default the one who scored
        best. That fold is read again, and fitted again unless ``evaluate`` was given ``out``.
        """
        if self._draw is None:
            raise InputError("these results were stored without their study. Call nasion.evaluate again for figures.")
        return self._draw(subject)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the tables, and not the recordings and methods that figures need."""
        return vars(self) | {"_draw": None}

    def __repr__(self) -> str:
        tables = (table.to_string(index=False, float_format=_number) for table in self._tables())
        return "\n\n".join([*tables, self._footnote()])

    def _repr_html_(self) -> str:
        tables = (table.to_html(index=False, float_format=_number, border=0) for table in self._tables())
        return "".join(tables) + f"<p>{html.escape(self._footnote())}</p>"

    def _tables(self) -> list[pd.DataFrame]:
        """Each method's mean, and the paired tests of the best against the others."""
        if self.summary is None or self._pairs is None:
            return [self.scores[["method", "subject", "score"]]]
        best = self._pairs[self._pairs["first"] == self.summary["method"].iloc[0]]
        return [table for table in (self.summary[_SHOWN], best) if len(table)]

    def _footnote(self) -> str:
        codes = dict.fromkeys(warning["code"] for warning in self.warnings)
        return f"Warnings: {listing(codes, most=len(codes))}."


def _number(value: float) -> str:
    return f"{value:.1e}" if 0 < value < 0.0005 else f"{value:.3f}"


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

    @cached_property
    def attempts(self) -> TestedAttempts | None:
        return tested_attempts(self.fits, self.design.keyboard) if self.design.keyboard else None

    def confusion(self, method: str) -> np.ndarray:
        """Counts (n_true, n_predicted) over all of a method's folds."""
        labels, n_classes = self.table["label"].to_numpy(), len(self.design.classes)
        parts = fold_predictions(fit for fit in self.fits if fit.spec.name == method)
        return np.sum([confusion_matrix(labels[part.fold.test], part.predicted, n_classes) for part in parts], axis=0)

    def warnings(self) -> list[dict[str, str | None]]:
        return [{"code": notice.code, "subject": notice.subject, "message": notice.message} for notice in self.notices]
