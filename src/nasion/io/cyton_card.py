"""What a Cyton writes to its SD card: a line of hexadecimal numbers for each sample."""

import re
from pathlib import Path

import numpy as np

from nasion.devices.signals import describe
from nasion.devices.table import DEVICES
from nasion.errors import counted
from nasion.io.capture import Capture, to_recording, with_options
from nasion.io.limits import check_memory
from nasion.io.options import ReadOptions
from nasion.io.recording import Recording
from nasion.io.timing import Timing

# Some letter must show, since a table of decimal numbers could have the same shape.
SIGNATURE = rb"(?=.*(?:%ST|,\d*[A-F]))(?:.*[\r\n\0])?(?:[0-9A-F]{2}(?:,[0-9A-F]{6}){8}[0-9A-F, ]*[\r\n]+){2}"

_MICROVOLTS = 4.5e6 / 24 / (2**23 - 1)  # of one count: the ADS1299's reference, at the Cyton's default gain
_RATE = 250.0  # also with a Daisy, whose samples are only averaged in pairs for the radio
_RESTART = re.compile(rb"%ST(?:ART|OP) AT\s+[0-9A-F]{8}")


def read_card(path: Path, options: ReadOptions) -> Recording:
    check_memory(path.stat().st_size // 7)
    content = path.read_bytes().partition(b"%Total")[0].replace(b"\0", b"").rstrip(b"\xff")
    daisy = re.search(rb"(,[0-9A-F]{6}){16}", content[:4096])
    n_channels = 16 if daisy else 8
    # The accelerometer's three values follow on some lines.
    line = re.compile(rb"(?<![^\r\n])([0-9A-F]{2}(?:,[0-9A-F]{6}){%d})(?![0-9A-F])" % n_channels)
    parts = _RESTART.split(content)
    stretches = [line.findall(part) for part in parts]
    digits = b"".join(b"".join(lines) for lines in stretches).replace(b",", b"")
    rows = np.frombuffer(bytes.fromhex(digits.decode()), np.uint8).reshape(-1, 1 + 3 * n_channels)
    high, middle, low = (rows[:, first::3].T for first in (1, 2, 3))
    counts = high.view(np.int8).astype(np.int32) << 16 | middle.astype(np.int32) << 8 | low
    edges = np.unique(np.cumsum([len(lines) for lines in stretches]))
    labels = ["Sample Index", *(f"EEG{number + 1}" for number in range(n_channels))]
    signals = with_options(describe(labels, units=["uV"] * len(labels), device=DEVICES["cyton"]), options)
    sfreq = options.sfreq if isinstance(options.sfreq, float) else _RATE
    timing = Timing(sfreq, breaks=edges[(edges > 0) & (edges < len(rows))])

    def eeg(wanted: list[int]) -> np.ndarray:
        return counts[np.array(wanted) - 1] * _MICROVOLTS

    recording = to_recording(Capture("OpenBCI SD card", signals, eeg, lambda _: rows[:, 0].astype(float), timing))
    if damaged := sum(b"," in text for part in parts for text in part.split()) - len(rows):
        recording.note("skipped-lines", f"left out {counted(damaged, 'damaged or cut-short line')}.")
    return recording
