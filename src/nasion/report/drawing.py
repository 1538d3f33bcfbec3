"""Draws the pictures of ``nasion.explain``."""

import numpy as np
from scipy.interpolate import RBFInterpolator

from nasion import electrodes
from nasion.explain.specs import FigureSpec
from nasion.report.figure import Figure, colour_bar, legend
from nasion.report.svg import FAINT, INK, LETTER, Axes, Panel, colours, padded, shades, shortened

_PIXELS = 48
_REACH = 1.15  # of the scalp map, in radii of the head
_FADE = 0.72  # radii of the head from the nearest electrode
_MOST_POINTS = 300


def draw(picture: FigureSpec, prefix: str) -> Figure:
    kind = picture.kind
    placed = np.isfinite(electrodes.flat_positions(picture.rows)).all(axis=1) if kind == "scalp" else np.zeros(0, bool)
    if kind == "scalp" and (placed.sum() < 3 or placed.mean() < 0.75):
        kind = "bars"
    panels = {"scalp": _scalps, "bars": _bars, "lines": _lines, "image": _images}[kind](picture)
    return Figure(f"{prefix}-{picture.name}", picture.title, picture.caption, panels)


def _colour_range(values: np.ndarray) -> tuple[float, float, str]:
    low, high = padded(values, 0.0)
    reach = max(-low, high)
    return (-reach, reach, "signed") if low < 0 < high else (low, high, "rising")


def _lines(picture: FigureSpec) -> list[Panel]:
    x = np.arange(picture.values.shape[-1]) if picture.x is None else np.asarray(picture.x)
    some, panels = slice(None, None, -(-len(x) // _MOST_POINTS)), list[Panel]()
    for title, rows in zip(picture.panels, picture.values, strict=True):
        axes = Axes(padded(x, 0.0), padded(picture.values), title, picture.xlabel, picture.unit or picture.ylabel)
        for value in picture.marks:
            axes.mark(value)
        for row, colour in zip(rows, colours(len(rows)), strict=True):
            axes.line(axes.x(x[some]), axes.y(row[some]), colour, 1.5)
        panels.append(axes)
    return panels + [legend(picture.rows)] * (len(picture.rows) > 1)


def _bars(picture: FigureSpec) -> list[Panel]:
    limits, panels = padded(np.append(picture.values, 0.0)), list[Panel]()
    size = ((22 if len(picture.rows) > 6 else 48) * len(picture.rows), 110)
    size = (min(max(size[0], 130), 620), size[1])
    for title, values in zip(picture.panels, np.nan_to_num(picture.values), strict=True):
        axes = Axes(list(picture.rows), limits, title, picture.xlabel, shortened(picture.unit, 24), size)
        width = min(0.7 * size[0] / len(values), 36.0)
        for place, value in enumerate(values.tolist()):
            top, height = axes.y(max(value, 0.0)), abs(axes.y(value) - axes.y(0.0))
            axes.add("rect", x=axes.x(place) - width / 2, y=top, width=width, height=height, fill=colours(1)[0])
        panels.append(axes)
    return panels


def _span(centres: np.ndarray) -> tuple[float, float]:
    half = (centres[-1] - centres[0]) / (len(centres) - 1) / 2 if len(centres) > 1 else 0.5
    return float(centres[0] - half), float(centres[-1] + half)


def _images(picture: FigureSpec) -> list[Panel]:
    low, high, ramp = _colour_range(picture.values)
    x = np.arange(picture.values.shape[-1]) if picture.x is None else picture.x
    named, panels = picture.y is None, list[Panel]()
    size = (230, min(max(13 * len(picture.rows), 60), 420) if named else 130)
    for title, values in zip(picture.panels, picture.values, strict=True):
        ys = list(picture.rows) if picture.y is None else _span(picture.y)
        axes = Axes(_span(x), ys, title, picture.xlabel, picture.ylabel, size)
        axes.fill(shades((values[:: 1 if named else -1] - low) / (high - low), ramp))
        for value in picture.marks:
            axes.mark(value)
        panels.append(axes)
    return [*panels, colour_bar(low, high, ramp, picture.unit)]


def _scalps(picture: FigureSpec) -> list[Panel]:
    places = electrodes.flat_positions(picture.rows)
    placed = np.isfinite(places).all(axis=1)
    places, values = places[placed], np.nan_to_num(picture.values[:, placed])
    reach = max(_REACH, float(np.hypot(*places.T).max()) + 0.1)
    steps = np.linspace(-reach, reach, _PIXELS)
    grid = np.stack(np.meshgrid(steps, steps[::-1]), axis=-1).reshape(-1, 2)
    maps = RBFInterpolator(places, values.T, kernel="linear", smoothing=1e-6)(grid).T
    # Colour fades away from the electrodes, where nothing was measured.
    nearest = np.linalg.norm(grid[:, None] - places, axis=-1).min(axis=1)
    cover = np.clip((_FADE - nearest) / 0.2, 0, 1) * np.clip(
        (max(1.0, reach - 0.1) + 0.04 - np.hypot(*grid.T)) / 0.05, 0, 1
    )
    low, high, ramp = _colour_range(values)
    side, panels = 92.0 if len(maps) > 8 else 150.0, list[Panel]()
    radius, centre = side / 2 / (reach + 0.05), np.array([side / 2, side / 2 + 16])
    for title, flat in zip(picture.panels, maps, strict=True):
        panel = Panel(side, side + 18)
        panel.text(
            side / 2,
            8,
            shortened(title, int(side / LETTER * 1.1)),
            font_weight="bold" if side > 100 else "normal",
            font_size="11" if side > 100 else "9.5",
        )
        pixels = np.column_stack([shades((flat - low) / (high - low), ramp), (255 * cover).astype(np.uint8)])
        corner = centre - reach * radius
        panel.raster(
            pixels.reshape(_PIXELS, _PIXELS, 4),
            corner[0],
            corner[1],
            2 * reach * radius,
            2 * reach * radius,
            smooth=True,
        )
        panel.add("circle", cx=centre[0], cy=centre[1], r=radius, fill="none", stroke=FAINT)
        panel.line(
            centre[0] + radius * np.array([-0.13, 0, 0.13]), centre[1] - radius * np.array([0.99, 1.14, 0.99]), FAINT
        )
        dots = "".join(f"M{x:.1f} {y:.1f}h0" for x, y in centre + radius * places * [1, -1])
        panel.add("path", d=dots, stroke=INK, stroke_width=side / 60, stroke_linecap="round")
        panels.append(panel)
    return [*panels, colour_bar(low, high, ramp, picture.unit)]
