"""Sources on real LSL sockets, against mocks of the programs that people use."""

import configparser
import time
import warnings
from contextlib import ExitStack, closing

import numpy as np
import psutil
import pytest

import nasion
from nasion.live import lsl, receiver
from nasion.live.board import _cure, list_boards
from nasion.live.discovery import find_eeg, list_streams
from nasion.live.session import open_source
from nasion.live.source import now
from tests.mock_devices import (
    MockBioSemi,
    MockDevice,
    MockEmotiv,
    MockMarkers,
    MockMuse,
    MockOpenVibe,
    MockUnicorn,
    outlet,
    unique,
)

pytestmark = pytest.mark.usefixtures("sockets")


@pytest.fixture
def said():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield lambda: [warning.message.code for warning in caught]


def telling_time(n_channels):
    """EEG that is its own true time, so that a sample shows how well it was stamped."""
    origin = now()
    return origin, lambda times: np.tile(times - origin, (n_channels, 1))


class Reader:
    def __init__(self, device, **options):
        self.source = open_source(device.source_id or device.name, wait=60, **{"markers": ""} | options)
        self.values, self.times, self.markers, self.gaps, self.news = [], [], [], [], []

    def close(self):
        self.source.close()

    @property
    def codes(self):
        return [code for _, code in self.markers]

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, (self.markers, self.gaps, self.news)
            chunk = self.source.read()
            self.gaps += [len(self.times) + place for place in chunk.gaps]
            self.values += chunk.samples[self.source.eeg[0]].tolist()
            self.times += chunk.times.tolist()
            self.markers += chunk.markers
            self.news += chunk.news

    def more(self, seconds):
        end = now() + seconds
        self.until(lambda: self.times and self.times[-1] > end)


@pytest.mark.parametrize(
    ("mock", "eeg", "unit", "triggers"),
    [
        (MockMuse, ["TP9", "AF7", "AF8", "TP10"], "uV", False),
        (MockUnicorn, [f"EEG {n}" for n in range(1, 9)], "uV", False),
        (MockEmotiv, ["AF3", "T7", "Pz", "T8", "AF4"], "uV", True),
        (MockBioSemi, ["A1", "A2", "A3", "A4"], "uV", True),
        (MockOpenVibe, ["Fz", "Cz", "Pz", "Oz"], None, False),
    ],
)
def test_a_headset_gives_its_eeg_at_the_true_times_and_its_triggers(mock, eeg, unit, triggers, said):
    origin, signal = telling_time(len(eeg))
    with mock(signal) as device, closing(Reader(device)) as reader:
        source = reader.source
        assert ([source.signals[row] for row in source.eeg], source.unit) == (eeg, unit)
        assert device.source_id in [header.source_id for header in list_streams() if header.usable]
        device.trigger(7, at := now() + 0.2)
        reader.more(0.4)
    assert np.abs(np.array(reader.times) - origin - reader.values).max() < 0.004
    assert reader.markers == ([(pytest.approx(at, abs=1 / source.sfreq), "7")] if triggers else [])
    assert not reader.gaps and not said()


def test_a_muse_through_a_stall_a_drop_out_and_a_step_of_its_clock(said):
    origin, signal = telling_time(4)
    with MockMuse(signal) as muse, MockMarkers() as markers, closing(Reader(muse, markers=markers.name)) as reader:
        reader.more(1)
        muse.stall(0.6)
        reader.more(0.8)
        assert not reader.gaps
        muse.drop_out(0.5)
        reader.more(0.7)
        muse.clock_error = -3600
        reader.more(0.2)
        at = markers.send("after")
        reader.until(lambda: reader.markers)
    assert reader.gaps == (np.flatnonzero(np.diff(reader.values) > 0.1) + 1).tolist() and len(reader.gaps) == 1
    assert origin + reader.values[reader.times.index(reader.markers[0][0])] == pytest.approx(at, abs=0.01)
    assert said() == ["clock-step"]


