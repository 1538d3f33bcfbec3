"""Storing, resuming and sharing out jobs."""

import errno
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from pandas.testing import assert_frame_equal

from nasion import InputError, Study
from nasion.evaluation import validator
from nasion.methods import CSP, Tangent
from nasion.simulate.studies import simulate, write_study
from tests.support import evaluate

SLOW = ["--methods", "eegnet", "--set", "options.eegnet.epochs=12"]


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "data", "motor", n_subjects=2, n_runs=3, n_trials=12)


@pytest.fixture
def fitted(monkeypatch):
    """The class of each method that is really fitted."""
    names, run_fold = [], validator.run_fold
    monkeypatch.setattr(validator, "run_fold", lambda job: names.append(type(job.method).__name__) or run_fold(job))
    return names


def start(study, out, *more):
    command = [sys.executable, "-m", "nasion", "evaluate", study, "--out", out, *SLOW, *more]
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job would pass on "ignore"
    try:
        return subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, start_new_session=True
        )
    finally:
        signal.signal(signal.SIGINT, before)


def wait_for_a_job(out):
    deadline = time.monotonic() + 120
    while not list(out.glob(".cache/jobs/*.npz")) and time.monotonic() < deadline:
        time.sleep(0.01)


def expected(study):
    return evaluate(Study.load(study, {"options.eegnet.epochs": 12}), ["eegnet"], out=study.parent / "expected")


def same_as_expected(study, out):
    return (out / "predictions.csv").read_bytes() == (study.parent / "expected/predictions.csv").read_bytes()


def test_only_what_changed_is_computed(study, tmp_path, fitted):
    first = evaluate(study, ["csp"], out=tmp_path)
    assert_frame_equal(evaluate(study, ["csp"], out=tmp_path).predictions, first.predictions)
    evaluate(study, ["csp", "tangent"], out=tmp_path)
    assert fitted == ["CSP"] * 6 + ["Tangent"] * 6
    for change, count in (({"options.csp.prior": "training"}, 6), ({"window": [1, 3]}, 6), ({"seed": 1}, 6), ({}, 0)):
        fitted.clear()
        evaluate(Study.load(study, change), ["csp"], out=tmp_path)
        assert len(fitted) == count
    simulate("motor", 2, 9, n_trials=12).save(
        study.with_name("simulated2_run1_raw.fif"), overwrite=True, verbose="error"
    )
    evaluate(study, ["csp"], out=tmp_path)
    assert len(fitted) == 3


def test_damaged_entries_and_a_full_disk_cost_only_time(study, tmp_path, monkeypatch):
    first = evaluate(study, ["csp"], out=tmp_path)
    scores = (tmp_path / "scores.csv").read_bytes()
    for path in tmp_path.glob(".cache/jobs/*"):
        path.write_bytes(path.read_bytes()[:200])

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr("numpy.savez", full)
        evaluate(study, ["csp"], out=tmp_path)
    assert (tmp_path / "scores.csv").read_bytes() == scores and not list(tmp_path.rglob("*.part"))
    assert_frame_equal(evaluate(study, ["csp"], out=tmp_path).predictions, first.predictions)


def test_one_failing_method_loses_no_other(study, tmp_path, monkeypatch, cli):
    monkeypatch.setattr(Tangent, "_fit", lambda *_: 1 / 0)
    status, _, messages = cli("evaluate", study, "--methods", "tangent,csp", "--out", tmp_path, "--jobs", 1)
    assert status == 1 and "tangent failed: ZeroDivisionError" in messages and "test_jobs.py, line" in messages
    assert list(json.loads((tmp_path / "run.json").read_text())["methods"]) == ["csp"]
    monkeypatch.setattr(CSP, "_fit", lambda *_: 1 / 0)
    assert cli("evaluate", study, "--methods", "csp", "--out", tmp_path / "other", "--jobs", 1)[0] == 1


def test_an_unsuited_method_is_skipped_under_all_and_warns_by_name(tmp_path, monkeypatch):
    from nasion.methods import ssvep

    monkeypatch.setattr(ssvep, "METHODS", {name: ssvep.METHODS[name] for name in ("cca", "etrca")})
    study = Study.load(write_study(tmp_path, "ssvep", 1, 2, strength=2), {"frequencies.9Hz": 11.25})
    everything, named = evaluate(study, "all"), evaluate(study, ["cca"])
    assert everything.scores["method"].tolist() == ["etrca"]
    assert "skipped-method" in {warning["code"] for warning in everything.warnings}
    assert "unsuited-method" in {warning["code"] for warning in named.warnings}


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_a_stopped_or_killed_run_goes_on_and_two_runs_share_a_folder(study, tmp_path):
    expected(study)
    with start(study, tmp_path / "out", "--jobs", "2") as run:
        wait_for_a_job(tmp_path / "out")
        os.killpg(run.pid, signal.SIGINT)
        messages = run.communicate()[1]
        assert run.returncode == 130 and "Stopped." in messages and "Traceback" not in messages
    with start(study, tmp_path / "killed", "--jobs", "1") as run:
        wait_for_a_job(tmp_path / "killed")
        run.kill()
    with (
        start(study, tmp_path / "killed", "--jobs", "2") as one,
        start(study, tmp_path / "killed", "--jobs", "1") as two,
    ):
        assert (one.wait(), two.wait()) == (0, 0)
    assert same_as_expected(study, tmp_path / "killed") and not list(tmp_path.glob("*/.cache/scratch-*"))


def test_a_cluster_that_loses_a_worker_gives_the_local_results(sockets, study, tmp_path):
    from distributed import Client

    expected(study)
    dask, address = [sys.executable, "-m", "dask"], "tcp://127.0.0.1:18786"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "18786", *local], **quiet)]
    processes += [
        subprocess.Popen([*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local], **quiet) for _ in "ab"
    ]
    try:
        with Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        with start(study, tmp_path / "out", "--cluster", address) as run:
            wait_for_a_job(tmp_path / "out")
            processes[1].kill()
            assert run.wait() == 0, run.stderr.read()
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert same_as_expected(study, tmp_path / "out")
