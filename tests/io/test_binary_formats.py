import h5py
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import nasion
from nasion import InputError
from nasion.io.events import event_key
from nasion.io.reading import read_recording
from tests.io.containers import write_xdf, xdf_stream

NAMES = ["C3", "Cz", "C4"]
EEG = np.random.default_rng(0).normal(0, 20, (3, 2000))
TRIGGER = np.zeros(2000)
TRIGGER[[0, 400, 401]] = [1, 2, -1]


def raw():
    made = mne.io.RawArray(EEG * 1e-6, mne.create_info(NAMES, 200.0, "eeg"), verbose="error")
    return made.set_annotations(mne.Annotations([1.0, 5.0], 0.0, ["1", "2"]))


def events(found):
    return [(round(note["onset"] * found.info["sfreq"]), note["description"]) for note in found.annotations]


def write(path):
    if path.suffix == ".fif":
        raw().save(path, verbose="error")
    else:
        raw().export(path, verbose="error")
    return path


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a_raw.fif", "a.set", "a.vhdr"])
def test_what_mne_exports(tmp_path, name):
    found = nasion.read(write(tmp_path / name))
    assert_allclose(found.get_data(), EEG * 1e-6, atol=1e-8)
    assert [(at, event_key(code.removeprefix("Comment/"))) for at, code in events(found)] == [(200, "1"), (1000, "2")]


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a_raw.fif"])
def test_content_and_not_the_ending_decides(tmp_path, name):
    assert nasion.read(write(tmp_path / name).rename(tmp_path / "a.bin")).ch_names == NAMES


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a_raw.fif", "a.set"])
@pytest.mark.parametrize("share", [0.01, 0.6])
def test_a_truncated_file_is_refused(tmp_path, name, share):
    path = write(tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=f"{name}.*cut.short"):
        nasion.read(path)


def test_brainvision_data_that_ends_early_is_not_passed_over(tmp_path):
    data = write(tmp_path / "a.vhdr").with_suffix(".eeg")
    data.write_bytes(data.read_bytes()[:6001])
    with pytest.raises(InputError, match=r"cut.short"):
        nasion.read(tmp_path / "a.vhdr")


