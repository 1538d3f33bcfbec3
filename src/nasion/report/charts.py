"""The figures of results."""

from collections import Counter
from itertools import chain

import numpy as np

from nasion.evaluation.results import Run
from nasion.evaluation.scoring import positive_class
from nasion.evaluation.statistics.metrics import operating_points
from nasion.evaluation.validator import fold_predictions
from nasion.paradigms import PARADIGMS
from nasion.report.drawing import draw
from nasion.report.figure import CHANCE, INK, ReportFigure, colours, house_style
from nasion.report.selections import selection_figure

_MOST_WRITTEN = 8  # classes whose shares fit into a confusion matrix as numbers
_MOST_FOLDS = 12  # with a learning curve each


def figure_sections(run: Run) -> dict[str, list[ReportFigure]]:
    """All figures, by the part of the page: "scores", "results", and then the heading that they stand under."""
    methods = run.summary["method"].tolist()
    with house_style():
        results = [
            detection_figure(run, methods),
            length_figure(run),
            confusion_figure({method: run.confusion(method) for method in methods}, list(run.design.classes)),
            learning_figure(run),
        ]
        lead = [figure for figure in (selection_figure(run), score_figure(run)) if figure]
        sections = {"scores": lead, "results": [figure for figure in results if figure]}
        for method, specs in run.figure_specs.items():
            heading = f"What {method} learnt" if method else "What the data hold"
            sections[heading] = [draw(spec, method or "data") for spec in specs]
    seen = Counter[str]()
    for figure in chain(*sections.values()):
        seen[figure.name] += 1
        if seen[figure.name] > 1:  # methods' names may differ only in what a file's name leaves out
            figure.name += f"-{seen[figure.name]}"
    return sections


def score_figure(run: Run) -> ReportFigure:
    caption = "A dot for each subject. The black bar is the mean, with its 95% interval; the dashed line is chance."
    if run.split == "shuffled":
        caption += " These scores are leaky; the orange bar is the leak-free mean."
    figure = ReportFigure("scores", "Methods side by side", caption)
    methods, chance = run.summary["method"].tolist(), run.summary["chance"].mean()
    metric = PARADIGMS[run.design.paradigm].score_title
    (axes,) = figure.add_panels([""], (270, 28 * len(methods) + 12), metric, ynames=methods)
    blue, orange = colours(2)
    axes.axvline(chance, **CHANCE)
    for place, row in enumerate(run.summary.itertuples()):
        own = run.scores[run.scores["method"] == row.method]
        heights = place + np.linspace(-0.35, 0.35, len(own) + 2)[1:-1]
        axes.scatter(own["score"], heights, 24, blue, alpha=0.55, linewidths=0, clip_on=False)
        axes.plot([row.ci_low, row.ci_high], [place, place], color=INK)
        bar = [place - 0.3, place + 0.3]
        axes.plot([row.score, row.score], bar, color=INK, linewidth=2, clip_on=False)
        if "leak_free_score" in own:
            axes.plot([own["leak_free_score"].mean()] * 2, bar, color=orange, linewidth=2)
    lowest = run.scores.filter(["score", "leak_free_score"]).min(axis=None)
    axes.set_xlim(max(min(lowest, chance) - 0.07, 0.0), 1.0)
    return figure


def confusion_figure(confusions: dict[str, np.ndarray], classes: list[str]) -> ReportFigure:
    caption = "Each row is one true class, over all subjects and folds, and shows what its windows were taken for."
    figure = ReportFigure("confusion", "Confusion matrices", caption)
    side = np.clip(44 * len(classes), 130, 360)
    panels = figure.add_panels(list(confusions), (side, side), "predicted", "true", classes, classes)
    for axes, counts in zip(panels, confusions.values(), strict=True):
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        image = axes.imshow(shares, "Blues", vmin=0, vmax=1, interpolation="none")
        if len(classes) <= _MOST_WRITTEN:
            for (row, column), share in np.ndenumerate(shares):
                axes.text(column, row, f"{share:.0%}", color="white" if share > 0.6 else INK, ha="center", va="center")
    if len(classes) > _MOST_WRITTEN:
        figure.add_colour_bar(image, "share of the row")
    return figure


