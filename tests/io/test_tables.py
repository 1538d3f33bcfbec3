import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from nasion import InputError
from nasion.io.options import ReadOptions
from nasion.io.reading import read_recording

N, MUSE = 1536, ["TP9", "AF7", "AF8", "TP10"]
EEG = np.random.default_rng(0).normal(0, 20, (N, 16)).round(3)
EVENTS = [(0, "1"), (300, "2"), (301, "1"), (900, "-1")]


def muse_table():
    table = pd.DataFrame(EEG[:, :5], columns=[*MUSE, "Right AUX"])
    table.insert(0, "timestamps", 1.5e9 + np.arange(N) / 256)
    table["Marker0"] = 0
    table.loc[[0, 300, 301, *range(900, 950)], "Marker0"] = [1, 2, 1, *[-1] * 50]
    return table


def as_text(table, **settings):
    return table.to_csv(**{"index": False, "float_format": "%.3f", "lineterminator": "\n"} | settings)


def openbci(n_channels=8, sfreq=250, generation=6, step=1):
    lines = ["%OpenBCI Raw EEG Data", f"%Number of channels = {n_channels}" if generation > 3 else "%"]
    lines.append(f"%Sample Rate = {sfreq}.0 Hz")
    if generation == 6:
        names = ["Sample Index", *(f"EXG Channel {n}" for n in range(n_channels)), *["Accel Channel 0"] * 3]
        lines.append(", ".join([*names, "Timestamp", "Marker Channel", "Timestamp (Formatted)"]))
    marks = muse_table()["Marker0"]
    for row in range(N):
        clock = f"12:00:{row / sfreq:06.3f}"
        ends = {2: [], 3: [clock], 6: [f"{1.5e9 + row / sfreq:.3f}", f"{marks[row]}.0", f"2020-01-01 {clock}"]}
        cells = [str(step * row % 256), *(f"{value:.3f}" for value in EEG[row, :n_channels]), "0.1", "0.2", "0.9"]
        lines.append(", ".join(cells + ends[generation]))
    return "\n".join(lines) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "данные [1] (a).csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(path, ReadOptions(**options))

    return read


def check(recording, n_channels=4, sfreq=256, events=EVENTS):
    assert_allclose(recording.data, 1e-6 * EEG[:, :n_channels].T, atol=1e-12)
    assert recording.sfreq == sfreq and not len(recording.breaks)
    assert [event[:2] for event in recording.events] == events


def semicolons(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))


