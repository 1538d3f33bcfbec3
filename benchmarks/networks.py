"""One training step of each network, beside braindecode's and beside the same layers written plainly."""

from collections.abc import Iterator
from importlib import import_module
from statistics import median

import torch

from benchmarks.harness import Row, call, compared, result, timed

_IN_BRAINDECODE = {"eegnet": "EEGNet", "shallowconvnet": "ShallowFBCSPNet", "deepconvnet": "Deep4Net"}


def _step_seconds(module: torch.nn.Module, batch: torch.Tensor) -> float:
    optimizer, labels = torch.optim.Adam(module.parameters()), torch.arange(len(batch)) % 2

    def step() -> None:
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(module.train()(batch), labels).backward()
        optimizer.step()

    return timed(step, 21)


def _in_turns(ours: torch.nn.Module, plain: torch.nn.Module, batch: torch.Tensor) -> list[float]:
    """So that a machine whose speed drifts favours neither."""
    rounds = [[_step_seconds(module, batch) for module in (ours, plain)] for _ in range(5)]
    return [median(times) for times in zip(*rounds, strict=True)]


def ours_and_plain() -> dict[str, tuple[float, float, str]]:
    return {
        name.lower(): (*_in_turns(ours, plain, batch), " x ".join(map(str, batch.shape)))
        for paradigm in ("erp", "motor", "attention", "emotion")
        for name, (ours, plain, batch) in import_module(f"tests.methods.{paradigm}.plain").pairs().items()
    }


def braindecode() -> dict[str, float]:
    from braindecode import models

    # Left to itself, Deep4Net shrinks its kernels to fit 128 samples, and ShallowFBCSPNet keeps those for 250 Hz.
    shallow = {"filter_time_length": 13, "pool_time_length": 38, "pool_time_stride": 8}
    deep = {"filter_time_length": 5, "pool_time_length": 2, "pool_time_stride": 2} | {
        f"filter_length_{n}": 5 for n in (2, 3, 4)
    }
    sizes = {"eegnet": {}, "shallowconvnet": shallow, "deepconvnet": deep}
    return {
        name: _step_seconds(
            getattr(models, kind)(n_chans=60, n_outputs=2, n_times=128, **sizes[name]), torch.randn(64, 60, 128)
        )
        for name, kind in _IN_BRAINDECODE.items()
    }


def rows() -> Iterator[Row]:
    measured = result(call(ours_and_plain))
    for name, theirs in result(call(braindecode, peer=True)).items():
        yield compared(f"{name}, a step at {measured[name][2]}", "braindecode", measured[name][0], theirs)
    for name, (ours, plain, shape) in measured.items():
        if name not in _IN_BRAINDECODE:
            yield compared(f"{name}, a step at {shape}", "plain torch", ours, plain)