def test_a_correction_that_fails_is_not_taken_as_zero(monkeypatch, said):
    monkeypatch.setattr(lsl.Inlet, "correction", lambda self: None)
    monkeypatch.setattr(receiver, "_CORRECTION", 0.2)
    origin, signal = telling_time(4)
    with MockDevice(signal) as device:
        device.clock_error = -20.0
        with closing(Reader(device)) as reader:
            reader.more(0.2)
    assert abs(reader.times[-1] - origin - reader.values[-1]) < 5 and said()[0] == "unknown-clock"


def test_marker_streams_that_start_late_are_remade_or_close_at_once_lose_nothing(said):
    name, sent = unique(), []
    with MockDevice() as device, closing(Reader(device, markers=name)) as reader:
        for settings, values, codes in (
            ({"dtype": "int32", "source_id": name}, [(1,), (1,)], ["1", "1"]),
            ({"dtype": "int32", "source_id": name, "clock": time.time}, [(2,)], ["2"]),
            ({"dtype": "float32", "source_id": name}, [(np.float32(0.1),)], ["0.1"]),
            ({"source_id": name}, [("Übung".encode("cp1252"),), ("Übung",), ("null",)], ["Übung", "Übung", "null"]),
            ({"dtype": "float64", "labels": ["MarkerTime", "MarkerValue", "CurrentTime"]}, [(0, 3, 0)], ["3"]),
        ):
            joined = "".join(reader.news).count("Listening")
            with MockMarkers(name, **settings) as markers:
                reader.until(lambda joined=joined: "".join(reader.news).count("Listening") > joined)
                assert markers.outlet.wait_for_consumers(60)
                for value in values:
                    markers.send(*value)
                sent += codes
                reader.until(lambda sent=sent: len(reader.markers) >= len(sent))
        with MockMarkers(name, source_id=unique()) as markers:
            assert markers.outlet.wait_for_consumers(60)
            markers.send("last")
            # liblsl drops what it has not sent when an outlet closes, so wait for that, but without reading.
            while not any(stream.receiver.backlog for stream in reader.source._listener._current()):
                time.sleep(0.001)
        reader.until(lambda: "last" in reader.codes and "has gone" in reader.news[-1])
    assert reader.codes == [*sent, "last"] and "no-markers" not in said()


@pytest.mark.filterwarnings("ignore::nasion.NasionWarning")
def test_by_default_markers_of_any_type_count_but_not_decisions():
    with (
        MockDevice() as device,
        MockMarkers(kind="LSL_Marker_Strings") as unity,
        MockMarkers(kind="Decisions") as own,
        closing(Reader(device, markers=None)) as reader,
    ):
        reader.until(lambda: unity.name in "".join(reader.news))
        unity.send("Trial Started")
        reader.until(lambda: "Trial Started" in reader.codes)
        assert not own.outlet.has_consumers


@pytest.mark.parametrize("source_id", ["", "myuid"])
def test_a_restarted_headset_is_read_again_and_never_a_neighbours_or_a_sibling(source_id, said):
    def level(value):
        return lambda times: value + np.random.default_rng().uniform(size=(4, len(times)))

    name = unique()
    with ExitStack() as stack:
        mine = stack.enter_context(MockMuse(level(100), name=name, source_id=source_id))
        stack.enter_context(MockDevice(name=name, source_id=source_id, kind="PPG", sfreq=64.0))
        mine.source_id = ""  # so that it is opened by the name that it shares
        reader = stack.enter_context(closing(Reader(mine)))
        reader.more(0.3)
        mine.__exit__()
        stack.enter_context(MockMuse(level(700), name=name))
        reader.until(lambda: reader.news)
        mine.restart(signal=level(200), source_id=source_id)
        reader.until(lambda: reader.values[-1] > 200)
    assert {int(value) for value in reader.values} == {100, 200}
    assert len(reader.gaps) == 1 and said() == ["restarted-stream"]
    assert len(reader.news) == 1 and "another headset" in reader.news[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sfreq": 500.0}, "at 500 Hz"),
        ({"labels": ("Cz", "Fz", "Pz", "Oz")}, "other channels"),
        ({"unit": "V"}, "unit"),
    ],
)
def test_a_restart_under_another_header_ends_the_reading(change, message):
    with MockDevice() as device, closing(Reader(device)) as reader:
        device.restart(**change)
        with pytest.raises(nasion.InputError, match=message):
            reader.until(lambda: False)


