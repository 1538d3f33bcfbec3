"""From the folds' predictions to the tables of scores and predictions."""

import numpy as np
import pandas as pd

from nasion.evaluation.splits.folds import FoldPrediction, by_method_and_subject
from nasion.evaluation.statistics.metrics import fold_metrics, information_transfer_rate
from nasion.evaluation.statistics.significance import FEWEST_TRIALS, fold_statistic, subject_test
from nasion.paradigms import PARADIGMS
from nasion.study.design import Design

Answers = tuple[np.ndarray, np.ndarray, np.ndarray]  # one fold's true classes, decisions and probabilities


def positive_class(table: pd.DataFrame, design: Design) -> int | None:
    """The class that an erp study detects: "target", else the rarest."""
    if PARADIGMS[design.paradigm].score != "auc":
        return None
    names = [name.lower() for name in design.classes]
    counts = np.bincount(table["label"], minlength=len(names))
    return names.index("target") if "target" in names else len(names) - 1 - int(counts[::-1].argmin())


def score_table(predictions: list[FoldPrediction], table: pd.DataFrame, design: Design) -> pd.DataFrame:
    """A row per method and subject."""
    labels, trials, positive = table["label"].to_numpy(), table["trial"].to_numpy(), positive_class(table, design)
    rows = []
    for (method, subject), parts in by_method_and_subject(predictions).items():
        folds = [(labels[part.fold.test], part.predicted, part.probabilities) for part in parts]
        metrics = _mean_metrics(folds, list(design.classes), positive)
        score = metrics[PARADIGMS[design.paradigm].score]
        n_classes = len(np.unique(np.concatenate([true for true, _, _ in folds])))
        main = {name: metrics.pop(name) for name in ("accuracy", "balanced_accuracy", "kappa", "f1", "auc")}
        rows.append(
            {"method": method, "subject": subject, "n_windows": sum(len(part.predicted) for part in parts)}
            | {"score": score, "chance": 0.5 if positive is not None else 1 / n_classes}
            | _test(folds, [trials[part.fold.test] for part in parts], score, positive)
            | main
            | {"itr": information_transfer_rate(main["balanced_accuracy"], n_classes, design.length)}
            | metrics
        )
    return pd.DataFrame(rows)


def _mean_metrics(folds: list[Answers], classes: list[str], positive: int | None) -> dict[str, float]:
    metrics = pd.DataFrame([fold_metrics(*fold, classes, positive) for fold in folds]).mean().to_dict()
    # The mean over folds, unless folds lack classes: then a class that fills whole folds would count for more.
    metrics["balanced_accuracy"] = float(np.nanmean([metrics[f"recall_{name}"] for name in classes]))
    if np.isnan(metrics["auc"]):  # no fold has two classes, so only all of them together can be ranked
        true, predicted, probabilities = (np.concatenate(column) for column in zip(*folds, strict=True))
        metrics["auc"] = fold_metrics(true, predicted, probabilities, classes, positive)["auc"]
    return metrics


def _test(folds: list[Answers], trials: list[np.ndarray], score: float, positive: int | None) -> dict[str, float]:
    """The number of trials, and the interval and p-value where there are enough of them."""
    first = np.unique(np.concatenate(trials), return_index=True)[1]
    counts = np.unique(np.concatenate([fold[0] for fold in folds])[first], return_counts=True)[1]
    statistics = [
        part for fold, own in zip(folds, trials, strict=True) if (part := fold_statistic(*fold, own, positive))
    ]
    whole = sum(len(np.unique(own)) for own in trials) == len(first)  # pieces of one trial are not independent
    enough = counts.min() >= FEWEST_TRIALS or (counts.min() > 1 and len(first) >= 4 * FEWEST_TRIALS)
    untested = {"n_trials": len(first)} | dict.fromkeys(("ci_low", "ci_high", "p_value"), np.nan)
    return untested | (subject_test(statistics, score, len(first)) if statistics and whole and enough else {})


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
