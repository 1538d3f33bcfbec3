"""Draws the figures that ``nasion.explain`` specifies."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from nasion.errors import listing
from nasion.explain.specs import FigureSpec
from nasion.report.figure import CHANCE, ReportFigure, colours
from nasion.report.scalp import draw_maps, placed_rows


def draw(spec: FigureSpec, prefix: str) -> ReportFigure:
    figure = ReportFigure(f"{prefix}-{spec.name}", spec.title, spec.caption)
    {"scalp": _scalps, "bars": _bars, "lines": _lines, "image": _images}[spec.kind](figure, spec)
    return figure


def _lines(figure: ReportFigure, spec: FigureSpec) -> None:
    panels = figure.add_panels(spec.panels, xlabel=spec.xlabel, ylabel=spec.unit or spec.ylabel)
    x = _x(spec)
    low, high = _range(spec.values)
    for axes, rows in zip(panels, spec.values, strict=True):
        for row, colour in zip(rows, colours(len(rows)), strict=True):
            axes.plot(x, row, color=colour)
        axes.set(xlim=_range(x), ylim=(low - 0.05 * (high - low), high + 0.05 * (high - low)))
    _mark(figure, spec.marks)
    if len(spec.rows) > 1:
        figure.add_legend(spec.rows)


def _bars(figure: ReportFigure, spec: FigureSpec) -> None:
    count = len(spec.rows)
    width = np.clip(count * (22 if count > 6 else 48), 110, 620)
    panels = figure.add_panels(spec.panels, (width, 120), spec.xlabel, spec.unit, xnames=spec.rows)
    low, high = _range(np.append(spec.values, 0.0))
    for axes, values in zip(panels, np.nan_to_num(spec.values), strict=True):
        axes.bar(range(count), values, min(0.7, 0.3 * count), color=colours(1))
        axes.set(xlim=(-0.5, count - 0.5), ylim=(1.05 * low, 1.05 * high))


def _images(figure: ReportFigure, spec: FigureSpec) -> None:
    names = spec.rows if spec.y is None else []
    height = np.clip(13 * len(names), 60, 420) if names else 130
    panels = figure.add_panels(spec.panels, (240, height), spec.xlabel, spec.ylabel, ynames=names)
    scale, y = _colour_scale(spec.values), np.arange(len(names)) if spec.y is None else spec.y
    extent = (*_edges(_x(spec)), *_edges(y))
    for axes, values in zip(panels, spec.values, strict=True):
        image = axes.imshow(values, scale.cmap, aspect="auto", interpolation="none", origin="lower", extent=extent)
        image.set_norm(scale.norm)
        axes.yaxis.set_inverted(bool(names))
        axes.grid(False)
    _mark(figure, spec.marks)
    figure.add_colour_bar(scale, spec.unit)


def _scalps(figure: ReportFigure, spec: FigureSpec) -> None:
    rows = placed_rows(spec.rows)
    if len(rows) < max(3, 0.75 * len(spec.rows)):
        figure.caption += " Too few channels have known places for a map, so each is a bar."
        _bars(figure, spec)
        return
    if missing := [name for row, name in enumerate(spec.rows) if row not in rows]:
        figure.caption += f" Not shown, for lack of a place of their own: {listing(missing)}."
    side = 98 if len(spec.panels) > 8 else 150  # three or two abreast on a phone
    maps = np.nan_to_num(spec.values[:, rows])
    scale = _colour_scale(maps)
    draw_maps(figure.add_panels(spec.panels, (side, side), bare=True), maps, [spec.rows[row] for row in rows], scale)
    figure.add_colour_bar(scale, spec.unit)


def _mark(figure: ReportFigure, marks: list[float]) -> None:
    for axes in figure.panels:
        low, high = axes.get_xlim()
        for mark in marks:
            if low <= mark <= high:
                axes.axvline(mark, **CHANCE)


def _x(spec: FigureSpec) -> np.ndarray:
    return np.arange(spec.values.shape[-1]) if spec.x is None else spec.x


def _edges(centres: np.ndarray) -> tuple[float, float]:
    half = np.diff(centres).mean() / 2 if len(centres) > 1 else 0.5
    return centres[0] - half, centres[-1] + half


def _range(values: np.ndarray) -> tuple[float, float]:
    """From the lowest finite value to the highest, and never empty."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    room = 0.0 if high - low > 1e-6 * abs(high) else abs(high) / 10 or 1.0
    return low - room, high + room


def _colour_scale(values: np.ndarray) -> ScalarMappable:
    """Blue to red about zero for values of both signs, else dark to bright."""
    low, high = _range(values)
    if low < 0 < high:
        return ScalarMappable(Normalize(-max(-low, high), max(-low, high)), "RdBu_r")
    return ScalarMappable(Normalize(low, high), "viridis")
