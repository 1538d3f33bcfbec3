"""What MNE does not tell of an EDF, BDF or GDF file: whether it is whole, its units, and its pauses."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nasion.devices.codes import spell
from nasion.errors import InputError
from nasion.io.events import Event

_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_TIMED_TEXT = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)\x00")


@dataclass(frozen=True)
class EdfHeader:
    labels: list[str]
    units: list[str]
    steps: list[float]  # between two values of each signal
    widths: list[int]  # bytes of each signal in a record
    n_records: int
    record_seconds: float
    discontinuous: bool


def read_header(path: Path) -> EdfHeader:
    with path.open("rb") as file:
        fixed = file.read(256)
        try:
            claimed, seconds, count = int(fixed[236:244]), float(fixed[244:252]), int(fixed[252:256])
            signals = file.read(256 * max(count, 0)).decode("latin-1")

            def field(offset: int, width: int) -> list[str]:
                return [signals[offset * count + width * row :][:width].strip(" \0") for row in range(count)]

            widths = [int(text) * (3 if fixed[0] == 0xFF else 2) for text in field(216, 8)]
            low, high, lowest, highest = (
                np.array([float(text.replace(",", ".") or 0) for text in field(offset, 8)])
                for offset in (104, 112, 120, 128)
            )
            steps = np.abs(high - low) / np.maximum(np.abs(highest - lowest), 1)
            held = (path.stat().st_size - 256 * (count + 1)) // sum(widths)
        except (ValueError, ZeroDivisionError):
            raise InputError("its EDF header is cut short or damaged. Copy or export the file again.") from None
    if held < max(claimed, 1):
        raise InputError(
            f"is cut short: its header promises {claimed:,} records and it holds {max(held, 0):,}. "
            "Copy or export the file again."
        )
    return EdfHeader(field(0, 16), field(96, 8), steps.tolist(), widths, held, seconds, fixed[195:197] == b"+D")


def gdf_units(path: Path) -> tuple[list[str], list[float]]:
    """The unit of each signal of a GDF file, and the factor by which MNE has scaled it."""
    with path.open("rb") as file:
        fixed = file.read(256)
        count = int.from_bytes(fixed[252:254], "little")
        signals = file.read(256 * count)

    def field(offset: int, width: int) -> list[bytes]:
        return [signals[offset * count + width * row :][:width] for row in range(count)]

    def texts(width: int) -> list[str]:
        return [text.partition(b"\0")[0].decode("latin-1").strip() for text in field(96, width)]

    if float(fixed[4:8]) < 1.9:
        return texts(8), [1e-6 if text.startswith("uV") else 1.0 for text in texts(8)]
    codes = [int.from_bytes(code, "little") for code in field(102, 2)]
    units = [_GDF_UNITS.get(code, text) for code, text in zip(codes, texts(6), strict=True)]
    return units, [{4275: 1e-6, 4274: 1e-3}.get(code, 1.0) for code in codes]


def paused_timeline(path: Path, header: EdfHeader, sfreq: float) -> tuple[np.ndarray, list[Event]]:
    """The breaks and events of an EDF+D file, whose records need not follow each other."""
    edges = np.cumsum([0, *header.widths])
    rows = [row for row, label in enumerate(header.labels) if label.endswith("DF Annotations")]
    began, notes = [], []
    with path.open("rb") as file:
        file.seek(256 * (len(header.labels) + 1))
        for _ in range(header.n_records):
            record = file.read(edges[-1])
            texts = _TIMED_TEXT.findall(b"".join(record[edges[row] : edges[row + 1]] + b"\0" for row in rows))
            began.append(float(texts[0][0]))
            for onset, lasts, words in texts:
                notes += [(float(onset), float(lasts or 0), word) for word in words.split(b"\x14") if word]
    size = round(header.record_seconds * sfreq)
    breaks = size * (np.flatnonzero(np.abs(np.diff(began) - header.record_seconds) > 0.5 / sfreq) + 1)
    events = []
    for onset, lasts, word in sorted(notes):
        number = max(int(np.searchsorted(began, onset + 1e-6)) - 1, 0)
        # An event during a pause lands on the last sample before it, where no window fits.
        within = min(round((onset - began[number]) * sfreq), size - 1)
        events.append(Event(number * size + within, spell(word.decode(errors="replace")), lasts))
    return breaks, events
