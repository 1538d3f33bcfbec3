"""A Matplotlib figure of equal panels, which the page can wrap to any width."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

Box = tuple[float, float, float, float]  # left, top, width, height; all sizes here are CSS pixels
INK, FAINT = "#1c2430", "#5b6675"
CHANCE: dict[str, Any] = {"color": FAINT, "linewidth": 0.8, "linestyle": (0, (3, 3))}
_PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#555555"]  # Okabe and Ito's
_DPI = 96
_LETTER, _LINE = 6.6, 14  # an average letter's width, and a line's height
_WIDEST, _PHONE = 960, 330
_LONGEST_NAME = 18


def house_style() -> AbstractContextManager:
    """Figures are made and saved in this context, in which a user's matplotlibrc and a $ in a name do nothing."""
    return matplotlib.style.context(["default", "nasion.report.figures"])


def colours(count: int) -> list[str]:
    if count <= len(_PALETTE):
        return _PALETTE[:count]
    return [to_hex(shade) for shade in colormaps["viridis"](np.linspace(0, 0.92, count))]


def label(text: str, most: int) -> str:
    """At most so many letters, and no control character, which an SVG file cannot hold."""
    text = re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)
    return text if len(text) <= most else text[: most - 1] + "…"


class ReportFigure(Figure):
    """``panels`` are its Axes. Each lies in one of ``cells``, as does the legend or colour bar below them.

    Margins are reckoned from the labels, because a layout engine would double the time of drawing.
    """

    def __init__(self, name: str, title: str, caption: str) -> None:
        super().__init__(dpi=_DPI)
        self.name = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:80]
        self.title, self.caption = title, caption
        self.panels: list[Axes] = []
        self.cells: list[Box] = []
        self._boxes: dict[Axes, Box] = {}

    def add_panels(
        self,
        titles: Sequence[str],
        size: tuple[float, float] = (240, 150),
        xlabel: str = "",
        ylabel: str = "",
        xnames: Sequence[str] = (),
        ynames: Sequence[str] = (),
        bare: bool = False,
    ) -> list[Axes]:
        """A panel for each title. An axis with names has them at 0, 1, 2 and so on; ``bare`` panels have no axes."""
        width, height = size
        across, down = _ticks(xnames, width), _ticks(ynames, height)
        upright = _width(across.values()) * len(across) > width
        left = (_width(down.values()) or 30) + (28 if ylabel else 12)
        below = (_width(across.values()) if upright else _LINE) + (26 if xlabel else 10)
        left, right, below = (4, 4, 4) if bare else (left, 12, below)
        titles = [_wrapped(title, width + right) for title in titles]
        above = 8 + _LINE * max(len(title.splitlines()) for title in titles)
        cell_width, cell_height = left + width + right, above + height + below
        columns = max(int(_WIDEST // cell_width), 1)
        for place, title in enumerate(titles):
            x, y = cell_width * (place % columns), 2 * _LINE + cell_height * (place // columns)
            axes = self._add_cell((x, y, cell_width, cell_height), (x + left, y + above, width, height))
            axes.set(title=title, xlabel=xlabel, ylabel=ylabel)
            axes.xaxis.set_label_coords(0.5, (_LINE + 2 - below) / height)
            axes.yaxis.set_label_coords((_LINE - left) / width, 0.5)
            axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
            if across:
                axes.set_xticks(list(across), list(across.values()), rotation=90 if upright else 0)
                axes.xaxis.grid(False)
            if down:
                axes.set_yticks(list(down), list(down.values()))
                axes.set_ylim(len(ynames) - 0.5, -0.5)
                axes.yaxis.grid(False)
            self.panels.append(axes)
        self._fit()
        return self.panels

    def add_legend(self, names: Sequence[str]) -> None:
        """For lines that have the ``colours`` of so many names."""
        names = [label(name, 36) for name in names]
        columns = max(int(_PHONE // (_width(names) + 40)), 1)
        cell = (0, self.bbox.height, _PHONE, 8 + 17 * math.ceil(len(names) / columns))
        self.cells.append(cell)
        self._fit()
        lines = [Line2D([], [], color=colour, linewidth=2) for colour in colours(len(names))]
        self.legend(lines, names, loc="lower left", ncols=columns)

    def add_colour_bar(self, scale: ScalarMappable, unit: str) -> None:
        top = self.bbox.height
        axes = self._add_cell((0, top, 240, 48), (20, top + 4, 200, 8))
        self._fit()
        bar = self.colorbar(scale, axes, orientation="horizontal", ticks=MaxNLocator(5, steps=[1, 2, 5, 10]))
        bar.outline.set_visible(False)
        axes.set_xlabel(unit)
        axes.xaxis.set_label_coords(0.5, -2.4)

    def svg(self) -> str:
        file = io.StringIO()
        with house_style(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # text is left to the viewer's fonts
            # The dpi is that of scalp maps, which are smooth. Without metadata, equal figures are equal files.
            self.savefig(file, format="svg", dpi=48, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
        return file.getvalue()

    def _repr_svg_(self) -> str:
        """A notebook shows a figure that pyplot does not know of only if the figure says how."""
        return self.svg()

    def _add_cell(self, cell: Box, box: Box) -> Axes:
        axes = self.add_axes((0, 0, 1, 1))
        self.cells.append(cell)
        self._boxes[axes] = box
        return axes

    def _fit(self) -> None:
        """Grow to hold all cells, and the title above them."""
        width = max(_width([self.title]) * 1.3, *(x + width for x, _, width, _ in self.cells))
        height = max(y + height for _, y, _, height in self.cells)
        self.set_size_inches(width / _DPI, height / _DPI)
        self.suptitle(self.title, x=4 / width, y=1 - 6 / height, ha="left")
        for axes, (x, y, across, down) in self._boxes.items():
            axes.set_position((x / width, 1 - (y + down) / height, across / width, down / height))


def _width(texts: Iterable[str]) -> float:
    return _LETTER * max(map(len, texts), default=0)


def _ticks(names: Sequence[str], room: float) -> dict[int, str]:
    """Every name, or every second or third, as there is room."""
    step = math.ceil(len(names) * 11 / room) or 1
    return {place: label(names[place], _LONGEST_NAME) for place in range(0, len(names), step)}


def _wrapped(title: str, room: float) -> str:
    return textwrap.fill(label(title, 200), int(room / (1.1 * _LETTER)), max_lines=2, placeholder="…")