def test_an_edf_with_a_pause(tmp_path):
    content = write(tmp_path / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(8, 2, -1):  # all from the fourth record on comes a second later
        content = content.replace(b"+%d\x14" % second, b"+%d\x14" % (second + 1))
    (tmp_path / "a.edf").write_bytes(content)
    recording = read_recording(tmp_path / "a.edf")
    assert recording.breaks[0] == 600 and [event.sample for event in recording.events] == [200, 800]


def test_a_trigger_channel_and_a_fif_sidecar_after_cropping(tmp_path):
    info = mne.create_info([*NAMES, "STI"], 200.0, ["eeg"] * 3 + ["stim"])
    mne.io.RawArray(np.vstack([EEG * 1e-6, TRIGGER]), info, 500, verbose="error").save(
        tmp_path / "a_raw.fif", verbose="error"
    )
    mne.write_events(tmp_path / "a-eve.fif", np.array([[1500, 0, 7]]), verbose="error")
    assert events(nasion.read(tmp_path / "a_raw.fif")) == [(0, "1"), (400, "2"), (401, "-1"), (1000, "7")]


def test_one_name_for_every_spelling_of_a_code():
    assert {event_key(code) for code in (1, 1.0, "1.0", "1E+00", " 01", "Stimulus/S  1")} == {"1"}


def save_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file.create_dataset(name, data=np.atleast_2d(value).T).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize(
    ("name", "save"), [("a.mat", savemat), ("b.mat", save_v73), ("a.npz", lambda p, v: np.savez(p, **v))]
)
def test_continuous_arrays(tmp_path, name, save):
    save(tmp_path / name, {"x": EEG.T, "marks": TRIGGER, "rate": 200.0})
    found = nasion.read(tmp_path / name, signal="x", events="marks", sfreq="rate", unit="µV", channel_names=NAMES)
    assert_allclose(found.get_data(), EEG * 1e-6)
    assert events(found) == [(0, "1"), (400, "2"), (401, "-1")]
    with pytest.raises(InputError, match=r"Set the argument sfreq"):
        nasion.read(tmp_path / name)


def test_events_in_arrays_are_read_right_or_refused(tmp_path):
    def read(marks, x=EEG):
        np.savez(tmp_path / "a.npz", x=x, events=marks, fs=200)
        return nasion.read(tmp_path / "a.npz")

    expected = [(100, "1"), (500, "2"), (900, "1"), (950, "2")]
    assert events(read([[100, 500, 900, 950], [1, 2, 1, 2]])) == events(read(np.array(expected, int))) == expected
    with pytest.raises(InputError, match="rows of a sample number and a code"):
        read([100, 500, 900])
    with pytest.warns(nasion.NasionWarning, match="counters and clocks"):
        assert len(read(TRIGGER, np.vstack([EEG, np.arange(2000)])).ch_names) == 3


def test_target_channel_sample_block_arrays(tmp_path):
    array = np.random.default_rng(0).normal(0, 10, (12, 8, 300, 5))
    np.save(tmp_path / "s1.npy", array)
    with pytest.raises(InputError, match="axes"):
        nasion.read(tmp_path / "s1.npy", sfreq=256)
    epochs = nasion.read(tmp_path / "s1.npy", sfreq=256, axes=["class", "channel", "time", "block"], tmin=-0.125)
    assert_allclose(epochs["3"].get_data(), 1e-6 * array[2].transpose(2, 0, 1))
    assert epochs.tmin == -0.125


def test_pickles_and_huge_claims_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{"a": 1}]))
    with pytest.raises(InputError, match="never loaded"):
        nasion.read(tmp_path / "objects.npy")
    with (tmp_path / "huge.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (64, 10**12)})
    with pytest.raises(InputError, match="header promises"):
        nasion.read(tmp_path / "huge.npy")


@pytest.mark.parametrize(
    "text", ["onset,label\n1.0,left\n5,right\n", "Events\nOnset;Label\r\n1,0;left\r\n\r\n5,0;right"]
)
def test_a_sidecar_table(tmp_path, text):
    np.save(tmp_path / "a.npy", EEG)
    (tmp_path / "a_events.csv").write_text(text, encoding="utf-16", newline="")
    assert events(nasion.read(tmp_path / "a.npy", sfreq=200)) == [(200, "left"), (1000, "right")]
    (tmp_path / "a_events.csv").write_text("onset,label\n1000,left\n5000,right\n")
    with pytest.raises(InputError, match="must be seconds"):
        nasion.read(tmp_path / "a.npy", sfreq=200)


def test_xdf_markers_follow_the_synchronised_clock_over_a_gap(tmp_path):
    stamps = 100 + np.arange(2000) / 201.5 + 0.3 * (np.arange(2000) >= 1000)
    jittered = stamps + np.random.default_rng(0).uniform(-0.002, 0.002, 2000)
    markers = xdf_stream("task", "Markers", [""], 0, stamps[[700, 1900]], [["left"], ["2.0"]], offset=40.0)
    write_xdf(tmp_path / "a.xdf", markers, xdf_stream("amplifier", "EEG", NAMES, 200, jittered, EEG.T))
    recording = read_recording(tmp_path / "a.xdf")
    assert [event[:2] for event in recording.events] == [(700, "left"), (1900, "2")]
    assert recording.breaks.tolist() == [1000] and recording.sfreq == 200
    assert_allclose(recording.data, EEG * 1e-6)
    (tmp_path / "a.xdf").write_bytes((tmp_path / "a.xdf").read_bytes()[:3000])
    with pytest.raises(InputError, match="cut-short"):
        read_recording(tmp_path / "a.xdf")
