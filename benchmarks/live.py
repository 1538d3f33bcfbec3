"""The time from a window's last sample to its decision, and memory over an hour of samples. Simulated EEG."""

import time
import warnings
from collections.abc import Iterator

import numpy as np
import psutil

import nasion
from benchmarks.harness import Row, call, result
from nasion.methods.table import entries
from nasion.paradigms import PARADIGMS
from nasion.simulate.studies import simulate, study_keys

_CHUNK = 8  # samples, at 256 Hz
_DECISIONS = 1000


def _is_network(paradigm: str, name: str) -> bool:
    return "patience" in entries(paradigm)[name].load()().get_params()


def measure(paradigm: str, name: str) -> dict[str, float]:
    warnings.simplefilter("ignore", nasion.NasionWarning)
    options = {name: {"epochs": 1}} if _is_network(paradigm, name) else {}  # training does not change the cost
    decoder = nasion.train(
        nasion.Study([simulate(paradigm, 1, run) for run in (1, 2)], **study_keys(paradigm), options=options), name
    )
    signal, code = simulate(paradigm, 1, 3).get_data(), decoder.classes[0]
    signal = signal[:, : signal.shape[1] // 256 * 256]
    stream, times, peaks, count = decoder.stream(None if decoder.model.locked else 0.25), [], [], 0
    while count < 3600 * 256 * (name == "auto") or len(times) < _DECISIONS:
        size = _CHUNK if len(times) < _DECISIONS else 256
        if count % 64 == 0 or size > _CHUNK:
            stream.mark(count / 256, code)
        chunk = np.take(signal, range(count, count + size), axis=1, mode="wrap")
        began = time.perf_counter()
        if stream.push(chunk, (count + np.arange(size)) / 256) and size == _CHUNK:
            times.append(time.perf_counter() - began)
        count += size
        if count > 600 * 256:
            peaks = [*peaks[:1], psutil.Process().memory_info().rss / 1e6]
    median, p99 = 1000 * np.quantile(times, [0.5, 0.99])
    return {"median": median, "p99": p99, "growth": peaks[-1] - peaks[0] if peaks else np.nan}


def rows() -> Iterator[Row]:
    for paradigm in PARADIGMS:
        for name in entries(paradigm):
            if name == "auto" or _is_network(paradigm, name):
                found = result(call(measure, paradigm, name))
                growth = f"{found['growth']:+.1f} MB" if name == "auto" else ""
                times = {key: f"{found[key]:.2f} ms" for key in ("median", "p99")}
                yield {"paradigm": paradigm, "method": name} | times | {"memory, minute 10 to 60": growth}
