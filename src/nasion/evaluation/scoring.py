"""From the folds' predictions to the tables of scores and predictions."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from nasion.errors import counted
from nasion.evaluation.splits.folds import Fold, FoldPrediction, by_method_and_subject
from nasion.evaluation.statistics.group import paired_tests, summarise
from nasion.evaluation.statistics.metrics import fold_metrics, information_transfer_rate
from nasion.evaluation.statistics.permutation import FoldAnswers
from nasion.evaluation.statistics.subject import SubjectScore, assess, interval
from nasion.paradigms import PARADIGMS
from nasion.study.design import Design

# A subject's own test rests on a normal limit, for which it needs so many trials of each class, or so many in all.
_FEWEST_OF_A_CLASS, _FEWEST_IN_ALL = 5, 20
_SELECTING = ("ssvep", "motor")  # where a window is a choice among keys, and not one flash or part of a lasting state


class Scores(NamedTuple):
    table: pd.DataFrame  # a row per method and subject
    summary: pd.DataFrame  # a row per method, best first
    pairs: pd.DataFrame  # a row per pair of methods
    untested: dict[str, str]  # by subject, why there is no test against chance


def positive_class(table: pd.DataFrame, design: Design) -> int | None:
    """The class that an erp study detects: "target", else the rarest."""
    if PARADIGMS[design.paradigm].score != "auc":
        return None
    names = [name.lower() for name in design.classes]
    counts = np.bincount(table["label"], minlength=len(names))
    return names.index("target") if "target" in names else len(names) - 1 - int(counts[::-1].argmin())


def score(predictions: list[FoldPrediction], table: pd.DataFrame, design: Design) -> Scores:
    labels, trials, positive = table["label"].to_numpy(), table["trial"].to_numpy(), positive_class(table, design)
    classes = labels if positive is None else (labels == positive).astype(int)  # as the score tells them apart
    first, sources, is_auc = predictions[0].fold, table["source"].to_numpy(), positive is not None
    held_out = table["subject"].iloc[first.train[0]] != first.subject
    new_runs = not held_out and not np.isin(sources[first.test], sources[first.train]).any()
    rows, obstacles, by_method = [], dict[str, str](), dict[str, dict[str, SubjectScore]]()
    for (method, subject), parts in by_method_and_subject(predictions).items():
        tested = np.concatenate([part.fold.test for part in parts])
        metrics, n_classes = _mean_metrics(parts, labels, list(design.classes), positive), len(set(classes[tested]))
        own = SubjectScore(metrics[PARADIGMS[design.paradigm].score], 0.5 if is_auc else 1 / n_classes, is_auc)
        if subject not in obstacles:
            obstacles[subject] = _obstacle([part.fold for part in parts], classes, trials)
        if not obstacles[subject]:
            own = replace(assess(_answers(parts, classes, trials, positive), is_auc, new_runs), score=own.score)
        by_method.setdefault(method, {})[subject] = own
        (low, high), rate = interval(own), np.nan
        if design.paradigm in _SELECTING:
            rate = information_transfer_rate(metrics["balanced_accuracy"], n_classes, design.length)
        row = {"method": method, "subject": subject, "n_windows": len(tested), "score": own.score, "chance": own.chance}
        row |= {"n_trials": len(np.unique(trials[tested])), "ci_low": low, "ci_high": high, "p_value": own.p_value}
        row |= {name: metrics[name] for name in ("accuracy", "balanced_accuracy", "kappa", "f1", "auc")}
        rows.append(row | {"itr": rate} | metrics)
    summary = summarise(by_method, held_out)
    pairs = paired_tests(by_method, summary["method"].tolist(), held_out)
    return Scores(pd.DataFrame(rows), summary, pairs, {subject: why for subject, why in obstacles.items() if why})


def _mean_metrics(
    parts: list[FoldPrediction], labels: np.ndarray, classes: list[str], positive: int | None
) -> dict[str, float]:
    folds = [(labels[part.fold.test], part.predicted, part.probabilities) for part in parts]
    metrics = pd.DataFrame([fold_metrics(*fold, classes, positive) for fold in folds]).mean().to_dict()
    # The mean over folds, unless folds lack classes: then a class that fills whole folds would count for more.
    metrics["balanced_accuracy"] = float(np.nanmean([metrics[f"recall_{name}"] for name in classes]))
    if np.isnan(metrics["auc"]):  # no fold has two classes, so only all of them together can be ranked
        true, predicted, probabilities = (np.concatenate(column) for column in zip(*folds, strict=True))
        metrics["auc"] = fold_metrics(true, predicted, probabilities, classes, positive)["auc"]
    return metrics


def _obstacle(folds: list[Fold], classes: np.ndarray, trials: np.ndarray) -> str:
    """Why one subject's folds allow no test, if they do not."""
    tested = np.concatenate([fold.test for fold in folds])
    firsts = tested[np.unique(trials[tested], return_index=True)[1]]
    counts = np.unique(classes[firsts], return_counts=True)[1]
    if counts.min() < _FEWEST_OF_A_CLASS and (counts.min() < 2 or len(firsts) < _FEWEST_IN_ALL):
        return (
            f"With {counted(len(firsts), 'trial')}, and {counts.min()} of the rarest class, there are too few for a "
            f"test against chance. Record more: {_FEWEST_OF_A_CLASS} separate trials of each class."
        )
    if any(np.isin(trials[fold.test], trials[np.r_[fold.train, fold.adapt]]).any() for fold in folds):
        return 'The split trains and tests on parts of one trial, which allows no test. Use split = "trial".'
    if all(len(np.unique(classes[fold.test])) < 2 for fold in folds):
        return "No fold tests two classes, so there is no test against chance. Hold out several classes together."
    return ""


def _answers(
    parts: list[FoldPrediction], classes: np.ndarray, trials: np.ndarray, positive: int | None
) -> list[FoldAnswers]:
    own_trials = np.unique(np.concatenate([trials[part.fold.test] for part in parts]))
    return [
        FoldAnswers(
            labels=classes[part.fold.test],
            outputs=part.predicted if positive is None else part.probabilities[:, positive],
            trials=np.searchsorted(own_trials, trials[part.fold.test]),
        )
        for part in parts
    ]


def prediction_table(
    predictions: list[FoldPrediction], table: pd.DataFrame, design: Design, names: list[str]
) -> pd.DataFrame:
    """A row per method and tested window. ``names`` are those of the sources."""
    numbered = [
        (number, part) for parts in by_method_and_subject(predictions).values() for number, part in enumerate(parts, 1)
    ]
    sizes = [len(part.predicted) for _, part in numbered]
    windows = table.iloc[np.concatenate([part.fold.test for _, part in numbered])]
    classes = np.array(list(design.classes), dtype=object)
    probabilities = np.concatenate([part.probabilities for _, part in numbered])
    columns = {
        "method": np.repeat(np.array([part.method for _, part in numbered], dtype=object), sizes),
        "subject": windows["subject"].to_numpy(),
        "fold": np.repeat([number for number, _ in numbered], sizes),
        "file": np.array(names, dtype=object)[windows["source"]],
        "onset": windows["onset"].to_numpy(),
        "true": classes[windows["label"]],
        "predicted": classes[np.concatenate([part.predicted for _, part in numbered])],
    }
    return pd.DataFrame(columns | {f"p_{name}": probabilities[:, place] for place, name in enumerate(classes)})
