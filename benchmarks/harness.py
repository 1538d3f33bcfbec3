"""Runs code in nasion's environment or in the peers' own, on one thread, and measures it."""

import csv
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
Row = dict[str, str]

_RELEASE = "08db663"
_PEERS = ROOT / ".venv-peers"
_PEER_PACKAGES = ("braindecode", "meegkit", "moabb", "pyriemann")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of resident memory
    output: str
    cpu_seconds: float  # which other work on the machine hardly changes


def data() -> Path:
    if not os.environ.get("NASION_DATA"):
        sys.exit("Set NASION_DATA to the folder of real recordings.")
    return Path(os.environ["NASION_DATA"]).resolve()


@cache
def peer_python() -> str:
    python = str(_PEERS / "bin/python")
    if not (_PEERS / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", _PEERS], check=True)
        subprocess.run([python, ROOT / "tools/install_torch.py"], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *_PEER_PACKAGES], check=True)
        # braindecode imports torchaudio, whose compiled part does not load beside a CPU build of torch.
        for library in _PEERS.glob("lib/*/site-packages/torchaudio/lib/*.so"):
            library.rename(library.with_suffix(".unused"))
        (_PEERS / "ready").touch()
    return python


@cache
def release() -> Path:
    """The source of release 0.1, from the repository's history."""
    folder = ROOT / "out/release"
    if not (folder / "src").exists():
        archive = subprocess.run(["git", "archive", _RELEASE, "src"], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder / "src"


def cost(*command: object, source: Path | None = None) -> Cost:
    """``source`` is where another version of nasion lies."""
    environment = os.environ | _ONE_THREAD | ({"PYTHONPATH": str(source)} if source else {})
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen([*map(str, command)], cwd=ROOT, env=environment, stdout=output, stderr=errors)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            sys.exit(f"{command} failed:\n{errors.read()}")
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return Cost(seconds, megabytes, output.read(), usage.ru_utime + usage.ru_stime)


def call(function: Callable[..., Any], *arguments: Any, peer: bool = False) -> Cost:
    """A function of this package in a fresh process; its result is the last line of the output, as JSON."""
    code = (
        f"import json; from {function.__module__} import {function.__name__} as f; print(json.dumps(f(*{arguments!r})))"
    )
    return cost(peer_python() if peer else sys.executable, "-c", code)


def result(measured: Cost) -> Any:
    return json.loads(measured.output.splitlines()[-1])


def evaluate(study: Path, *options: object, out: Path | None = None) -> Cost:
    """The whole command, by default into a new folder."""
    with tempfile.TemporaryDirectory() as folder:
        return cost(sys.executable, "-m", "nasion", "evaluate", study, "--out", out or folder, *options)


def scored(study: Path, *options: object, source: Path | None = None) -> tuple[Cost, float]:
    """The whole command in one process, and its mean score."""
    with tempfile.TemporaryDirectory() as out:
        spent = cost(
            sys.executable, "-m", "nasion", "evaluate", study, "--out", out, "--jobs", 1, *options, source=source
        )
        rows = csv.DictReader(Path(out, "scores.csv").read_text(encoding="utf-8").splitlines())
        return spent, mean(float(row["score"]) for row in rows)


def script(function: Callable[[str], float], folder: Path, peer: bool = False) -> tuple[Cost, float]:
    """As ``scored``, for a peer's script."""
    spent = call(function, str(folder), peer=peer)
    return spent, result(spent)


def side_by_side(work: str, beside: str, ours: tuple[Cost, float], theirs: tuple[Cost, float]) -> Row:
    (own, own_score), (other, other_score) = ours, theirs
    return compared(work, beside, own.cpu_seconds, other.cpu_seconds) | {
        "scores": f"{own_score:.3f}; {other_score:.3f}",
        "peak memory": f"{own.megabytes:,.0f}; {other.megabytes:,.0f} MB",
    }


def timed(work: Callable[[], Any], repeats: int) -> float:
    """The median CPU time of some runs, after one that warms up."""
    times = []
    for _ in range(repeats + 1):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return median(times[1:])


def compared(work: str, beside: str, ours: float, theirs: float) -> Row:
    def spelt(seconds: float) -> str:
        return f"{seconds:.1f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"

    return {
        "work": work,
        "beside": beside,
        "nasion": spelt(ours),
        "theirs": spelt(theirs),
        "times faster": f"{theirs / ours:.2f}",
    }


def print_table(title: str, rows: Iterable[Row]) -> None:
    """As Markdown, each row as soon as it is known."""
    for number, row in enumerate(rows):
        if not number:
            print(f"\n## {title}\n\n| {' | '.join(row)} |\n|{'---|' * len(row)}")
        print(f"| {' | '.join(row.values())} |", flush=True)
