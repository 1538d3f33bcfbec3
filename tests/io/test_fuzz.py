"""However a text file is damaged, reading it gives a recording or an InputError."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from nasion import InputError
from tests.io.fuzz import originals, read

pytestmark = pytest.mark.filterwarnings("ignore::nasion.NasionWarning")
LONG = "9" * 5000


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_every_damaged_file_gives_a_result_or_an_input_error():
    command = [sys.executable, "-m", "tests.io.fuzz", "0", "400"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def changed(kind, old, new):
    files = dict(originals()[kind])
    name = list(files)[-1]
    assert old in files[name]
    return files | {name: files[name].replace(old, new, 1)}


@pytest.mark.parametrize(
    ("kind", "old", "new", "cause"),
    [
        ("openvibe", "128Hz", "99999999999999Hz", "sampling rate of 1e\\+14 Hz"),
        ("spreadsheet", "fs: 128", "fs: 99999999", "sampling rate of 1e\\+08 Hz"),
        ("brainvision header", "SamplingInterval", "Sampl" + " " * 50_000, "damaged header"),
        ("study", "50", LONG, "number too long"),
        ("study", "[2, 3]", "[" * 5000, "brackets too deep"),
    ],
    ids=range(5),
)
def test_an_absurd_value_is_refused_by_its_cause(kind, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(changed(kind, old, new))


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("muse-lsl", "1700000000.3906", "1e308"),
        ("mind monitor", "2024-01-01 12:00:00.391", "0001-01-01 00:00:00"),
        ("mind monitor", "Elements", "other"),
        ("openbci", "EXG Channel 7", f"EXG Channel {LONG}"),
        ("events by sample", "left", LONG),
    ],
    ids=range(5),
)
def test_one_absurd_cell_costs_no_sample(kind, old, new):
    whole, damaged = read(originals()[kind]), read(changed(kind, old, new))
    assert damaged.info["sfreq"] == whole.info["sfreq"]
    np.testing.assert_array_equal(damaged.get_data(), whole.get_data())
