"""Archives, BCI2000, the Cyton's SD card, BrainVision's parts, cut XDF files, GDF, and what `nasion.read` keeps."""

import gzip
import struct
import zipfile
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nasion
from nasion import InputError
from nasion.io import archives
from nasion.io.options import ReadOptions
from nasion.io.reading import read_recording, sniff
from tests.io.containers import bci2000_list, noise, pulses, write, write_bci2000, write_edf

EEG = noise(2)
SIGNALS = {"C3": EEG[0], "C4": EEG[1]}


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("container", ["csv", "edf", "xdf", "vhdr", "npz"])
def test_a_zipped_recording_with_its_events(tmp_path, container):
    (plain := tmp_path / "plain").mkdir()
    family = sniff(write(plain, container, SIGNALS))
    members = {f"../day 1/{path.name}": path.read_bytes() for path in plain.iterdir()}
    members |= {"../day 1/run_events.csv": "onset,label\n1,go\n", "__MACOSX/._run.csv": "x", "README.md": "x"}
    path = zipped(tmp_path / "export.zip", members)
    recording = read_recording(path)
    assert_allclose(recording.data * 1e6, EEG, atol=0.01)
    assert recording.events[0][:2] == (250, "go") and sniff(path) == family
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["export.zip", "plain"]


@pytest.mark.parametrize(("container", "name"), [("csv", "a.csv.gz"), ("edf", "a.edf.gz"), ("xdf", "a.xdfz")])
def test_a_gzipped_recording(tmp_path, container, name):
    packed = gzip.compress(write(tmp_path, container, SIGNALS).read_bytes())
    (tmp_path / name).write_bytes(packed)
    (tmp_path / "a_events.csv").write_text("onset,label\n1,go\n")
    assert read_recording(tmp_path / name).events[0][:2] == (250, "go")
    (tmp_path / name).write_bytes(packed[:5000])
    with pytest.raises(InputError, match="cut-short archive"):
        read_recording(tmp_path / name)


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"a.csv": "1", "b.csv": "2"}, "several recordings: it holds a.csv and b.csv"),
        ({"notes.pdf": "1"}, "no recording"),
        ({"[Content_Types].xml": "", "xl/workbook.xml": ""}, "spreadsheet"),
        ({"a.zip": b"PK\x03\x04"}, "archive in an archive"),
    ],
)
def test_other_archives_are_refused(tmp_path, members, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(zipped(tmp_path / "a.zip", members))


def test_an_archive_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    content = zipped(tmp_path / "a.zip", {"a.csv": "1,2\n"}).read_bytes()
    at = content.index(b"PK\x01\x02") + 24
    (tmp_path / "a.zip").write_bytes(content[:at] + struct.pack("<I", 3 << 30) + content[at + 4 :])
    with pytest.raises(InputError, match="beyond the limit of 2 GB"):
        read_recording(tmp_path / "a.zip")
    monkeypatch.setattr(archives, "LARGEST", 2 << 20)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(bytes(5 << 20)))
    with pytest.raises(InputError, match="beyond the limit"):
        read_recording(tmp_path / "a.csv.gz")


def test_bci2000_as_mne_reads_it_but_with_gains_and_names(tmp_path):
    counts, states = (EEG * 10).round(), {"Running": 1, "StimulusCode": np.repeat(pulses(250, {25: 3, 75: 300}), 10)}
    lists = {"ChannelNames": ["Cz", "Pz"], "SourceChGain": ["0.1muV", "0.0002mV"], "SourceChOffset": [0, 5]}
    parameters = [
        *(bci2000_list(*item) for item in lists.items()),
        "Storage string StorageTime= 2024-01-02T10:00:00 % %",
    ]
    path = write_bci2000(tmp_path / "S001R01.dat", counts, states, parameters, form="int16")
    ours, theirs = nasion.read(path), mne.io.read_raw_bci2k(path, preload=True, verbose="error")
    assert_allclose(ours.get_data() * 1e6, (theirs.get_data()[:2] - [[0], [5]]) * [[0.1], [0.2]])
    found = mne.find_events(theirs, verbose="error")
    assert [[round(note["onset"] * 250), 0, int(note["description"])] for note in ours.annotations] == found.tolist()
    assert (ours.ch_names, ours.info["meas_date"]) == (["Cz", "Pz"], datetime(2024, 1, 2, 10, tzinfo=UTC))
    path.write_bytes(path.read_bytes()[:-3])
    assert read_recording(path).has("unfinished-file")
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="BCI2000 file whose header is cut short"):
        read_recording(path)


