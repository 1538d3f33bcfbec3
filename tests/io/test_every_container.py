"""What is known about signals, time and blanks holds in each container alike."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nasion
from nasion.io.options import ReadOptions
from nasion.io.reading import read_recording
from nasion.study.summary import open_study
from nasion.study.windows import event_windows
from tests.io.containers import CONTAINERS, RATE, noise, pulses, write, write_edf, write_xdf, xdf_stream

N = 2500
EEG = noise(4)
TRUE = 1.7e9 + np.arange(N) / RATE
BURSTS = TRUE[np.minimum(np.arange(N) // 120 * 120 + 119, N - 1)] + 1e-5 * (np.arange(N) % 120)

everywhere = pytest.mark.parametrize("container", CONTAINERS)


def events(recording):
    return [event[:2] for event in recording.events]


def codes(recording):
    return [notice.code for notice in recording.notices]


@everywhere
def test_only_eeg_is_read_and_the_rest_can_be_admitted(tmp_path, container):
    others = {"EXG1": EEG[2], "LOC": EEG[3], "ACC X": EEG[3], "MarkerIndex": pulses(N, {500: 1, 900: 2})}
    path = write(
        tmp_path, container, others | {"C3": EEG[0], "C4": EEG[1], "MarkerValueInt": pulses(N, {500: 8, 900: 9})}
    )
    recording = read_recording(path)
    assert recording.channels == ["C3", "C4"] and set(others) <= set(recording.ignored)
    assert events(recording) == [(500, "8"), (900, "9")]
    assert codes(recording) == ["assumed-columns"] and "EXG1 and LOC" in recording.notices[0].message
    recording.admit(["C3-EXG1"])
    assert_allclose(recording.data * 1e6, EEG[:3], atol=0.01)
    assert read_recording(path, ReadOptions(signal=["LOC", "C3"])).channels == ["LOC", "C3"]


def test_a_study_and_its_decoder_admit_what_they_name(tmp_path):
    signals = {"EXG1": EEG[2], "C3": EEG[0], "C4": EEG[1], "Trigger": pulses(N, {250 * n: 1 + n % 2 for n in range(9)})}
    path = write(tmp_path, "edf", signals)
    keys = {"paradigm": "motor", "classes": {"a": 1, "b": 2}, "window": [0, 1], "channels": ["C3", "EXG1"]}
    study = nasion.Study(files=str(path), **keys)
    assert nasion.train(study, "csp").predict(path).shape[0] == 9
    named = read_recording(path, ReadOptions(channel_names=["Oz", "Fz", "Cz"]))  # as when all three counted as EEG
    assert named.channels == ["Oz", "Fz", "Cz"]
    assert_allclose(named.data[0] * 1e6, EEG[2], atol=0.01)


@everywhere
def test_a_counter_bridges_short_losses_and_shows_long_ones(tmp_path, container):
    wave = 50 * np.sin(np.arange(N + 54) / 20) + np.array([[0.5], [30.5]])
    kept = np.delete(np.arange(N + 54), np.r_[600:604, 1500:1550])
    signals = {"C3": wave[0], "C4": wave[1], "Counter": np.arange(N + 54.0) % 256, "Trigger": pulses(N + 54, {1000: 3})}
    signals = {label: values[kept] for label, values in signals.items()}
    recording = read_recording(write(tmp_path, container, signals, stamps=1.7e9 + kept / RATE))
    assert (recording.breaks.tolist(), events(recording), recording.sfreq) == ([1500], [(1000, "3")], RATE)
    assert_allclose(recording.data * 1e6, np.delete(wave, np.r_[1500:1550], axis=1), atol=0.5)
    assert codes(recording) == ["bridged", "gap"]


@everywhere
def test_rows_of_zeros_ring_no_filter(tmp_path, container):
    samples = noise(2, 3000) + np.array([[2200.3], [-4100.3]])
    samples[:, [0, 1200]] = 0
    path = write(tmp_path, container, {"C3": samples[0], "C4": samples[1]})
    (tmp_path / "run_events.csv").write_text("onset,label\n" + "".join(f"{n + 0.1},{n % 2}\n" for n in range(10)))
    study = nasion.Study(files=str(path), paradigm="motor", classes={"a": 0, "b": 1}, window=[0, 1], reject=100)
    _, recording, design = open_study(study)
    windows = event_windows(recording, design, skip_bad=True)
    assert len(windows.starts) == 10 and not windows.dropped
    assert_allclose(recording.data[:, windows.starts[5]] * 1e6, samples[:, 1275], atol=0.2)


@pytest.mark.parametrize("container", ["edf", "csv", "xdf"])
def test_made_up_and_blank_stretches_are_no_signal(tmp_path, container):
    samples, made_up = noise(2, 1280) + 4200, np.zeros(1280)
    made_up[300:360], samples[:, 800:900] = 1, 0
    signals = {"COUNTER": np.arange(1280.0) % 128, "INTERPOLATED": made_up, "AF3": samples[0], "AF4": samples[1]}
    path = write(tmp_path, container, signals, 128)
    assert np.flatnonzero(np.isnan(read_recording(path).data[0])).tolist() == np.r_[300:360, 800:900].tolist()
    with pytest.warns(nasion.NasionWarning, match="no signal for 1.25 s"):
        raw = nasion.read(path)
    assert raw.get_data().min() > 4e-3 and list(raw.annotations.description) == ["BAD_gap"] * 2
    assert np.isnan(read_recording(raw).data[0]).sum() == 160


def test_padding_is_no_signal_and_comes_back_as_it_was(tmp_path):
    samples = EEG[:2].round()
    samples[:, -100:] = 0
    path = write_edf(tmp_path / "run.edf", {"C3": samples[0], "C4": samples[1]})
    assert np.isnan(read_recording(path).data[:, -100:]).all()
    assert_allclose(nasion.read(path).get_data() * 1e6, samples)


@pytest.mark.parametrize("container", ["csv", "xdf"])
@pytest.mark.parametrize("kind", ["bursts", "stall"])
def test_events_by_clock_time_land_on_their_samples(tmp_path, container, kind):
    stalled = np.where(np.arange(N) < 700, TRUE, np.maximum(TRUE, TRUE[1400]))
    path = write(tmp_path, container, {"C3": EEG[0], "C4": EEG[1]}, stamps=BURSTS if kind == "bursts" else stalled)
    moments = TRUE[[60, 1000, 2400]]
    dates = pd.to_datetime(moments, unit="s").strftime("%Y-%m-%dT%H:%M:%S.%f")
    for onsets in (moments, moments * 1000, dates, moments - TRUE[0]):
        pd.DataFrame({"time": onsets, "label": "go"}).to_csv(tmp_path / "run_events.csv", index=False)
        recording = read_recording(path)
        assert ([event.sample for event in recording.events], recording.sfreq) == ([60, 1000, 2400], RATE)
        assert not recording.notices


def test_stamps_in_whole_seconds(tmp_path):
    path = write(tmp_path, "csv", {"C3": EEG[0], "C4": EEG[1]}, stamps=np.floor(TRUE + 0.4))
    (tmp_path / "run_events.csv").write_text(f"timestamp,label\n{TRUE[1000] + 0.4},go\n")
    recording = read_recording(path)
    assert recording.sfreq == RATE and abs(recording.events[0].sample - 1000) <= 1 and not recording.notices


@pytest.mark.parametrize("container", ["csv", "xdf", "fif"])
def test_a_rate_that_no_device_has_is_warned_of(tmp_path, container):
    stamps = np.repeat(1.7e9 + np.arange(N // 10) * 0.04 * 13 / 12, 10)
    if container == "xdf":
        path = write_xdf(tmp_path / "run.xdf", xdf_stream("log", "EEG", ["C3", "C4"], 0, stamps, EEG[:2].T))
    else:
        path = write(tmp_path, container, {"C3": EEG[0], "C4": EEG[1]}, 230.769, stamps)
    recording = read_recording(path)
    assert recording.sfreq == pytest.approx(230.77, abs=0.01) and codes(recording) == ["unusual-rate"]
    if container != "fif":
        assert codes(read_recording(path, ReadOptions(sfreq=250))) == ["rate-mismatch"]


def cyton_rows(n_rows=1250):
    rows = np.zeros((24, n_rows))
    rows[0], rows[1:9], rows[9:12] = np.arange(n_rows) % 256, noise(8, n_rows) + 9000, noise(3, n_rows) / 50
    rows[22], rows[23] = BURSTS[:n_rows], pulses(n_rows, {400: 2})
    return rows


@pytest.mark.parametrize("ending", ["csv", "npy"])
def test_a_short_brainflow_file_in_bursts_with_stale_rows(tmp_path, ending):
    rows, path = cyton_rows(), tmp_path / f"run.{ending}"
    rows[0] = np.r_[90:93, 0:1247] % 256
    rows[1:9, 3] = 0
    np.save(path, rows) if ending == "npy" else np.savetxt(path, rows.T, "%.6f", "\t")
    recording = read_recording(path)
    assert (recording.sfreq, events(recording), codes(recording)) == (250, [(396, "2")], ["start-up"])
    assert_allclose(recording.data * 1e6, rows[1:9, 4:])


@pytest.mark.parametrize("container", ["csv", "xdf", "npy"])
@pytest.mark.parametrize("width", [17, 19])
def test_a_unicorn_without_names(tmp_path, container, width):
    counts = 300 + np.arange(N) + 25 * (np.arange(N) >= 750)
    battery, valid = np.full(N, 93.3), np.ones(N)
    last = [battery, counts, valid] if width == 17 else [counts, battery, valid, 4 + EEG[0] / 10, pulses(N, {250: 1})]
    rows, path = np.vstack([noise(8), noise(6) / 10, *last]), tmp_path / f"run.{container}"
    if container == "xdf":
        write_xdf(path, xdf_stream("UN-2021.05.36", "Data", [""] * width, 250, counts / 250, rows.T))
    else:
        np.save(path, rows) if container == "npy" else np.savetxt(path, rows.T, "%.3f", ",")
    recording = read_recording(path)
    assert (len(recording.channels), recording.sfreq, recording.breaks.tolist()) == (8, 250, [750])
    assert events(recording) == ([(250, "1")] if width == 19 else [])


def test_an_unnamed_marker_row_never_reaches_a_decoder(tmp_path):
    np.save(tmp_path / "run.npy", np.vstack([EEG, pulses(N, {100: 1, 700: 2})]))
    recording = read_recording(tmp_path / "run.npy", ReadOptions(sfreq=250))
    assert (len(recording.channels), events(recording)) == (4, [(100, "1"), (700, "2")])


@everywhere
def test_a_numbered_channel_that_steps_like_a_marker_or_counts_is_left_out(tmp_path, container):
    rows = [*EEG[:3], np.repeat(pulses(N // 10, {30: 1, 90: 2}), 10), np.arange(N) % 256.0]
    recording = read_recording(write(tmp_path, container, {f"Ch{n + 1}": row for n, row in enumerate(rows)}))
    assert (recording.channels, list(recording.spare)) == (["Ch1", "Ch2", "Ch3"], ["Ch4", "Ch5"])
    assert codes(recording) == ["assumed-columns"]


@pytest.mark.parametrize("n_rows", [130, 300, 700])
def test_a_brainflow_file_of_few_bursts(tmp_path, n_rows):
    np.savetxt(tmp_path / "run.csv", cyton_rows()[:, :n_rows].T, "%.6f", "\t")
    recording = read_recording(tmp_path / "run.csv")
    assert (recording.sfreq, recording.n_samples, codes(recording)) == (250, n_rows, [])
