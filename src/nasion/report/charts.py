"""The figures of results."""

import numpy as np
import pandas as pd

from nasion.evaluation.results import Run
from nasion.evaluation.scoring import positive_class
from nasion.evaluation.statistics.metrics import operating_points
from nasion.evaluation.validator import fold_predictions
from nasion.explain.specs import FigureSpec
from nasion.report.drawing import draw
from nasion.report.figure import Figure, colour_bar, legend
from nasion.report.svg import INK, Axes, Panel, colours, padded, shades


def score_figure(run: Run, summary: pd.DataFrame, metric: str) -> Figure:
    methods, chance = summary["method"].tolist(), summary["chance"].mean()
    low = max(min(run.scores["score"].min(), chance) - 0.07, 0.0)
    axes = Axes((low, 1.0), methods, xlabel=metric, size=(330, 30 * len(methods) + 14))
    axes.mark(chance)
    for place, row in enumerate(summary.itertuples()):
        own = run.scores[run.scores["method"] == row.method]
        heights = axes.y(place + (np.linspace(-0.25, 0.25, len(own)) if len(own) > 1 else np.zeros(1)))
        for subject, score, y in zip(own["subject"], own["score"], heights, strict=True):
            dot = axes.add("circle", cx=axes.x(score), cy=y, r=3.2, fill=colours(1)[0], fill_opacity="0.55")
            dot.append(dot.makeelement("title", {}))
            dot[0].text = f"subject {subject}: {score:.3f}"
        axes.line(axes.x(np.clip([row.ci_low, row.ci_high], low, 1)), [axes.y(place)] * 2, INK, 1.5)
        axes.line([axes.x(row.score)] * 2, axes.y(place + np.array([-0.3, 0.3])), INK, 2.5)
        if "leak_free_score" in own and own["leak_free_score"].notna().any():
            x = axes.x(max(own["leak_free_score"].mean(), low))
            axes.line([x, x], axes.y(place + np.array([-0.3, 0.3])), colours(2)[1], 2.5)
    caption = "A dot for each subject. The black bar is the mean, with its 95% interval; the dashed line is chance."
    leaky = " These scores are leaky; the orange bar is the leak-free mean." if run.split == "shuffled" else ""
    return Figure("scores", "Methods side by side", caption + leaky, [axes])


def confusion_figure(confusions: dict[str, list[list[int]]], classes: list[str]) -> Figure:
    side, panels = float(np.clip(44 * len(classes), 120, 340)), list[Panel]()
    for method, counts in confusions.items():
        shares = np.array(counts) / np.maximum(np.sum(counts, axis=1, keepdims=True), 1)
        axes = Axes(classes, classes, method, "predicted", "true", (side, side))
        axes.fill(shades(shares, "counts"))
        for (row, column), share in np.ndenumerate(shares) if len(classes) <= 8 else ():
            axes.text(axes.x(column), axes.y(row), f"{share:.0%}", fill="white" if share > 0.55 else INK)
        panels.append(axes)
    caption = "Each row is one true class, over all subjects and folds, and shows what its windows were taken for."
    return Figure(
        "confusion",
        "Confusion matrices",
        caption,
        panels + [colour_bar(0, 1, "counts", "share of the row")] * (len(classes) > 8),
    )


def detection_figure(run: Run, methods: list[str]) -> Figure | None:
    if (positive := positive_class(run.table, run.design)) is None:
        return None
    target, grid = run.table["label"].to_numpy() == positive, np.linspace(0, 1, 101)
    roc = Axes((0, 1), (0, 1), "ROC", "false positive rate", "true positive rate", (210, 210))
    recall = Axes((0, 1), (0, 1), "Precision and recall", "recall", "precision", (210, 210))
    roc.line(roc.x(grid[::100]), roc.y(grid[::100]), INK, stroke_dasharray="3 3")
    recall.line(recall.x(grid[::100]), [recall.y(target.mean())] * 2, INK, stroke_dasharray="3 3")
    for method, colour in zip(methods, colours(len(methods)), strict=True):
        curves = []
        for part in fold_predictions(fit for fit in run.fits if fit.spec.name == method):
            hits, alarms = operating_points(target[part.fold.test], part.probabilities[:, positive])
            if hits[-1] and alarms[-1]:
                precision = (hits / (hits + alarms))[np.searchsorted(hits / hits[-1], np.maximum(grid, 1e-9))]
                curves.append([np.interp(grid, np.r_[0, alarms / alarms[-1]], np.r_[0, hits / hits[-1]]), precision])
        for axes, curve in zip((roc, recall), np.mean(curves, axis=0) if curves else (), strict=False):
            axes.line(axes.x(grid), axes.y(curve), colour, 1.6)
    caption = "The mean curve over folds. Dashed lines are chance; for precision that is the share of targets."
    return Figure("detection", "Detection at every threshold", caption, [roc, recall, legend(methods)])


def length_figure(run: Run) -> Figure | None:
    if (table := run.by_length) is None:
        return None
    panels, lengths = list[Panel](), table["length"].to_numpy()
    for column, label, top in (
        ("score", "balanced accuracy", 1.0),
        ("itr", "bits per minute", 1.1 * table["itr"].max() or 1.0),
    ):
        axes = Axes((0, 1.05 * lengths.max()), (0, top), "", "window length (s)", label)
        axes.line(axes.x(lengths), axes.y(table[column].to_numpy()), colours(1)[0], 2.0)
        for length, value in zip(lengths, table[column], strict=True):
            axes.add("circle", cx=axes.x(length), cy=axes.y(value), r=3.0, fill=colours(1)[0])
        panels.append(axes)
    caption = (
        f"{table['method'].iloc[0]}, fitted anew on the start of each window, over {table['n_folds'].max()} of the "
        "folds. The information transfer rate allows no time between selections, so it is an upper bound."
    )
    return Figure("window-length", "Accuracy and speed against window length", caption, panels)


def learning_figure(run: Run) -> Figure | None:
    panels, kinds = list[Panel](), {"training"}
    for spec in run.specs:
        curves = [a.result.curves for a in run.fits if a.spec is spec and a.result.curves][:12]
        losses = [(name, np.array(values)) for own in curves for name, values in own.items()]
        kinds |= {name for name, _ in losses}
        if losses:
            top = padded(np.concatenate([np.zeros(1), *(values for _, values in losses)]))[1]
            axes = Axes(
                (1, max(2, *(len(values) for _, values in losses))), (0, top), spec.name, "epoch", "loss", (220, 130)
            )
            for name, values in losses:
                epochs = np.arange(1, len(values) + 1)
                axes.line(axes.x(epochs), axes.y(values), colours(2)[name == "validation"], 1.0, stroke_opacity="0.6")
            panels.append(axes)
    caption = "A line for each fold, up to 12. A validation part, where there is one, comes from the training fold."
    return Figure("learning-curves", "Learning curves", caption, [*panels, legend(sorted(kinds))]) if panels else None


def explanations(pictures: dict[str, list[FigureSpec]]) -> dict[str, list[Figure]]:
    return {name: [draw(picture, name or "data") for picture in own] for name, own in pictures.items()}
