"""Events with several label columns, of which a class can name one or several, as in ``hand=1,stage=2``."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nasion.devices.codes import IDLE, spell
from nasion.errors import listing
from nasion.io.events import Event, conditions, event_key

_MOST_VALUES = 12  # of a column that is worth showing


@dataclass(frozen=True)
class LabelTable:
    events: list[Event]  # a row each, in time order
    columns: dict[str, list[str]]  # each row's value; "" for none
    main: list[str]  # the columns whose values are codes by themselves
    held: bool = False  # the rows are stretches that follow each other, so neighbours that both match are one event

    def events_named(self, key: str) -> list[Event]:
        """The events for an ``event_key``: conditions, the main values as in ``1/2``, or a value of one main column."""
        wanted = conditions(key) or self._meant_by(key)
        names = {name.casefold(): name for name in self.columns}
        if not wanted or not wanted.keys() <= names.keys():
            return []
        matches = np.ones(len(self.events), bool)
        for name, value in wanted.items():
            cells = self.columns[names[name]]
            spellings = {cell for cell in set(cells) if event_key(cell) == value}
            matches &= [cell in spellings for cell in cells]
        found: list[Event] = []
        for row in np.flatnonzero(matches).tolist():
            event = self.events[row]._replace(code=key)
            if self.held and row and matches[row - 1]:
                found[-1] = found[-1]._replace(duration=found[-1].duration + event.duration)
            else:
                found.append(event)
        return found

    def _meant_by(self, key: str) -> dict[str, str]:
        holding = [name for name in self.main if key in map(event_key, set(self.columns[name]))]
        if len(holding) == 1:
            return {holding[0].casefold(): key}
        if len(self.main) == len(parts := key.split("/")) > 1:
            return {name.casefold(): event_key(part) for name, part in zip(self.main, parts, strict=True)}
        return {}

    def clashing_codes(self) -> list[str]:
        """The codes that stand in several main columns, and there for different rows."""
        rows_of: dict[str, list[list[int]]] = {}
        for name in self.main:
            own: dict[str, list[int]] = {}
            for row, cell in enumerate(self.columns[name]):
                own.setdefault(cell, []).append(row)
            for cell, rows in own.items():
                rows_of.setdefault(cell, []).append(rows)
        clashing = (cell for cell, each in rows_of.items() if any(rows != each[0] for rows in each))
        return sorted(cell for cell in clashing if cell not in ("", IDLE))

    def combined_events(self) -> list[Event]:
        """An event for each row that has a main value, named by all of them."""
        rows = ({name: self.columns[name][row] for name in self.main} for row in range(len(self.events)))
        filled = (
            {name: cell for name, cell in row.items() if cell and not (self.held and cell == IDLE)} for row in rows
        )
        events = [
            event._replace(code=as_conditions(row)) for event, row in zip(self.events, filled, strict=True) if row
        ]
        if not self.held:
            return events
        codes = dict.fromkeys(event.code for event in events)
        whole = (event._replace(code=code) for code in codes for event in self.events_named(event_key(code)))
        starts = {event[:2] for event in events}
        return sorted(event for event in whole if event[:2] in starts)

    def clash_message(self, where: str) -> str:
        example = self.combined_events()[0].code
        return (
            f"{listing(self.main)} {where} share the codes {listing(self.clashing_codes(), 6)}, so such a code alone "
            f'names no event. Name its column, or a pair of values, as in left = "{example}".'
        )

    def values(self) -> dict[str, list[str]]:
        """The values of each column that has few enough to be classes."""
        distinct = {name: sorted(set(cells) - {""}) for name, cells in self.columns.items()}
        most = min(_MOST_VALUES, max(len(self.events) - 1, 2))  # one for each row only numbers them
        return {name: cells for name, cells in distinct.items() if 1 < len(cells) <= most}


def as_conditions(values: Mapping[str, object]) -> str:
    return ",".join(f"{name}={spell(value)}" for name, value in values.items())


def held_table(columns: Mapping[str, np.ndarray], main: list[str], sfreq: float) -> LabelTable:
    """The table of columns that have a value for each row of a file. Its events count those rows."""
    filled = {name: np.nan_to_num(cells) if cells.dtype.kind == "f" else cells for name, cells in columns.items()}
    n_rows = len(next(iter(filled.values())))
    changes = np.logical_or.reduce([cells[1:] != cells[:-1] for cells in filled.values()])
    starts = np.concatenate([[0], np.flatnonzero(changes) + 1])
    lengths = np.diff(starts, append=n_rows)
    events = [Event(start, "", length / sfreq) for start, length in zip(starts.tolist(), lengths.tolist(), strict=True)]
    spelt = {name: [spell(cell) for cell in cells[starts].tolist()] for name, cells in filled.items()}
    return LabelTable(events, spelt, main, held=True)
