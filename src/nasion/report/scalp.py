"""Scalp maps: MNE's topographies, coloured only where electrodes cover the head."""

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from mne.viz import plot_topomap
from scipy.ndimage import distance_transform_edt, gaussian_filter

from nasion import electrodes
from nasion.report.figure import FAINT, INK

# In radii of the head, in which neighbours of the 10-20 system are 0.4 apart.
_MARGIN = 0.18  # of colour around an electrode
_GAP = 0.45  # a gap that can hold a circle of this radius is left blank


def placed_rows(channels: list[str]) -> list[int]:
    """The channels that a map can show: those with a known place that no earlier one has."""
    places = electrodes.flat_positions(channels)
    known = np.flatnonzero(np.isfinite(places).all(axis=1))
    return sorted(known[np.unique(places[known], axis=0, return_index=True)[1]].tolist())


def draw_maps(panels: list[Axes], maps: np.ndarray, channels: list[str], scale: ScalarMappable) -> None:
    """``maps`` is (n_panels, n_channels), of three or more channels that have places."""
    places = electrodes.flat_positions(channels)
    covered = covered_area(places)
    # MNE triangulates the places, which fails if all lie on one line.
    places = places + np.random.default_rng(0).normal(0, 1e-4, places.shape)
    # Peaks must lie at electrodes: cubic interpolation would overshoot, and the default border carry them outwards.
    geometry = {"sphere": 1.0, "extrapolate": "head", "image_interp": "linear"}
    style = {"cmap": scale.cmap, "cnorm": scale.norm, "contours": 0, "sensors": False, "show": False}
    for axes, values in zip(panels, maps, strict=True):
        image, _ = plot_topomap(values, places, axes=axes, border=float(values.mean()), **geometry, **style)
        image.set_clip_path(axes.add_artist(PathPatch(covered, fill=False, edgecolor=FAINT, linewidth=0.2)))
        axes.plot(*places.T, "o", color=INK, markersize=1.8 if len(places) < 33 else 1.1, markeredgewidth=0)
        axes.set(xlim=(-1.16, 1.16), ylim=(-1.12, 1.2))
        axes.set_axis_off()


def covered_area(places: np.ndarray) -> Path:
    """The outline of the electrodes and of the small gaps between them (a morphological closing), within the head."""
    steps, step = np.linspace(-1.8, 1.8, 181, retstep=True)
    x, y = np.meshgrid(steps, steps)
    near = np.any([np.hypot(x - across, y - up) < _GAP for across, up in places], axis=0)
    depth = step * gaussian_filter(distance_transform_edt(near), 2) - (_GAP - _MARGIN)
    head = max(1.0, np.hypot(*places.T).max()) - np.hypot(x, y)
    outlines = contour_generator(x, y, np.minimum(depth, head), line_type="SeparateCode").lines(0.0)
    return Path.make_compound_path(*map(Path, *outlines))
