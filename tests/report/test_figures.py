"""What figures show, read back from their pixels, lines and labels."""

import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.testing import assert_allclose

from nasion import electrodes
from nasion.explain.specs import FigureSpec
from nasion.report.drawing import draw
from nasion.report.figure import house_style

CENTRAL = "Fz FC5 FC1 FC2 FC6 C3 Cz C4 CP5 CP1 CP2 CP6 FCz"
HEADSETS = {  # the channels, a place between them that is coloured, and places that are not
    "central": (CENTRAL, "C1", "T7 T8 P7 Oz Fpz"),
    "10-20": ("Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2", "CP1", ""),
    "ring": ("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4", "FT7", "Cz Pz"),
    "muse": ("TP9 AF7 AF8 TP10", "AF8", "Cz Fz C3 Oz"),
    "across": ("C3 Cz C4", "C1", "Fz Pz T7"),
    "midline": ("Fz Cz Pz Oz", "CPz", "C3 C4"),
}


def drawn(kind, values, rows, panels=("one",), **more):
    with house_style():
        return draw(FigureSpec("name", kind, "Title", "Caption.", np.array(values), list(panels), rows, **more), "data")


def colours_at(figure, points):
    """The colour near each point of the first panel, as the median of a patch so that no dot or line counts."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    centres = figure.panels[0].transData.transform(points).astype(int)
    return np.array([np.median(pixels[y - 3 : y + 4, x - 3 : x + 4], axis=(0, 1)) for x, y in centres])


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize("headset", HEADSETS)
def test_a_map_is_coloured_only_where_electrodes_are(headset):
    channels, inside, outside = (names.split() for names in HEADSETS[headset])
    figure = drawn("scalp", [np.arange(1.0, len(channels) + 1)], channels)
    coloured, *blank = colours_at(figure, electrodes.flat_positions(inside + outside))
    assert coloured.min() < 0.6
    assert_allclose(blank, 1)


@pytest.mark.parametrize("source", ["CP5", "C4", "Fz"])
def test_a_map_peaks_at_its_strongest_electrode_with_the_nose_up_and_left_on_the_left(source):
    channels = CENTRAL.split()
    places = electrodes.flat_positions(channels)
    values = np.exp(-np.sum((places - places[channels.index(source)]) ** 2, axis=1) / 0.1) - 0.2
    figure = drawn("scalp", [values], channels)
    grid = np.mgrid[-1:1:41j, -1:1:41j].reshape(2, -1).T
    red, _, blue = colours_at(figure, grid).T
    darkest = grid[np.where(red > blue + 0.1, red, 1).argmin()]
    assert_allclose(darkest, {"CP5": (-0.57, -0.27), "C4": (0.4, 0), "Fz": (0, 0.4)}[source], atol=0.1)
    assert not figure.panels[0].xaxis_inverted() and not figure.panels[0].yaxis_inverted()
    assert figure.panels[0].images[0].get_clim() == pytest.approx((-0.8, 0.8))


@pytest.mark.parametrize("channels", ["Fp1", "C3 C4", "ch1 ch2 ch3 ch4", "Fp1-Fp2 C3 Cz C4 x"])
def test_without_enough_places_each_channel_is_a_bar(channels):
    names = channels.split()
    values = np.arange(len(names)) - 0.5
    (axes,) = drawn("scalp", [values], names).panels
    assert [bar.get_height() for bar in axes.patches] == values.tolist()
    assert [label.get_text() for label in axes.get_xticklabels()] == names


def test_the_caption_names_the_channels_that_a_map_leaves_out():
    figure = drawn("scalp", [np.arange(15.0)], [*CENTRAL.split(), "C3-A2", "aux"])
    assert figure.caption.endswith("C3-A2 and aux.")
    assert figure.panels[0].images[0].get_clim() == (0, 12)


@pytest.mark.parametrize("axis", [{}, {"y": np.array([10.0, 20.0, 30.0])}], ids=["names", "numbers"])
def test_an_image_has_each_value_at_its_row_and_time(axis):
    values = np.zeros((1, 3, 5))
    values[0, 0, 3], values[0, 2, 1] = 1, -1
    figure = drawn("image", values, ["a", "b", "c"], x=np.arange(5) / 10, **axis)
    first, _, last = axis.get("y", range(3))
    assert_allclose(
        colours_at(figure, [(0.3, first), (0.1, last)]), matplotlib.colormaps["RdBu_r"]([1.0, 0.0])[:, :3], atol=0.01
    )
    if not axis:
        assert {tick.get_position()[1]: tick.get_text() for tick in figure.panels[0].get_yticklabels()}[first] == "a"


def test_lines_share_their_scale_and_have_the_colours_of_the_legend():
    values = np.arange(12.0).reshape(2, 2, 3)
    figure = drawn("lines", values, ["a", "b"], ["one", "two"], x=np.array([1.0, 2.0, 3.0]), marks=[2.5, 9.0])
    one, two = figure.panels
    assert one.get_ylim() == two.get_ylim() and two.get_xlim() == (1, 3)
    *lines, mark = two.lines
    assert [line.get_ydata().tolist() for line in lines] == values[1].tolist() and mark.get_xdata() == [2.5, 2.5]
    assert [line.get_color() for line in lines] == [line.get_color() for line in figure.legends[0].get_lines()]


@pytest.mark.parametrize("kind", ["bars", "lines", "image", "scalp"])
def test_names_stay_text_whatever_the_users_settings(kind):
    names = ["$x^2$", r"$\bad{$", "_hidden", "<b>&", "左手", "a\x00b"]
    values = np.ones((2, 6, 4) if kind in ("lines", "image") else (2, 6))
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        figure = drawn(kind, values, names, ["$5 or $6", r"$\bad{$"])
        assert {*names[:-1], "a b", "$5 or $6"} <= set(texts(figure.svg()))
    with pytest.warns(UserWarning, match="Glyph"):  # and no error from parsing, when the user saves it
        figure.savefig(io.BytesIO())


@pytest.mark.parametrize("value", [0.0, 3.0, np.nan])
@pytest.mark.parametrize("kind", ["bars", "lines", "image", "scalp"])
def test_constant_or_missing_values_still_have_a_scale(kind, value):
    figure = drawn(kind, np.full((1, 3, 1) if kind in ("lines", "image") else (1, 3), value), ["C3", "Cz", "C4"])
    (axes,) = figure.panels
    low, high = axes.images[0].get_clim() if axes.images else axes.get_ylim()
    assert low <= np.nan_to_num(value) <= high and low < high


@pytest.mark.parametrize("kind", ["bars", "lines", "image", "scalp"])
def test_every_label_lies_within_the_cell_that_the_page_shows(kind):
    names = ["C3", "Cz", "C4"] if kind == "scalp" else [f"concentrating very hard {n}" for n in range(3)]
    values = np.random.default_rng(0).normal(0, 300, (7, 3, 9) if kind in ("lines", "image") else (7, 3))
    figure = drawn(kind, values, names, ["12–16 Hz, strong in the left hand (2)"] * 7, unit="µV", xlabel="Time (s)")
    FigureCanvasAgg(figure).draw()
    for part, (left, top, width, height) in zip([*figure.axes, *figure.legends], figure.cells, strict=True):
        box, bottom = part.get_tightbbox(), figure.bbox.height - top - height
        assert left - 1 <= box.x0 and box.x1 <= left + width + 1
        assert bottom - 1 <= box.y0 and box.y1 <= bottom + height + 1
