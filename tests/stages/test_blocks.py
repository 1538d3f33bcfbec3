import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nasion
from nasion.io import mne_objects
from nasion.io.reading import read_recording
from nasion.simulate.studies import simulate
from nasion.stages import blocks
from nasion.stages.needs import Needs
from nasion.stages.stream import StreamStage


@pytest.mark.parametrize("seed", range(5))
def test_blocks_hold_each_window_as_the_whole_filtered_signal_does(seed, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_VALUES", 200)
    rng, past, size = np.random.default_rng(seed), 7, 30
    signal, breaks = rng.normal(0, 1e-5, (2, 2000)), np.array([100, 555, 1400])
    signal[0, 900:905] = np.nan
    starts = np.clip(
        np.sort(rng.integers(0, 2000, 40)) + rng.integers(-150, 150, 40), 0, 2000 - size
    )  # nearly in order
    stages = [StreamStage([("a",), ("b",)], 100.0, Needs(), []) for _ in range(2)]
    whole, seen = stages[0].push(signal, breaks), []
    for rows, held, origin in blocks.filtered_blocks(stages[1], signal, breaks, starts, past, size):
        for start in starts[rows]:
            first = max(start - past, 0)
            assert_array_equal(held[:, first - origin : start + size - origin], whole[:, first : start + size])
            seen.append(start)
    assert seen == starts.tolist()


def test_a_large_single_precision_file_is_held_in_half_the_memory(tmp_path, monkeypatch):
    simulate("motor", 1, 1, n_trials=4).save(path := tmp_path / "run_raw.fif", verbose="error")
    monkeypatch.setattr(mne_objects, "_LARGE", 1 << 15)
    assert read_recording(path).data.dtype == np.float32
    assert_allclose(nasion.read(path).get_data(), mne.io.read_raw(path, verbose="error").get_data(), rtol=1e-7)
