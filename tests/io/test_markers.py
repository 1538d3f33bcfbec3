"""Events from side files, marker streams and label columns."""

import csv
import json

import numpy as np
import pandas as pd
import pytest

import nasion
from nasion.io.options import ReadOptions
from nasion.io.reading import read_recording
from nasion.study.folders import describe_folder, describe_recording
from nasion.study.summary import check_recordings, open_study, summarize_recording
from tests.io.containers import RATE, noise, pulses, write, write_xdf, xdf_stream

N = 5000
EEG = dict(zip(["C3", "C4"], noise(2, N), strict=True))
STAMPS = 100 + np.arange(N) / RATE
AMPLIFIER = xdf_stream("amplifier", "EEG", list(EEG), RATE, STAMPS, np.transpose(list(EEG.values())))


def events(path):
    return [event[:2] for event in read_recording(path).events]


def starts(path, classes):
    """Each class's window starts, through all of a study's checks."""
    study = nasion.Study(files=str(path), paradigm="motor", classes=classes, window=[0, 1])
    sources, recording, design = open_study(study)
    summary = summarize_recording(sources[0], recording, design, study.settings)
    check_recordings("study", design, [summary])
    return [summary.windows.starts[summary.windows.labels == label].tolist() for label in range(len(classes))]


@pytest.mark.parametrize("name", ["run.edf", "run.md.pm.bp.csv"])
def test_emotivs_interval_markers(tmp_path, name):
    path = write(tmp_path, name[-3:], EEG).rename(tmp_path / name)
    header = "latency,duration,type,marker_value,key,timestamp,marker_id\n"
    (tmp_path / "run_intervalMarker.csv").write_text(
        f"{header}1.0,2.0,left,8,-1,1700000001,1\n3.5,2.0,right,9,-1,1700000003.5,2\n"
    )
    assert read_recording(path).events == [(250, "left", 2.0), (875, "right", 2.0)]
    assert starts(path, {"a": 8, "b": "right"}) == [[250], [875]]
    assert [facts["file"] for facts in describe_folder(tmp_path, ReadOptions())] == [name]


@pytest.mark.parametrize("container", ["edf", "csv"])
def test_the_end_of_an_emotiv_interval_is_no_event(tmp_path, container):
    markers = {"MarkerIndex": pulses(N, {250: 1, 750: -1, 900: 2}), "MarkerType": pulses(N, {250: 2, 750: 2, 900: 1})}
    markers["MarkerValueInt"] = pulses(N, {250: 8, 750: 8, 900: 9})
    assert read_recording(write(tmp_path, container, EEG | markers)).events == [(250, "8", 2.0), (900, "9", 0.0)]


def test_eeglabs_latencies_count_samples_from_one(tmp_path):
    path = write(tmp_path, "edf", EEG)
    (tmp_path / "run_events.csv").write_text("latency,type\n251,left\n1001,right\n")
    assert events(path) == [(250, "left"), (1000, "right")]


def test_clock_times_beside_a_file_without_stamps_are_refused_for_that(tmp_path):
    path = write(tmp_path, "edf", EEG)
    (tmp_path / "run_events.csv").write_text("timestamp,label\n1700000001,left\n")
    with pytest.raises(nasion.InputError, match="clock times, and it has no stamps"):
        read_recording(path)


@pytest.mark.parametrize("where", ["beside", "inside"])
def test_two_label_columns_that_share_codes(tmp_path, where):
    hands, stages = [1, 1, 2, 2, 1, 1, 2, 2], [1, 2] * 4
    if where == "beside":
        path, first, second = write(tmp_path, "edf", EEG), "trial_type", "value"
        table = pd.DataFrame({"onset": np.arange(8) * 2.5, first: hands, second: stages, "block": [1] * 4 + [2] * 4})
        table.to_csv(tmp_path / "run_events.tsv", sep="\t", index=False)
    else:
        first, second = "class", "marker"
        columns = {first: hands, second: stages, "block": [1] * 4 + [2] * 4}
        path = write(tmp_path, "csv", EEG | {name: np.repeat(cells, 625) for name, cells in columns.items()})
    with pytest.raises(nasion.InputError, match=f"{first} and {second} .* share the codes 1 and 2"):
        starts(path, {"left": 1, "right": 2})
    pairs = [[625, 3125], [1875, 4375]]
    assert starts(path, {"left": f"{first}=1,{second}=2", "right": f"{second} = 2 & {first} = 2.0"}) == pairs
    assert starts(path, {"left": {first: 1, second: 2}, "right": "2/2"}) == pairs
    by_block = starts(path, {"early": "block=1", "late": {"block": 2}})
    assert by_block == ([[0, 625, 1250, 1875], [2500, 3125, 3750, 4375]] if where == "beside" else [[0], [2500]])
    assert describe_recording(read_recording(path))["columns"]["block"] == ["1", "2"]


