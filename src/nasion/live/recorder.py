"""Writes a live source to a CSV file that is whole at every moment."""

import csv
import io
import os
import time
from collections import Counter
from pathlib import Path

from nasion import files
from nasion.errors import InputError, warn
from nasion.io.tables.sheet import NASION
from nasion.live.source import Chunk, Source

_SYNC_EVERY = 2.0  # seconds; a kill loses nothing, and a power cut this much


def check_free(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path}: exists, and a recording is never overwritten. Choose another name.")
    files.writable_folder(path.absolute().parent)
    if path.suffix.lower() not in (".csv", ".txt", ""):
        warn(
            "csv-recording",
            f"{path} will hold CSV, whatever its name. nasion reads it; for other tools, end it in .csv.",
        )


class Recorder:
    """A row for each row that the device sent, with its own stamp; the reader fits the same clock to them again.

    A marker has a row of its own, with its time and no samples, since it may come late.
    """

    def __init__(self, path: Path, source: Source, unit: str | None = None) -> None:
        self._path, self._synced = path, time.monotonic()
        self.n_samples = self.n_markers = 0
        self.events: Counter[str] = Counter()  # the markers that have a sample
        names = [files.guarded(name) if row in source.eeg else f"aux {name}" for row, name in enumerate(source.signals)]
        self._blanks = [""] * len(names)
        try:
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise files.cannot_write(path, error) from error
        title = f"# {NASION}. Sampling rate {source.sfreq!r} Hz. Device {source.device}"
        if unit := unit or source.unit:
            title += f". The EEG is in the unit {unit}"
        self._write(f"{title}\n" + _lines([["time", *names, "marker"]]))

    def add(self, chunk: Chunk) -> None:
        self.events.update(code for _, code in chunk.markers)
        chunk = chunk.raw or chunk
        rows = zip(chunk.times.tolist(), chunk.samples.T.tolist(), strict=True)
        text = "".join(f"{at:.6f},{','.join(f'{value:.12g}' for value in sample)},\n" for at, sample in rows)
        marked = [[f"{at:.6f}", *self._blanks, files.guarded(code)] for at, code in chunk.markers]
        self._write(text + _lines(marked))
        self.n_samples += len(chunk.times)
        self.n_markers += len(marked)

    def close(self) -> None:
        self._file.close()

    def _write(self, text: str) -> None:
        content = text.encode()
        try:
            while content:
                content = content[self._file.write(content) or 0 :]
            if time.monotonic() - self._synced > _SYNC_EVERY:
                self._synced = time.monotonic()
                os.fsync(self._file.fileno())
        except OSError as error:
            raise files.cannot_write(self._path, error) from error


def _lines(rows: list[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
