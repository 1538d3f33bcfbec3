"""The device table, on the labels that devices and their programs really give."""

import numpy as np
import pytest

from nasion.devices.boards import BOARDS, board_key
from nasion.devices.markers import MarkerStream, TriggerChannel, trigger_codes
from nasion.devices.signals import describe, is_eeg_stream, is_marker_stream
from nasion.devices.table import DEVICES

CAP = [f"{letter}{number}" for letter in "ABCD" for number in range(1, 33)]


@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        (["Fp1", "Cz"], ["EXG1", "EXG8", "GSR1", "Erg1", "Resp", "Plet", "Temp", "Status"]),
        (CAP, [*(f"EX{n}" for n in range(1, 9)), *(f"AIB{n}" for n in range(1, 33)), "Trig1"]),
        (["C3-M2", "C4:A1", "O1A2", "EEG Fpz-Cz"], ["E1-M2", "E2", "LOC", "Chin1-Chin2", "L Leg", "SaO2", "Xyz"]),
        (["EEG Fp1-Ref", "EEG T1-REF"], ["POL DC01", "POL $A1", "EEG EKG1-REF", "EEG ROC-REF", "PHOTIC-REF"]),
        (
            ["EEG.AF3"],
            ["MarkerIndex", "MarkerType", "MarkerValueInt", "CQ.AF3", "POW.AF3.Theta", "MOT.Q0", "AF3_THETA"],
        ),
        (["EEG 1", "EEG 8"], ["ACC X", "GYR Z", "CNT", "BAT", "VALID", "DT"]),
        (["EXG Channel 0", "EXG Channel 1"], ["Sample Index", "Accel Channel 0", "Other"]),
        ([f"E{n}" for n in range(1, 33)] + ["Cz"], ["ECG", "DIN1"]),
        (["1", "2", "3"], ["AUX_1", "SampleCounter", "triggerStream"]),
        (["left", "right"], ["HeartRate", "ThorEffort", "BatteryPercent"]),
        (["1Z", "2LB", "Nz", "FT11", "ch1 - AF7"], ["HEO", "VEO", "BIP1"]),
    ],
)
def test_only_eeg_is_eeg(eeg, others):
    signals = describe([*others, *eeg], units=["uV"] * (len(eeg) + len(others)))
    assert [signals.names[row] for row in signals.eeg] == eeg


def test_types_and_units_rule_a_signal_out_but_never_in():
    signals = describe(
        ["C3", "Fp1", "Ch3", "TRG", "Ch5"], ["EEG", "EOG", "EEG", "EEG", "stim"], ["uV", "uV", "%", "uV", ""]
    )
    assert (signals.eeg, signals.markers, signals.unit) == ([0], [3, 4], "uV")


def test_a_device_names_its_unnamed_channels():
    for name in ("Unicorn", "my headset"):
        assert is_eeg_stream(name, "Data", 250, 17, text=False)
        signals = describe([""] * 17, name=name, kind="Data", sfreq=250)
        assert (signals.eeg, signals.counter, signals.valid, signals.unit) == (list(range(8)), 15, 16, "uV")
    assert describe(["", ""]).names == ["EEG1", "EEG2"]
    assert not is_eeg_stream("Muse", "PPG", 64, 3, text=False) and not is_eeg_stream("x", "Data", 250, 5, text=False)
    assert is_marker_stream("LSL_Marker_Strings", 0, 1) and not is_marker_stream("Accelerometer", 0, 3)


def test_emotiv_is_known_by_its_labels_in_any_container():
    stream = describe(["Timestamp", "Counter", "Interpolate", "AF3", "HardwareMarker", "Markers"])
    file = describe(["TIME_STAMP_s", "COUNTER", "INTERPOLATED", "AF3", "MARKER_HARDWARE", "MarkerValueInt"])
    for signals in (stream, file):
        assert (signals.device.key, signals.counter, signals.made_up) == ("emotiv", 1, 2)
        assert (signals.eeg, signals.markers) == ([3], [4, 5])


@pytest.mark.parametrize(
    ("device", "idle", "high"),
    [("generic", 0, 0), ("generic", 0xFF00, 0xFF00), ("biosemi", 0x1C0000, 0x3D0000), ("brain-products", -1, 0)],
)
def test_a_trigger_channel_reads_alike_whole_and_in_chunks(device, idle, high):
    values = np.full(60, float(idle))
    values[10:14], values[29:32], values[40] = high + 7, high + 7, high + 2
    assert trigger_codes(values, DEVICES[device])[[0, 10, 30, 40]].tolist() == [0, 7, 7, 2]
    channel = TriggerChannel(DEVICES[device])
    assert channel.push(values[:30]) + channel.push(values[30:]) == [(10, "7"), (29, "7"), (10, "2")]


@pytest.mark.parametrize("rate", [1, 100, 500])
def test_markers_repeat_on_a_stream_that_states_a_rate_but_sends_only_at_events(rate):
    stream, codes = MarkerStream([""], rate), [1, 1, 1, 0, 0, 2, 2, 1]
    found = [marker for place, code in enumerate(codes) for marker in stream.push([[code]], np.array([0.4 * place]))]
    assert [code for _, code in found] == list(map(str, codes))


def test_a_sampled_marker_stream_holds_its_values_whatever_its_jitter():
    values, stamps = np.zeros((500, 1)), np.arange(500) // 10 / 10
    values[100:150], values[300:340] = 4, 4
    assert [marker for marker in MarkerStream([""], 100).push(values, stamps) if marker[0] > 0.5] == [
        (1.0, "4"),
        (3.0, "4"),
    ]


def test_marker_streams_of_several_channels():
    sample, stamps = [[1.7e9, 8.0, 1.7e9 + 0.25]], np.array([10.0])
    for labels in (["MarkerTime", "MarkerValue", "CurrentTime"], [""] * 3):
        assert MarkerStream(labels).push(sample, stamps) == [(9.75, "8")]
    assert MarkerStream(["", ""], text=True).push([[b"\xdcbung", "3"]], stamps) == [(10.0, "Übung"), (10.0, "Übung/3")]


@pytest.mark.filterwarnings("ignore")  # about the way in which BrainFlow finds its own libraries
def test_the_boards_are_laid_out_as_brainflow_says():
    shim = pytest.importorskip("brainflow.board_shim")
    ids = {board_key(board.name): board.value for board in shim.BoardIds}
    for key in BOARDS.keys() & ids.keys():
        board, theirs = BOARDS[key], shim.BoardShim.get_board_descr(ids[key])
        assert theirs["eeg_channels"] == list(range(board.first, board.first + board.n_channels))
        rows = [theirs[name] for name in ("num_rows", "marker_channel", "timestamp_channel", "package_num_channel")]
        assert rows == [board.width, board.width - 1, board.width - 2, board.counter]
        assert theirs["sampling_rate"] == board.rates[0]
    assert len(BOARDS.keys() & ids.keys()) >= 15
