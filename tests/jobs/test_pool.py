import os
import threading
import time
from contextlib import contextmanager

import pytest

from nasion import NasionWarning
from nasion.jobs import pool as pools
from nasion.jobs.pool import open_pool


@contextmanager
def started_pool():
    with open_pool(2) as pool:
        while os.getpid() in dict(pool(lambda _: time.sleep(0.05) or os.getpid(), "ab")).values():
            pass
        yield pool


def test_jobs_run_here_until_a_worker_has_started(tmp_path, monkeypatch):
    (tmp_path / "endless.py").write_text("import time; time.sleep(1000)")
    monkeypatch.syspath_prepend(tmp_path)
    with open_pool(2, preload="endless") as pool:
        assert dict(pool(lambda _: os.getpid(), "ab")) == {0: os.getpid(), 1: os.getpid()}


def test_more_workers_start_when_there_are_jobs_for_them(monkeypatch):
    monkeypatch.setattr(pools, "_FIRST_WORKERS", 1)
    with open_pool(2) as pool:
        assert dict(pool(lambda _: os.getpid(), ["alone"])) == {0: os.getpid()}
        results = dict(pool(lambda number: (number**2, os.getpid()), range(6)))
    assert [results[index][0] for index in range(6)] == [0, 1, 4, 9, 16, 25]
    assert os.getpid() not in {process for _, process in results.values()}


def test_a_workers_exception_is_raised_with_its_traceback():
    def invert(number):
        return 1 / number

    with started_pool() as pool, pytest.raises(ZeroDivisionError) as raised:
        list(pool(invert, [1, 0, 2]))
    assert "in invert" in str(raised.value.__cause__)


def test_a_dead_worker_loses_no_job_and_none_is_given_twice():
    parent = os.getpid()

    def double(number):
        return os._exit(1) if number == 3 and os.getpid() != parent else 2 * number

    with started_pool() as pool, pytest.warns(NasionWarning, match="worker died.*jobs = 1"):
        assert sorted(pool(double, range(6))) == [(number, 2 * number) for number in range(6)]


def test_a_job_that_cannot_be_sent_runs_here():
    with started_pool() as pool:
        here = dict(pool(lambda _: os.getpid(), ["plain", threading.Lock()]))
    assert here[1] == os.getpid() != here[0]