SAVED = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("Größe in µV\n" + text).encode("cp1252"),
    "semicolons": semicolons,
    "tabs": lambda text: text.replace(",", "\t"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "title rows": lambda text: "My session, day 2\nExported,2024\n\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n\n", 30) + ",,,\n\n",
    "trailing separators": lambda text: text.replace("\n", ",,\n"),
    "upper case": str.upper,
    "lower case": str.lower,
    "cut last line": lambda text: text + text.splitlines()[-1][:22],
    "no last newline": str.rstrip,
    "all at once": lambda text: ("Titel;;\n" + semicolons(text)).replace("\n", ";\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_read_as_the_clean_file(read, form):
    muse = read(SAVED[form](as_text(muse_table())))
    check(muse)
    assert muse.channels == MUSE
    check(read(SAVED[form](openbci())), 8, 250)
    check(read(SAVED[form](openbci(generation=3))), 8, 250, [])


@pytest.mark.parametrize("settings", [{"index": True}, {"quoting": 1}, {"quoting": 1, "decimal": ","}, {"sep": " "}])
def test_pandas_exports(read, settings):
    check(read(as_text(muse_table().drop(columns="Right AUX"), **settings)))


def test_a_row_of_units_and_a_row_of_totals(read):
    header, rest = as_text(muse_table()).split("\n", 1)
    recording = read(f"{header}\ns,uV,uV,uV,uV,uV,-\n{rest}Total,1,2,3,4,5,6\n")
    check(recording)
    assert recording.has("skipped-lines")


def test_openbci_columns_go_by_their_names(read):
    table = pd.read_csv(io.StringIO(openbci()), skiprows=3, skipinitialspace=True, dtype=str)
    check(read("%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n" + as_text(table[np.roll(table.columns, 3)])), 8, 250)


@pytest.mark.parametrize("generation", [2, 6])
def test_openbci_with_decimal_commas_or_without_its_first_line(read, generation):
    text, events = openbci(generation=generation), EVENTS if generation == 6 else []
    check(read(re.sub(r"(?<=\d)\.(?=\d)", ",", text)), 8, 250, events)
    check(read(text.replace("%OpenBCI Raw EEG Data", "%OBCI SD Convert")), 8, 250, events)
    if generation == 6:
        check(read(text.split("\n", 3)[3]), 8, 250, events)


def test_blank_and_float_markers(read):
    check(read(as_text(muse_table().replace({"Marker0": {0: np.nan}}))))


def test_a_number_cut_short_is_not_taken_for_a_sample(read):
    recording = read(as_text(muse_table().iloc[:, :5])[:-3])
    assert recording.n_samples == N - 1 and recording.has("skipped-lines")


@pytest.mark.parametrize(("n_channels", "sfreq", "step"), [(8, 250, 1), (16, 125, 2), (4, 200, 1)])
@pytest.mark.parametrize("generation", [2, 3, 6])
def test_openbci_generations_and_boards(read, n_channels, sfreq, step, generation):
    check(read(openbci(n_channels, sfreq, generation, step)), n_channels, sfreq, EVENTS if generation == 6 else [])


@pytest.mark.parametrize(("width", "n_channels", "sfreq"), [(24, 8, 250), (32, 16, 125), (15, 4, 200), (8, 4, 256)])
def test_brainflow_boards(read, width, n_channels, sfreq):
    rows = np.zeros((N, width))
    rows[:, 0], rows[:, 1 : n_channels + 1] = np.arange(N) % 256, EEG[:, :n_channels]
    rows[:, -2], rows[:, -1] = 1.6e9 + np.arange(N) / sfreq, muse_table()["Marker0"]
    check(read(as_text(pd.DataFrame(rows), sep="\t", header=False, float_format="%.6f")), n_channels, sfreq)


def mind_monitor(period):
    moments = pd.Timestamp("2024-01-01 23:59:58") + pd.to_timedelta(np.arange(N) * period, "s")
    stamps = [moment.strftime("%Y-%m-%d %H:%M:%S.%f")[:-3] for moment in moments]
    lines = ["TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,HSI_TP9,Battery,Elements"]
    for row, stamp in enumerate(stamps):
        if row in (0, 700):
            lines.append(stamp + "," * 9 + ("/Marker/1" if row else "/muse/event/connected Muse-1"))
        lines.append(",".join([stamp, "0.5", *map(str, EEG[row, :5]), "1", "80"]))
    return "\n".join(lines) + "\n"


def test_mind_monitor_past_midnight(read):
    check(read(mind_monitor(1 / 256)), events=[(700, "1")])
    with pytest.raises(InputError, match="Constant"):
        read(mind_monitor(1.0))


def test_openvibe_events_go_by_their_dates(read):
    lines = ["Time:256Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration"]
    lines += [f"{row / 256},{row // 32},{EEG[row, 0]},{EEG[row, 1]},,," for row in range(N)]
    lines[250] = lines[250][:-2] + "769:770,1.0:1.5,0:2"
    check(read("\n".join(lines)), 2, events=[(256, "769"), (384, "770")])


def test_a_table_of_trials_with_a_clock_for_each(read):
    table = pd.DataFrame(EEG[:, :4], columns=MUSE).assign(condition=np.repeat(["a", "a", "b"], N // 3))
    recording = read(as_text(table.assign(time=(np.arange(N) % 512 - 64) / 256), float_format=None))
    assert (recording.sfreq, recording.tmin) == (256, -0.25)
    assert [event[:2] for event in recording.events] == [(64, "a"), (576, "a"), (1088, "b")]


@pytest.mark.parametrize(("rows", "missing"), [(range(400, 450), ""), ([400], "NaN")])
def test_missing_samples_keep_their_place_without_a_clock(read, rows, missing):
    table = pd.DataFrame(EEG[:, :4].copy(), columns=MUSE)
    table.iloc[list(rows)] = np.nan
    recording = read(as_text(table, na_rep=missing), sfreq=256)
    assert np.flatnonzero(np.isnan(recording.data[0])).tolist() == list(rows) and recording.has("gap")


def test_headers_with_numbers_in_them_and_above_them(read):
    table = muse_table().drop(columns="Right AUX").set_axis(["time", 1, 2, 3, 4, "Event Label"], axis=1)
    check(read(as_text(table)))
    check(read("Recorded,2024-01-02,12:00,256,4,1\n" + as_text(muse_table())))


def test_an_older_emotiv_file(read):
    table = pd.DataFrame(EEG[:, :14]).assign(cq=0, marker=muse_table()["Marker0"])
    table.insert(0, "interpolated", 0)
    table.insert(0, "counter", np.arange(N) % 128)
    labels = "COUNTER INTERPOLATED AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4 RAW_CQ MARKER"
    check(read(f"title:a, sampling:128, labels:{labels}, units:emotiv\n" + as_text(table, header=False)), 14, 128)


def test_only_eeg_is_taken_for_eeg(read):
    table = pd.DataFrame(EEG[:, :5], columns=["C3 (uV)", "EEG Cz-REF", "ECG", "Accel X", "az"])
    table = table.assign(counter=np.arange(N), time_ms=4.0 * np.arange(N), label=np.repeat(["rest", "go"], N // 2))
    recording = read(as_text(table))
    check(recording, 2, 250, [(0, "rest"), (N // 2, "go")])
    assert recording.channels == ["C3", "Cz"] and recording.events[0].duration == pytest.approx(N / 2 / 250)


@pytest.mark.parametrize(("scale", "unit"), [(1, "uV"), (1e-3, "mV"), (1e-6, "V")])
def test_units_by_amplitude(read, scale, unit):
    recording = read(as_text(pd.DataFrame(EEG[:, :4] * scale, columns=MUSE), float_format=None), sfreq=256)
    check(recording, events=[])
    assert recording.unit == unit


def test_a_wrong_unit_and_bad_channels_are_warnings(read):
    assert read(as_text(muse_table()), unit="V").has("implausible-unit")
    recording = read(as_text(muse_table().assign(TP9=0.0, AF7=np.nan, AF8=np.clip(EEG[:, 2], -5, 5))))
    assert "TP9 is flat, AF7 is NaN and AF8 is railed" in recording.notices[0].message
    assert np.isfinite(recording.data).all()


def test_dropped_rows_are_gaps(read):
    assert read(as_text(muse_table().drop(range(500, 512)))).breaks.tolist() == [500]
    lines = openbci(generation=2).splitlines()
    assert read("\n".join(lines[:703] + lines[724:])).breaks.tolist() == [700]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (np.random.default_rng(0).bytes(5000), "not a recording"),
        ("Dear reader,\nthis is a letter.\n", "not a recording"),
        ("timestamps,TP9,AF7,AF8,TP10\n", "no samples"),
        (as_text(muse_table()[MUSE]), r"sampling rate.*sfreq under \[read\]"),
        (as_text(muse_table().iloc[::-1]), "backwards"),
        (as_text(muse_table()).replace(f",{EEG[99, 1]:.3f},", ",oops,"), 'line 101 has "oops" in column AF7'),
        (as_text(muse_table(), decimal=",").replace('"', ""), "line 2 has"),
    ],
    ids=range(8),
)
def test_refusals_name_the_file_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=f"данные.*{cause}"):
        read(content)
