"""Real LSL streams between processes, and BrainFlow's own boards."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import nasion
from nasion.io.reading import read_recording
from nasion.live.lsl import lsl, open_outlet
from nasion.live.source import now
from nasion.simulate.attempts import simulate_speller, speller_tables
from nasion.simulate.studies import simulate
from tests.mock_devices import unique
from tests.support import simulated_study

pytestmark = pytest.mark.usefixtures("sockets")


@contextmanager
def started(*arguments):
    command = [sys.executable, "-m", "nasion", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(params=["simulated", "p300-muse"])
def case(request, tmp_path):
    """A study to train on, and a later run."""
    if request.param == "simulated":
        simulate("erp", 1, 3, n_trials=100).save(tmp_path / "run_raw.fif", verbose="error")
        return simulated_study("erp"), tmp_path / "run_raw.fif"
    folder = request.getfixturevalue("data") / "p300-muse"
    return nasion.Study.load(
        folder / "study.toml", {"subjects": 1, "runs": [1, 2, 3, 4, 5]}
    ), folder / "subject1/run6.csv"


def test_live_makes_publishes_and_records_predicts_decisions(case, tmp_path):
    (study, run), name, path = case, unique(), tmp_path / "me.nasion"
    nasion.train(study, "xdawn").save(path)
    expected, seconds = nasion.load(path).predict(run), read_recording(run).n_samples / 256
    options = [
        "--json",
        "--seconds",
        seconds,
        "--wait",
        90,
        "--publish",
        f"{name}-out",
        "--record",
        tmp_path / "kept.csv",
    ]
    osc = socket.socket(type=socket.SOCK_DGRAM)
    osc.bind(("127.0.0.1", 0))
    options += ["--osc", f"127.0.0.1:{osc.getsockname()[1]}", "--websocket", 0]
    with osc, started("live", path, "--stream", name, *options) as live:
        listener = lsl().StreamInlet(lsl().resolve_streams(90, name=f"{name}-out")[0])
        listener.open_stream(90)
        with started("replay", run, "--name", name, "--speed", 20):
            published = listener.pull_sample(90)[0]
            printed, messages = live.communicate(timeout=120)
        assert live.returncode == 0 and printed, messages
        osc.settimeout(10)
        assert osc.recv(999).startswith(b"/nasion/probability/nontarget")
    assert f"and {len(read_recording(tmp_path / 'kept.csv').events)} events" in messages
    assert "ws://127.0.0.1:" in messages and ".cpp" not in messages
    lines = [json.loads(line) for line in printed.splitlines()]
    assert [line["predicted"] for line in lines] == expected["predicted"].tolist()
    assert_allclose(
        [(line["onset"], line["probabilities"]["target"]) for line in lines], expected[["onset", "p_target"]], atol=1e-5
    )
    assert json.loads(published[0]) == lines[0]
    assert_allclose(nasion.load(path).predict(tmp_path / "kept.csv")["p_target"], expected["p_target"], atol=1e-5)


def test_ones_own_model_runs_live_from_python():
    model = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    decoder, raw = (
        nasion.train(simulated_study("motor", keys={"length": 1}), model),
        simulate("motor", 1, 3, n_trials=2),
    )
    name, signal = unique(), raw.get_data()[:, : 6 * 256]
    eeg = open_outlet(name, "EEG", 256.0, raw.ch_names)
    decisions = nasion.live(decoder, name, every=0.5, markers="", seconds=6, wait=60)
    eeg.push_chunk(np.ascontiguousarray(signal.T * 1e6), (start := now() - 6) + raw.times[: 6 * 256])
    expected = decoder.predict(raw, every=0.5)[:11]
    got = [(decision.onset - start, decision.probabilities["left"]) for decision in decisions]
    assert_allclose(got, expected[["onset", "p_left"]], atol=1e-5)
    with pytest.raises(nasion.InputError, match="Give stream= or board=, not both"):
        nasion.live(decoder, name, "synthetic")


@pytest.mark.parametrize(
    "imports", ["from nasion import live", "import nasion.live.source; from nasion import live", "from nasion import *"]
)
def test_live_is_a_function_and_a_package_in_any_order(imports):
    code = f"{imports}\nimport nasion.live.source\nassert callable(live) and live is nasion.live and live.source.Chunk"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_there_is_a_clock_without_the_live_extra():
    code = "import sys; sys.modules['mne_lsl'] = None; from nasion.live.source import now; assert now() <= now()"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_a_board_is_recorded_whole_through_a_kill_and_then_decoded(tmp_path):
    path = tmp_path / "board.csv"
    with started("record", "--board", "synthetic", "--out", path) as record:
        while record.poll() is None and not (path.exists() and path.read_bytes().count(b"\n") > 600):
            time.sleep(0.1)
        record.send_signal(signal.SIGKILL)
        assert record.wait() == -signal.SIGKILL, record.stderr.read()
    recording = read_recording(path)
    assert recording.channels[:3] == ["Fz", "C3", "Cz"] and recording.sfreq == 250
    assert recording.n_samples == sum(line.endswith(",") for line in path.read_text().splitlines()) > 590
    nasion.train(simulated_study("motor", keys={"channels": ["C3", "C4"], "length": 1}), "csp").save(tmp_path / "me")
    with started(
        "live", tmp_path / "me", "--board", "synthetic", "--every", 0.5, "--seconds", 4, "--json", "--publish", ""
    ) as live:
        printed, messages = live.communicate(timeout=90)
    assert live.returncode == 0 and len(printed.splitlines()) >= 2, messages


def test_live_selects_and_learns_as_predict_does_and_saves_what_it_learnt(tmp_path):
    keys, name, run, path = list("ABCD"), unique(), tmp_path / "run_raw.fif", tmp_path / "me.nasion"
    calibration = simulate_speller(keys, "ABCD", n_flashes=32, strength=3)
    nasion.train(nasion.Study(calibration, **speller_tables(keys)), "toeplitz-lda").save(path)
    simulate_speller(keys, ["D", "none", "A", "B"], run=2, n_flashes=32, strength=3).save(run, verbose="error")
    expected, seconds = nasion.load(path).select(run, learn=True), read_recording(run).n_samples / 256
    options = ["--select", "--learn", "--save", tmp_path / "learnt", "--json", "--seconds", seconds, "--wait", 90]
    with (
        started("live", path, "--stream", name, "--publish", "", *options) as live,
        started("replay", run, "--name", name, "--speed", 20),
    ):
        printed, messages = live.communicate(timeout=120)
    assert live.returncode == 0, messages
    lines = [json.loads(line) for line in printed.splitlines()]
    assert [line["selected"] or "" for line in lines] == expected["selected"].tolist() == ["D", "", "A", "B"]
    assert_allclose([[line["seconds"], line["confidence"]] for line in lines], expected.iloc[:, 2:], atol=1e-4)
    assert nasion.load(tmp_path / "learnt").model.selecting.calibration.n_targets[1] == 3 * 8