def test_a_stream_without_a_rate_gets_that_of_its_stamps(said):
    with MockDevice() as device:
        device.outlet = outlet(device.name, "EEG", device.labels, 0.0, source_id=(source_id := unique()))
        with closing(open_source(source_id, markers="", wait=60)) as source:
            assert source.sfreq == 256 and said() == ["assumed-rate"]


class Seen:
    """A search that finds these streams, which do not answer."""

    def __init__(self, *headers):
        self.headers = [lsl.StreamHeader(*header, "here", f"id{n}", f"uid{n}") for n, header in enumerate(headers)]

    def streams(self):
        return self.headers


def test_which_stream_is_meant(monkeypatch):
    monkeypatch.setattr("nasion.live.discovery.LOOK", 0)
    monkeypatch.setattr("nasion.live.discovery._has_electrodes", lambda header: header.name == "labelled")
    muse, ppg, odd = ("Muse", "EEG", 256, 5), ("Muse", "PPG", 64, 3), ("box", "Data", 500, 6)
    assert find_eeg(Seen(ppg, odd, muse), None, 0).uid == find_eeg(Seen(ppg, odd, muse), "Muse", 0).uid == "uid2"
    assert find_eeg(Seen(muse, muse), "id1", 0).uid == find_eeg(Seen(muse, odd), "box", 0).uid == "uid1"
    assert find_eeg(Seen(ppg, odd), None, 0, n_names=6).name == "box"
    assert find_eeg(Seen(odd, ("labelled", "Data", 500, 6)), None, 0).name == "labelled"
    with pytest.raises(nasion.InputError, match=r'--stream "id0" or --stream "id1"'):
        find_eeg(Seen(muse, muse), "Muse", 0)
    with pytest.raises(nasion.InputError, match=r'(?s)Streams seen: "box".*name it with --stream'):
        find_eeg(Seen(odd), None, 0)
    with pytest.raises(nasion.InputError, match=r'No stream named "Muse"'):
        find_eeg(Seen(), "Muse", 0)


def test_the_users_lsl_settings_stand():
    settings = configparser.ConfigParser(strict=False)
    text = lsl.with_our_settings("[multicast]\nResolveScope = machine\n[log]\nlevel=2")
    settings.read_string(text)
    assert (settings["multicast"]["ResolveScope"], settings["log"]["level"], text.count("level")) == ("machine", "2", 1)


def test_a_long_search_leaves_ports_for_streams_that_start_later():
    def ports_held():
        return sum(16572 <= held.laddr.port < 16604 for held in psutil.Process().net_connections("udp"))

    before = ports_held()
    with closing(lsl.Resolver()):
        time.sleep(4)  # the longer, the more searches overlap; a slow machine only starts fewer
        assert ports_held() - before <= 12


def test_a_headset_without_a_port_is_not_told_to_check_one():
    assert "Bluetooth" in _cure("UNABLE_TO_OPEN_PORT_ERROR", {"mac_address": ""})
    assert "dialout" in _cure("UNABLE_TO_OPEN_PORT_ERROR", {"serial_port": "COM3"})


def test_boards_say_what_they_need():
    boards = {board.name: board for board in list_boards()}
    assert list(boards["cyton"].needs) == ["serial_port"] and not boards["muse-2"].needs and "emotibit" not in boards
    for board, settings, message in (
        ("cyton", {}, "needs serial_port"),
        ("cytn", {}, 'mean "cyton"'),
        ("synthetic", {"port": 1}, "no option"),
        ("synthetic", {"timeout": "soon"}, "whole number"),
        ("playback", {"file": "nowhere.csv", "master_board": "cyton"}, "did not start"),
    ):
        with pytest.raises(nasion.InputError, match=message):
            open_source(board=board, settings=settings, markers="")