def test_a_study_file_tells_a_table_of_columns_from_a_dotted_name(tmp_path):
    write(tmp_path, "edf", EEG)
    classes = 'left = { hand = 1, stage = 2 }\n"right hand" = [{ hand = 2 }, 7]\n8.5Hz = { stage = 3 }\nrest.open = 4'
    (tmp_path / "study.toml").write_text(f'paradigm = "motor"\nfiles = "run.edf"\n[classes]\n{classes}\n')
    expected = {"left": ["hand=1,stage=2"], "right hand": ["hand=2", "7"], "8.5Hz": ["stage=3"], "rest.open": ["4"]}
    assert nasion.Study.load(tmp_path / "study.toml").settings.classes == expected


def test_a_word_and_a_number_do_not_clash(tmp_path):
    path = write(tmp_path, "edf", EEG)
    (tmp_path / "run_events.csv").write_text("onset,trial_type,value\n1,stimulus,1\n3,stimulus,2\n5,response,1\n")
    assert starts(path, {"a": "trial_type=stimulus,value=1", "b": 2, "c": "response"}) == [[250], [750], [1250]]


def test_marker_streams_of_several_channels_and_with_a_stated_rate(tmp_path):
    moments = STAMPS[[250, 500, 750]]
    emotiv = xdf_stream(
        "a", "Markers", ["MarkerTime", "MarkerValue", "CurrentTime"], 0, moments + 0.2, [[1.7e9, 8, 1.7e9 + 0.2]] * 3
    )
    matlab = xdf_stream("b", "Markers", [""], 100, moments + 4, [[1.0]] * 3, offset=40.0)
    found = events(write_xdf(tmp_path / "run.xdf", emotiv, AMPLIFIER, matlab))
    assert found == [(250, "8"), (500, "8"), (750, "8"), (1250, "1"), (1500, "1"), (1750, "1")]


def test_a_marker_that_emotivpro_copies_into_the_eeg_counts_once(tmp_path):
    labels = ["Counter", "Interpolate", "AF3", "AF4", "HardwareMarker", "Markers"]
    rows = [np.arange(N) % 128, np.zeros(N), *EEG.values(), pulses(N, {900: 2}), pulses(N, {506: 1})]
    eeg = xdf_stream("EmotivDataStream-EEG", "EEG", labels, RATE, STAMPS, np.transpose(rows))
    path = write_xdf(tmp_path / "run.xdf", eeg, xdf_stream("task", "Markers", [""], 0, STAMPS[[500]], [[1.0]]))
    assert events(path) == [(500, "1"), (900, "2")]


def test_markers_on_another_clock_are_said_to_be(tmp_path):
    path = write_xdf(tmp_path / "run.xdf", AMPLIFIER, xdf_stream("task", "Markers", [""], 0, [1.7e9], [["go"]]))
    assert "different clocks" in read_recording(path).notices[0].message


@pytest.mark.parametrize("late", [0, 12, 900])
def test_a_marker_column_that_began_late(tmp_path, late):
    marks = pulses(1280, {1000: 2})
    lines = [f"{1.7e9 + row / 256:.3f},{EEG['C3'][row]},{EEG['C4'][row]}" for row in range(1280)]
    lines[late:] = [f"{line},{mark:g}" for line, mark in zip(lines[late:], marks[late:], strict=True)]
    (tmp_path / "run.csv").write_text("\n".join(["timestamps,TP9,TP10", *lines, ""]))
    assert events(tmp_path / "run.csv") == [(1000, "2")]


def test_any_text_is_a_marker_of_nasions_own_recordings(tmp_path):
    prior = "prior " + json.dumps({f"key, {n};": 1 / (n + 1) for n in range(9000)})
    texts = [prior, "cue/A", "null", "NaN", "0", "#1", 'two\nlines, "quoted"', "/muse/x", prior]
    with (tmp_path / "run.csv").open("w", newline="") as file:
        file.write("# nasion recording. Sampling rate 250.0 Hz. Device generic. The EEG is in the unit uV\n")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", "C3", "C4", "marker"])
        for row in range(1000):
            writer.writerow([f"{STAMPS[row]:.6f}", EEG["C3"][row], EEG["C4"][row], ""])
            if row in (3, 999):
                own = enumerate(texts) if row == 3 else [(990, texts[6])]
                writer.writerows([f"{STAMPS[3 * place % 999]:.6f}", "", "", text] for place, text in own)
    recording = read_recording(tmp_path / "run.csv")
    assert [event.code for event in recording.events] == [*texts, texts[6]]
    assert recording.n_samples == 1000 and not recording.notices
    assert describe_recording(recording)["events"]["prior {...}"] == 2
    assert nasion.read(tmp_path / "run.csv").annotations.description[0] == prior
