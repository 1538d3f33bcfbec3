"""What MNE does not tell of an EDF or BDF file: whether it is whole, its units, and its pauses."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nasion.devices.codes import spell
from nasion.errors import InputError
from nasion.io.events import Event

_TIMED_TEXT = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)\x00")


@dataclass(frozen=True)
class EdfHeader:
    labels: list[str]
    units: list[str]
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
            held = (path.stat().st_size - 256 * (count + 1)) // sum(widths)
        except (ValueError, ZeroDivisionError):
            raise InputError("its EDF header is cut short or damaged. Copy or export the file again.") from None
    if held < max(claimed, 1):
        raise InputError(
            f"is cut short: its header promises {claimed:,} records and it holds {max(held, 0):,}. "
            "Copy or export the file again."
        )
    return EdfHeader(field(0, 16), field(96, 8), widths, held, seconds, fixed[195:197] == b"+D")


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