def detection_figure(run: Run, methods: list[str]) -> ReportFigure | None:
    if (positive := positive_class(run.table, run.design)) is None:
        return None
    caption = "The mean curve over folds. Dashed lines are chance; for precision that is the share of targets."
    figure = ReportFigure("detection", "Detection at every threshold", caption)
    roc, recall = figure.add_panels(["ROC", "Precision and recall"], (210, 210), "false positive rate", "precision")
    roc.set(ylabel="true positive rate", xlim=(0, 1), ylim=(0, 1.01))
    recall.set(xlabel="recall", xlim=(0, 1), ylim=(0, 1.01))
    target, grid = run.table["label"].to_numpy() == positive, np.linspace(0, 1, 101)
    for method, colour in zip(methods, colours(len(methods)), strict=True):
        folds = fold_predictions(fit for fit in run.fits if fit.spec.name == method)
        points = [operating_points(target[fold.fold.test], fold.probabilities[:, positive]) for fold in folds]
        if curves := [_curves(hits, alarms, grid) for hits, alarms in points if hits[-1] and alarms[-1]]:
            hit_rate, precision = np.mean(curves, axis=0)
            roc.plot(grid, hit_rate, color=colour)
            recall.plot(grid, precision, color=colour)
    roc.plot([0, 1], [0, 1], **CHANCE)
    recall.axhline(target.mean(), **CHANCE)
    figure.add_legend(methods)
    return figure


def _curves(hits: np.ndarray, alarms: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The true positive rate at the false positive rates of ``grid``, and the precision at its recalls."""
    recall, alarm_rate, precision = hits / hits[-1], alarms / alarms[-1], hits / (hits + alarms)
    reached = np.searchsorted(recall, np.maximum(grid, 1e-9))
    return np.interp(grid, np.r_[0, alarm_rate], np.r_[0, recall]), precision[reached]


def length_figure(run: Run) -> ReportFigure | None:
    if (table := run.by_length) is None:
        return None
    caption = (
        f"{table['method'].iloc[0]}, fitted anew on the start of each window, over {table['n_folds'].max()} of the "
        "folds. The information transfer rate allows no time between selections, so it is an upper bound."
    )
    figure = ReportFigure("window-length", "Accuracy and speed against window length", caption)
    accuracy, speed = figure.add_panels(["", ""], xlabel="window length (s)", ylabel="balanced accuracy")
    for axes, column in ((accuracy, "score"), (speed, "itr")):
        axes.plot(table["length"], table[column], "o-", color=colours(1)[0], markersize=4, clip_on=False)
        axes.set_xlim(0, 1.05 * table["length"].max())
    accuracy.set_ylim(0, 1)
    speed.set(ylabel="bits per minute", ylim=(0, 1.1 * table["itr"].max() or 1.0))
    return figure


def learning_figure(run: Run) -> ReportFigure | None:
    by_method: dict[str, list[dict[str, list[float]]]] = {}
    for fit in run.fits:
        if fit.result.curves:
            by_method.setdefault(fit.spec.name, []).append(fit.result.curves)
    if not by_method:
        return None
    caption = (
        f"A line for each fold, up to {_MOST_FOLDS}. A validation part, where there is one, comes from the training "
        "fold."
    )
    figure = ReportFigure("learning-curves", "Learning curves", caption)
    parts = sorted({part for folds in by_method.values() for curves in folds for part in curves})
    colour = dict(zip(parts, colours(len(parts)), strict=True))
    panels = figure.add_panels(list(by_method), (220, 130), "epoch", "loss")
    for axes, folds in zip(panels, by_method.values(), strict=True):
        for curves in folds[:_MOST_FOLDS]:
            for part, losses in curves.items():
                axes.plot(np.arange(1, len(losses) + 1), losses, color=colour[part], linewidth=0.8, alpha=0.6)
        axes.update_datalim([(1, 0)])
        axes.set_ylim(bottom=0)
        axes.locator_params("x", integer=True)
    figure.add_legend(parts)
    return figure
