"""The live loop on a source in memory."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import pyxdf
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import nasion
from nasion.decoder.stream import Decision
from nasion.io.reading import read_recording
from nasion.live import monitor
from nasion.live.clocked import ClockedSource
from nasion.live.clocks import MarkerClock, Packet, SampleClock, Sender, this_host, unix_offset
from nasion.live.decoding import Gate, LiveDecoder
from nasion.live.feeder import Feeder
from nasion.live.monitor import Monitor
from nasion.live.recorder import Recorder
from nasion.live.selecting import LiveSelector
from nasion.live.session import read_chunks
from nasion.live.source import Chunk, now
from nasion.simulate.attempts import simulate_speller, speller_tables
from nasion.simulate.studies import simulate
from tests.mock_devices import ScriptedSource
from tests.support import simulated_study

RAW = simulate("motor", 1, 3, n_trials=4)
MICROVOLTS = RAW.get_data() * 1e6
CUES = [(100 + note["onset"], note["description"]) for note in RAW.annotations]


@pytest.fixture(scope="module")
def decoder():
    return nasion.train(simulated_study("motor"), "csp")


def chunks(samples=MICROVOLTS, stamps=100 + RAW.times, markers=CUES):
    """Each marker comes a second late."""
    parts = [Chunk(samples[:, at : at + 32], stamps[at : at + 32]) for at in range(0, len(stamps), 32)]
    for marker in markers:
        next((part for part in parts if part.times[-1] >= marker[0] + 1), parts[-1]).markers.append(marker)
    return parts


def run(
    decoder, parts, every=None, gate=(0, 0), unit=None, record=None, signals=RAW.ch_names, stated="uV", sfreq=256.0
):
    """The lines of `nasion live`, and the codes of its warnings."""
    raw = ScriptedSource(parts, signals, sfreq, stated)
    source = ClockedSource(raw)
    recorder = Recorder(record, source) if record else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        live = LiveDecoder(decoder, source, every, None, unit, Gate(*gate)) if decoder else None
        read = read_chunks(source, recorder, None, lambda: not raw.chunks)
        lines = [line for chunk in read for line in (live.add(chunk) if live else [])]
    if recorder:
        recorder.close()
    return lines, [warning.message.code for warning in caught]


def check(lines, table):
    assert len(lines) == len(table)
    assert_allclose([line["probabilities"]["left"] for line in lines], table["p_left"], atol=1e-5)


@pytest.mark.parametrize(("unit", "scale", "said"), [("uV", 1, []), (None, 1e-3, ["assumed-unit"])])
def test_a_stated_or_inferred_unit_gives_predicts_decisions(decoder, unit, scale, said):
    lines, codes = run(decoder, chunks(MICROVOLTS * scale, markers=[(100.5, "start"), *CUES]), stated=unit)
    assert codes == said
    check(lines, decoder.predict(RAW))
    assert_allclose([line["onset"] for line in lines], decoder.predict(RAW)["onset"], atol=1e-5)


def test_a_wrong_unit_gives_no_decisions(decoder):
    assert run(decoder, chunks(), 0.5, stated="V")[0] == []
    assert run(decoder, chunks(), 0.5, unit="uV", stated="V")[0]


def test_a_dead_headset_commands_nothing(decoder):
    samples = MICROVOLTS.copy()
    samples[:5, 10 * 256 :] = 187_500
    lines, codes = run(decoder, chunks(samples), 0.5)
    assert lines[0]["decision"] and "bad-channel" in codes
    assert {line["decision"] for line in lines if line["onset"] > 9} == {None}
    source = ClockedSource(raw := ScriptedSource(chunks(samples), RAW.ch_names))
    feeder = Feeder(decoder.stream(0.5), decoder, source)
    with pytest.warns(nasion.NasionWarning, match="FC3 is flat"):
        fed = [
            found for chunk in read_chunks(source, None, None, lambda: not raw.chunks) for found in feeder.add(chunk)
        ]
    assert feeder.bad_signal and 105 < fed[-1].onset < 110


def test_each_electrode_gets_its_word():
    rng, seconds = np.random.default_rng(0), np.arange(256) / 256
    samples = rng.normal(0, 15, (7, 256))
    samples[1] *= 30
    samples[2:4] += 200 * np.sin(2 * np.pi * np.outer([50, 60], seconds))
    samples[4], samples[5], samples[6] = 7.0, np.clip(samples[5], -9, 9), np.nan
    watched = Monitor(ClockedSource(ScriptedSource([], RAW.ch_names[:7])))
    with pytest.warns(nasion.NasionWarning, match="Check the electrodes"):
        watched.add(Chunk(samples + 60_000, seconds))
    assert [word for _, word in watched.channels.values()] == ["good", "noisy", "hum", "hum", "flat", "railed", "NaN"]
    assert not watched.mostly_dead


def test_a_missing_channel_is_named(decoder):
    with pytest.raises(nasion.InputError, match="no EEG channel Pz"):
        run(decoder, [], signals=[*RAW.ch_names[:7], "Oz"])


def test_nans_a_stall_and_a_backlog_are_said_and_decoding_resumes(decoder, monkeypatch):
    samples = MICROVOLTS.copy()
    samples[2, 2000] = np.nan
    parts = chunks(samples)
    parts[100].backlog = 5000
    parts.insert(150, Chunk(samples[:, :0], np.zeros(0)))
    ticks = iter(range(10**6))
    monkeypatch.setattr(monitor, "time", SimpleNamespace(monotonic=lambda: 1.5 * next(ticks)))
    lines, codes = run(decoder, parts, 0.5)
    assert codes[:5] == ["gap", "slow-consumer", "slow-consumer", "stalled-stream", "stalled-stream"]
    assert lines[-1]["onset"] == 25


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"markers": []}, "no-markers"),
        ({"markers": [(100.5, "7"), (101, "8")]}, "unknown-markers"),
        ({"markers": [(50.0, "left")]}, "lost-events"),
        ({"samples": 0 * MICROVOLTS}, "bad-channel"),
        ({"stamps": 100 + RAW.times + np.arange(RAW.n_times) // 256 * 0.3}, "gap"),
        ({"stamps": 100 + 2 * RAW.times, "markers": []}, "rate-mismatch"),
    ],
)
def test_five_seconds_without_a_decision_have_a_reason(decoder, changes, reason):
    lines, codes = run(decoder, chunks(**changes)[: 5 * 8])
    assert not lines and reason in codes


def test_other_markers_are_named_once_and_new_ones_again(decoder):
    markers = [(101.0, "7"), (105.0, "8"), (109.0, "left"), (110.0, "7"), (114.0, "left"), (115.0, "9")]
    assert run(decoder, chunks(markers=markers))[1] == ["unknown-markers"] * 2


def test_a_gate_that_nothing_passes_is_said(decoder):
    assert run(decoder, chunks()[:64], 0.25, gate=(1.1, 0))[1] == ["undecided"]
    assert run(decoder, chunks()[:64], 0.25, gate=(0.5, 0))[1] == []


def test_the_gate_wants_a_confident_class_for_long_enough():
    gate, shares = Gate(0.7, 0.5), [0.9, 0.9, 0.9, 0.6, 0.9, 0.1, 0.1, 0.1]
    decisions = [Decision(0.25 * n, "a" if p > 0.5 else "b", {"a": p, "b": 1 - p}) for n, p in enumerate(shares)]
    assert [gate(decision) for decision in decisions] == [None, None, "a", None, None, None, None, "b"]


def in_bursts(size):
    places = np.arange(RAW.n_times)
    return 100 + (places // size * size + size - 1) / 256 - 1e-5 * (size - 1 - places % size)


@pytest.mark.parametrize("size", [7, 60, 120])
def test_bursts_move_no_marker_and_reset_no_dwell(decoder, size):
    check(run(decoder, chunks(stamps=in_bursts(size)))[0], decoder.predict(RAW))
    steady, bursty = (run(decoder, parts, 0.25, (0, 1))[0] for parts in (chunks(), chunks(stamps=in_bursts(size))))
    assert [line["decision"] for line in bursty] == [line["decision"] for line in steady]
    assert sum(line["decision"] is not None for line in bursty) > 20


@pytest.mark.parametrize("size", [12, 32, 120])
def test_packets_that_lsl_dates_back_make_no_gap_when_they_are_late(decoder, size):
    truth = (100 + RAW.times[: RAW.n_times // size * size]).reshape(-1, size)
    arrivals = truth[:, -1] + np.random.default_rng(0).exponential(0.005, len(truth))
    arrivals[len(truth) // 3] += 1.5
    stamps = truth + (np.maximum.accumulate(arrivals) - truth[:, -1])[:, None]
    lines, codes = run(decoder, chunks(MICROVOLTS[:, : truth.size], stamps.ravel()), 0.5)
    assert codes == [] and np.abs([line["onset"] - 0.5 * n for n, line in enumerate(lines)]).max() < 0.02


def test_a_real_headsets_late_packets_cost_no_trial(decoder, data):
    streams = pyxdf.load_xdf(data / "formats/ssvep-dsi7.xdf", dejitter_timestamps=False)[0]
    stamps = next(stream["time_stamps"] for stream in streams if stream["info"]["type"] == ["EEG"])
    samples = np.random.default_rng(0).normal(0, 15, (8, len(stamps)))
    cues = [(stamps[0] + at, "left") for at in range(2, 105, 2)]
    lines, codes = run(decoder, chunks(samples, stamps, cues), sfreq=300.0)
    assert len(lines) == len(cues) and "gap" not in codes
    stream = decoder.stream(sfreq=300)
    assert not any(stream.mark(*cue) for cue in cues)
    assert sum(len(stream.push(part.samples * 1e-6, part.times)) for part in chunks(samples, stamps, [])) == len(cues)


def over_a_bad_link(rng, counted):
    """The run as a source gives it, after random bursts, delays, stalls and losses, from senders on random clocks."""
    start, size = now(), int(rng.choice([1, 4, 12, 32, 120]))
    numbers = np.arange(RAW.n_times // size * size).reshape(-1, size)
    truth = start + numbers / 256 * rng.uniform(0.998, 1.002)
    arrivals = truth[:, -1] + rng.exponential(rng.choice([1e-5, 0.002, 0.02]), len(truth))
    arrivals[rng.integers(len(truth), size=rng.integers(3))] += rng.uniform(0.05, 2)
    arrivals = np.maximum.accumulate(arrivals)
    kept = np.ones(len(truth), bool)
    for first in rng.integers(len(truth), size=rng.integers(3)):
        kept[first : first + int(rng.choice([1, 8, 100, 400])) // size + 1] = False
    stamps = [truth, arrivals[:, None] + 0 * truth, arrivals[:, None] + truth - truth[:, -1:]][rng.integers(3)]
    clocks = [(0.0, Sender("a", this_host(), 0.0)), (-unix_offset(), Sender("b", this_host(), 0.0))]
    clocks += [(5e3, Sender("c", "pi", -5e3)), (9e3, Sender("d", "walled", None))]
    (offset, sender), (marker_offset, marker_sender) = (clocks[place] for place in rng.integers(4, size=2))
    stamps = stamps + offset + rng.choice([0, 0, 7, -7]) * (truth > start + rng.uniform(2, 25))
    signals = np.vstack([MICROVOLTS, np.arange(RAW.n_times) % 256]) if counted else MICROVOLTS
    clock = SampleClock(256)
    marker_clock, parts = MarkerClock(clock), []
    onsets = start + np.cumsum(rng.uniform(0.05, 2, 25))
    cues = list(zip(onsets, rng.choice(["left", "right"], 25).tolist(), strict=True))
    for packets in np.split(np.flatnonzero(kept), np.unique(rng.integers(1, kept.sum(), size=rng.integers(30, 300)))):
        times = [clock.convert(Packet(stamps[packet], None, arrivals[packet]), sender) for packet in packets]
        parts.append(Chunk(signals[:, numbers[packets].ravel()], np.concatenate(times)))
        while cues and cues[0][0] < arrivals[packets[-1]] - rng.choice([0, 0, 3]):
            at, code = cues.pop(0)
            stamped = Packet(np.array([at + marker_offset]), None, at + 0.001)
            parts[-1].markers.append((marker_clock.convert([stamped], marker_sender)[0], code))
    return parts


@pytest.mark.filterwarnings("ignore::nasion.NasionWarning")
@settings(max_examples=20, phases=[Phase.generate])
@given(seed=st.integers(0, 10**6), counted=st.booleans(), every=st.sampled_from([None, None, 0.7]))
def test_live_decisions_are_those_of_predict_on_the_recording(decoder, tmp_path_factory, seed, counted, every):
    path, signals = tmp_path_factory.mktemp("run") / "run.csv", RAW.ch_names + (["Counter"] if counted else [])
    lines, _ = run(decoder, over_a_bad_link(np.random.default_rng(seed), counted), every, record=path, signals=signals)
    assert len(lines) > 5
    check(sorted(lines, key=lambda line: line["onset"]), decoder.predict(path, every))


@pytest.mark.filterwarnings("ignore::nasion.NasionWarning")
def test_a_recording_that_begins_at_a_restart_gives_the_same_too(decoder, tmp_path):
    source = ClockedSource(raw := ScriptedSource(chunks(stamps=in_bursts(12), markers=[]), RAW.ch_names))
    for _ in range(21):
        source.read()
    for at in (106.3001, 111.0, 117.77):
        source.mark(at, "left")
    assert source.restart().raw.markers == []
    feeder, recorder = Feeder(decoder.stream(), decoder, source), Recorder(tmp_path / "r.csv", source)
    fed = [
        found for chunk in read_chunks(source, recorder, None, lambda: not raw.chunks) for found in feeder.add(chunk)
    ]
    recorder.close()
    assert len(fed) == recorder.events["left"] == 3
    check([vars(decision) for decision in fed], decoder.predict(tmp_path / "r.csv"))


@pytest.mark.filterwarnings("ignore::nasion.NasionWarning")
def test_a_selector_selects_the_same_from_its_recording_and_says_when_no_cue_comes(tmp_path):
    keys = list("ABCDEF")
    runs = [simulate_speller(keys, keys, 1, run, columns=3, n_flashes=30, strength=3) for run in (1, 2, 3)]
    speller, raw = nasion.train(nasion.Study(runs[:2], **speller_tables(keys, 3)), "xdawn"), runs[2]
    stamps = 100 + np.arange(raw.n_times) // 12 * 12 / 256 + 11 / 256
    markers = [(100.001 + note["onset"], note["description"]) for note in raw.annotations]
    parts = chunks(raw.get_data() * 1e6, stamps, markers)
    for lost in parts[70:74]:
        lost.samples, lost.times = lost.samples[:, :0], lost.times[:0]
    source = ClockedSource(scripted := ScriptedSource(parts, raw.ch_names))
    live, recorder = LiveSelector(speller, source, None, False), Recorder(tmp_path / "r.csv", source)
    read = read_chunks(source, recorder, None, lambda: not scripted.chunks)
    lines = [line for chunk in read for line in live.add(chunk)] + live.finish()
    recorder.close()
    replayed = speller.select(tmp_path / "r.csv")
    assert [line["selected"] or "" for line in lines] == replayed["selected"].fillna("").tolist()
    assert_allclose(
        [(line["seconds"], line["confidence"]) for line in lines], replayed[["seconds", "confidence"]], 1e-4
    )
    assert sum(line["selected"] == key for line, key in zip(lines, keys, strict=True)) >= 5

    flashes = [marker for marker in markers if "cue" not in marker[1]]
    source = ClockedSource(ScriptedSource(chunks(raw.get_data() * 1e6, stamps, flashes), raw.ch_names))
    live = LiveSelector(speller, source, None, False)
    with pytest.warns(nasion.NasionWarning, match='came, but the decoder waits for "cue/A"'):
        assert not any(live.add(source.read()) for _ in range(8 * 9))


def test_a_record_reads_back_whole_without_being_closed(tmp_path):
    samples = np.vstack([MICROVOLTS + 60_000, RAW.times])
    samples[:, 900] = np.nan
    texts = ['=SUM(1,"2")', "null", "NA", "nan", "None", "0", "# note", "Übung", "a,b;c", "[1]", "1.50", "/muse/x"]
    markers = [(101.0 + place, text) for place, text in enumerate(texts)]
    source = ClockedSource(raw := ScriptedSource(chunks(samples, markers=markers), [*RAW.ch_names, "X"]))
    recorder = Recorder(tmp_path / "r.csv", source)
    list(read_chunks(source, recorder, None, lambda: not raw.chunks))
    recording = read_recording(tmp_path / "r.csv")
    recorder.close()
    assert_allclose(recording.data * 1e6, samples[:8], atol=1e-6)
    assert [event[:2] for event in recording.events] == [(256 * (1 + place), text) for place, text in enumerate(texts)]
    assert recording.channels == RAW.ch_names and ",\"'=SUM" in (tmp_path / "r.csv").read_text()


@pytest.mark.parametrize("codes", [["null"], ["nan"], ["0", "1"], ["true", "false"], ["1", "2.50"]])
def test_markers_that_all_look_like_numbers_or_blanks_stay_as_they_are(tmp_path, codes):
    markers = [(101.0 + place, code) for place, code in enumerate(codes)]
    run(None, chunks(markers=markers)[:40], record=tmp_path / "r.csv")
    assert [event.code for event in read_recording(tmp_path / "r.csv").events] == codes


def test_a_marker_on_a_stream_and_in_a_trigger_channel_counts_once(decoder, tmp_path):
    trigger = np.zeros(RAW.n_times)
    trigger[[261, 287, 1024, 1025, 1026]] = 1, 1, 2, 2, 2
    parts = chunks(np.vstack([MICROVOLTS, trigger]), markers=[(101.0, "1"), (101.1, "1"), (106.0, "1")])
    run(None, parts, record=tmp_path / "r.csv", signals=[*RAW.ch_names, "Markers"])
    events = read_recording(tmp_path / "r.csv").events
    assert [event.code for event in events] == ["1", "1", "2", "1"] and events[2].sample == 1024


@pytest.mark.filterwarnings("ignore::nasion.NasionWarning")
@pytest.mark.parametrize(
    ("labels", "names", "eeg"),
    [
        (["", "", ""], ["c3", "Cz", "C4"], ["C3", "Cz", "C4"]),
        (["", "", "", ""], ["C3", "C4"], ["C3", "C4"]),
        (["", "", "", ""], ["-", "C3", "C4", "Trigger"], ["C3", "C4"]),
        (["Counter", "1", "2"], ["C3", "C4"], ["C3", "C4"]),
        (["AUX1", "AUX2"], ["C3", "C4"], ["C3", "C4"]),
        (["TP9", "TP10", "Right AUX"], ["TP9", "TP10", "POz"], ["TP9", "TP10", "POz"]),
    ],
)
def test_channel_names_settle_what_is_eeg(labels, names, eeg):
    source = ClockedSource(ScriptedSource([], labels), channel_names=names)
    assert [source.signals[row] for row in source.eeg] == eeg


@pytest.mark.parametrize(
    ("labels", "names"), [(["AUX1"], []), (["C3", "Cz", "C4"], ["C3", "C4"]), ([""], ["C3", "C4"])]
)
def test_channel_names_that_are_lacking_or_do_not_fit_are_said(labels, names):
    with pytest.raises(nasion.InputError, match="--channel-names"):
        ClockedSource(ScriptedSource([], labels), channel_names=names)