def test_bci2000_states_other_than_the_stimulus(tmp_path):
    states = {"TargetCode": np.repeat([0, 1, 1, 0, 2], 500), "Feedback": np.repeat([0, 0, 1, 0, 1], 500)}
    path = write_bci2000(tmp_path / "a.dat", EEG, states)
    recording = read_recording(path)
    assert recording.events == [(500, "1", 4.0), (2000, "2", 2.0)]
    assert [event.sample for event in recording.events_on_request(["feedback=1,targetcode=1"])] == [1000]
    assert [event.sample for event in read_recording(path, ReadOptions(events="Feedback")).events] == [1000, 2000]


@pytest.mark.parametrize("n_channels", [8, 16])
def test_the_cytons_sd_card(tmp_path, n_channels):
    counts = (noise(n_channels, 600) * 40).astype(int) - 1_400_000
    counts[:, 300] = 0
    lines = [
        ",".join([f"{row % 300 % 256:02X}", *(f"{count & 0xFFFFFF:06X}" for count in counts[:, row])])
        for row in range(600)
    ]
    lines[::10] = [f"{line},0010,1F80,0140" for line in lines[::10]]
    lines[100] = lines[100][:20]
    lines[300:300] = ["%STOP AT", "000B123D", "%START AT", "000C0000"]
    footer = "%Total time mS:\n00001F40\n%block, uS\n0000000A,00001000\n"
    (tmp_path / "OBCI_01.TXT").write_bytes("\n".join([*lines, footer]).encode() + bytes(3000))
    recording = read_recording(tmp_path / "OBCI_01.TXT")
    assert (recording.sfreq, recording.breaks.tolist(), recording.data.shape) == (250, [300], (n_channels, 599))
    assert_allclose(recording.data[:, :100], counts[:, :100] * 4.5 / 24 / (2**23 - 1))
    assert {notice.code for notice in recording.notices} == {"start-up", "bridged", "skipped-lines", "gap"}


def brainvision(folder, stem, named, first_line="Brain Vision Data Exchange Header File Version 1.0", v_amp=False):
    header, markers = (".ahdr", ".amrk") if v_amp else (".vhdr", ".vmrk")
    common = f"\n\n[Common Infos]\nCodepage=UTF-8\nDataFile={named}.eeg\n"
    (folder / f"{stem}{header}").write_text(
        f"{first_line}{common}MarkerFile={named}{markers}\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=2\nSamplingInterval=4000\n\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n\n"
        "[Channel Infos]\nCh1=C3,,1,uV\nCh2=C4,,1,uV\n"
    )
    marks = "\n[Marker Infos]\nMk1=Stimulus,S  1,251,1,0\n"
    (folder / f"{stem}{markers}").write_text(f"Brain Vision Data Exchange Marker File, Version 1.0{common}{marks}")
    np.vstack([EEG, EEG[:1]] if v_amp else EEG).T.astype("<f4").tofile(folder / f"{stem}.eeg")
    return folder / f"{stem}{header}"


def check_brainvision(path, notices):
    recording = read_recording(path)
    assert_allclose(recording.data * 1e6, EEG, atol=1e-4)
    assert recording.events[0].sample == 250 and [notice.code for notice in recording.notices] == notices


def test_renamed_brainvision_files_are_read_by_their_own_name(tmp_path):
    path = brainvision(tmp_path, "S01", "pilot")
    check_brainvision(path, ["renamed-files"])
    (tmp_path / "pilot.eeg").write_bytes(bytes(8000))  # another recording's
    check_brainvision(path.rename(tmp_path / "S01.VHDR"), ["renamed-files"])
    with pytest.raises(InputError, match=r"only a part of the recording"):
        read_recording(brainvision(tmp_path, "S02", "S02").with_suffix(".vmrk"))
    (tmp_path / "S02.vmrk").unlink()
    assert read_recording(tmp_path / "S02.vhdr").has("lost-events")
    (tmp_path / "S02.eeg").unlink()
    with pytest.raises(InputError, match="DataFile"):
        read_recording(tmp_path / "S02.vhdr")


