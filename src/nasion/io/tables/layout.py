"""What the columns of a table are."""

from dataclasses import dataclass, replace

import numpy as np

from nasion.devices.signals import Signals
from nasion.io.tables.columns import numbers
from nasion.io.tables.sheet import Sheet
from nasion.io.unnamed import SAMPLE


@dataclass(frozen=True)
class Layout:
    format: str
    signals: Signals  # its rows are the table's columns
    time: int | None = None
    sfreq: float | None = None
    units: tuple[str, ...] = ()
    event_rows: bool = False  # a row without EEG is an event
    as_live: bool = False
    doubt: str = ""

    def with_signals(self, **changes: object) -> "Layout":
        return replace(self, signals=replace(self.signals, **changes))  # type: ignore[arg-type]


def sample_of(sheet: Sheet, column: int) -> np.ndarray:
    middle = max(len(sheet.cells) - SAMPLE, 0) // 2
    cells = sheet.cells[column]
    if cells.dtype.kind == "f":  # the usual case, and a quick one
        values = cells.to_numpy()[middle : middle + SAMPLE]
    else:
        values = numbers(cells.iloc[middle : middle + SAMPLE], sheet.decimal)[0]
    return values[np.isfinite(values)]
