"""Time against the number of simulated subjects: each on their own, and a fold that tests one as a new person."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, call, result, scored

_COUNTS = (10, 30, 100)


def write(folder: str) -> None:
    from nasion.simulate.studies import write_study

    write_study(Path(folder), "motor", n_subjects=max(_COUNTS))


def fold_seconds(paradigm: str) -> list[float]:
    """For each count, the CPU time of a fit on all subjects but one, after an earlier fold as in an evaluation."""
    from nasion.methods.sharing import forgetting, sharing
    from tests.support import cut, simulated_study

    small = {"lasts": 10.0, "every": 11.0} if paradigm == "attention" else {}
    windows, times = cut(simulated_study(paradigm, max(_COUNTS), 1, **small), "auto"), []
    for count in _COUNTS:
        folds = []
        with forgetting(), sharing():
            for tested in range(4):
                rows, began = (windows.sources < count) & (windows.sources != tested), time.process_time()
                windows.method.fit(windows.X[rows], windows.y[rows], windows.sources[rows])
                folds.append(time.process_time() - began)
        times.append(float(np.median(folds[1:])))
    return times


def new_person_rows() -> Iterator[Row]:
    for paradigm in ("motor", "attention"):
        times = zip(_COUNTS, result(call(fold_seconds, paradigm)), strict=True)
        yield {"work": f"{paradigm} auto, a fold by subject"} | {
            f"{count} subjects": f"{spent:.2f} s" for count, spent in times
        }


def rows() -> Iterator[Row]:
    yield from new_person_rows()
    with tempfile.TemporaryDirectory() as folder:
        call(write, folder)
        costs = {count: scored(Path(folder), f"--set=subjects={list(range(1, count + 1))}")[0] for count in _COUNTS}
    cells = {
        f"{count} subjects": f"{spent.cpu_seconds:.1f} s, {spent.megabytes:.0f} MB" for count, spent in costs.items()
    }
    yield {"work": "motor auto by run, the whole command"} | cells