def test_brainvision_is_known_by_its_fields(tmp_path):
    v_amp = brainvision(tmp_path, "a", "a", "Brain Vision V-Amp Data Header File Version 1.0", v_amp=True)
    check_brainvision(v_amp, [])
    check_brainvision(v_amp.rename(tmp_path / "a.vhdr"), [])
    check_brainvision(brainvision(tmp_path, "b", "b", "Exported by another maker's program"), [])


@pytest.mark.parametrize(("cut", "n_samples"), [(20, 2500), (3000, 2250)])
@pytest.mark.parametrize("unwritten", [0, 4096])
def test_a_cut_xdf_is_read_as_far_as_it_is_whole(tmp_path, cut, n_samples, unwritten):
    path = write(tmp_path, "xdf", SIGNALS)
    path.write_bytes(path.read_bytes()[:-cut] + bytes(unwritten))
    recording = read_recording(path)
    assert_allclose(recording.data * 1e6, EEG[:, :n_samples])
    assert recording.has("unfinished-file")


@pytest.mark.parametrize("unit", [b"\xb5V", b"\xc2\xb5V", b"\xce\xbcV", b"uv", b"microV"])
def test_any_spelling_of_microvolts_in_edf(tmp_path, unit):
    path = write_edf(tmp_path / "a.edf", SIGNALS)
    path.write_bytes(path.read_bytes().replace(b"uV      ", unit.ljust(8), 2))
    recording = read_recording(path)
    assert_allclose(recording.data * 1e6, EEG, atol=0.01)
    assert recording.unit == "uV" and not recording.notices


@pytest.mark.parametrize(("unit", "scale"), [(b"\xb5V", 1), (b"uV", 1), (b"mV", 1e3)])
def test_the_unit_of_a_gdf_file(tmp_path, unit, scale):
    fixed = b"GDF 1.25" + b"x x".ljust(160) + b"2024010110000000" + struct.pack("<q44xqIII", 768, 10, 1, 1, 2)
    fields = [b"C3".ljust(16) + b"C4".ljust(16), bytes(160), unit.ljust(8) * 2]
    fields += [struct.pack("<4d4q", *[-327.68 / scale] * 2, *[327.67 / scale] * 2, *[-32768] * 2, *[32767] * 2)]
    fields += [bytes(160), struct.pack("<4I", 250, 250, 3, 3), bytes(64)]
    records = (EEG * 100).round().astype("<i2").reshape(2, 10, 250).transpose(1, 0, 2)
    (tmp_path / "a.gdf").write_bytes(b"".join([fixed, *fields, records.tobytes(), struct.pack("<B3xI", 1, 0)]))
    assert_allclose(nasion.read(tmp_path / "a.gdf").get_data() * 1e6, EEG, atol=0.01)


@pytest.mark.parametrize("cut", [False, True])
def test_read_keeps_the_montage_the_date_and_the_bad_channels(tmp_path, cut):
    raw = mne.io.RawArray(noise(3) * 1e-6, mne.create_info(["FP1", "frontal", "T3"], 250.0, "eeg"), verbose="error")
    places = {"FP1": [-0.03, 0.08, 0.0], "frontal": [0.0, 0.06, 0.07], "T3": [-0.08, 0.0, 0.0]}
    fiducials = {"nasion": [0, 0.1, 0], "lpa": [-0.08, 0, 0], "rpa": [0.08, 0, 0]}
    raw.set_montage(mne.channels.make_dig_montage(places, **fiducials, coord_frame="head"))
    raw.set_meas_date(date := datetime(2023, 5, 6, 7, 8, tzinfo=UTC)).set_annotations(mne.Annotations(2.0, 0, "go"))
    raw.info["bads"] = ["T3"]
    (mne.make_fixed_length_epochs(raw, verbose="error") if cut else raw).save(tmp_path / "a.fif", verbose="error")
    with pytest.warns(nasion.NasionWarning, match="marked as bad"):
        found = nasion.read(tmp_path / "a.fif")
    assert (found.ch_names, found.info["bads"], found.info["meas_date"]) == (["Fp1", "frontal", "T7"], ["T7"], date)
    kept = found.get_montage().get_positions()
    assert_allclose([*kept["ch_pos"].values(), kept["nasion"]], [*places.values(), fiducials["nasion"]], atol=1e-7)
    assert cut or found.annotations.onset.tolist() == [2.0]
