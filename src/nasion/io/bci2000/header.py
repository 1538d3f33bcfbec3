"""The text at the start of a BCI2000 file: its states and parameters."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

import numpy as np

from nasion.devices.codes import spell
from nasion.errors import InputError

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_LONGEST = 64 << 20  # bytes of a header


class State(NamedTuple):
    bits: int
    byte: int
    bit: int


@dataclass(frozen=True)
class Header:
    size: int
    n_channels: int
    state_bytes: int
    dtype: np.dtype
    states: dict[str, State]
    parameters: dict[str, tuple[str, list[str]]]  # the type of each, and the words after its name

    def value(self, name: str) -> str:
        """A parameter's first value; "" if the file has none."""
        return next(iter(self.values(name)), "")

    def values(self, name: str) -> list[str]:
        kind, words = self.parameters.get(name, ("", []))
        if not kind.endswith("list"):
            return [_text(word) for word in words[:1]]
        rest = iter(words)
        return [_text(word) for _, word in zip(range(_count(rest)), rest, strict=False)]

    def matrix(self, name: str) -> list[list[str]]:
        """A matrix's rows. Of a matrix of matrices, such as a speller's menus, those of the first."""
        kind, words = self.parameters.get(name, ("", []))
        rest = iter(words)
        if kind != "matrix":
            return []
        n_rows, n_columns = _count(rest), _count(rest)
        cells = list(rest)
        if cells[:2] == ["{", "matrix"]:
            rest = iter(cells[2:])
            n_rows, n_columns = _count(rest), _count(rest)
            cells = list(rest)
        if not 0 < n_rows * n_columns <= len(cells):
            return []
        return [[_text(cell) for cell in cells[row * n_columns :][:n_columns]] for row in range(n_rows)]


def _text(word: str) -> str:
    """Values are written as in a URL, and "%" is the empty one."""
    return "" if word in ("%", "%0", "%00") else spell(unquote_to_bytes(word.replace("%%", "%25").encode("latin-1")))


def _count(words: Iterator[str]) -> int:
    """A size is a number, or as many labels in braces."""
    word = next(words, "0")
    if word not in "{[":
        return int(word) if word.isdigit() else 0
    return len(list(iter(lambda: next(words, "}").replace("]", "}"), "}")))


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        fields = dict(re.findall(r"(\w+)=\s*(\w+)", file.readline(1024).decode("latin-1").lower()))
        try:
            size, n_channels = int(fields["headerlen"]), int(fields["sourcech"])
            state_bytes = int(fields.get("statevectorlen") or fields["statevectorlength"])
            dtype = np.dtype(_FORMATS[fields.get("dataformat", "int16")])
        except (KeyError, ValueError):
            raise InputError("is a BCI2000 file whose first line is damaged. Copy it again.") from None
        if not file.tell() <= size <= min(path.stat().st_size, _LONGEST) or not 0 < n_channels <= 4096:
            raise InputError("is a BCI2000 file whose header is cut short or damaged. Copy it again.")
        lines = re.split(r"[\r\n]+", file.read(size - file.tell()).decode("latin-1"))
    states, parameters = {}, {}
    for line in lines:
        if state := re.fullmatch(r"\s*(\S+)\s+(\d+)\s+\S+\s+(\d+)\s+(\d+)\s*", line):
            states[state[1]] = State(*map(int, state.groups()[1:]))
        elif parameter := re.match(r"\s*\S+\s+(\w+)\s+(\w+)=(.*)", line):
            values = parameter[3].partition(" //")[0]
            parameters[parameter[2]] = (parameter[1], re.findall(r"[{}]|[^ \t{}]+", values))
    usable = {name: state for name, state in states.items() if 0 < state.bits <= 32 and state.bit < 8}
    usable = {
        name: state for name, state in usable.items() if 8 * state.byte + state.bit + state.bits <= 8 * state_bytes
    }
    return Header(size, n_channels, state_bytes, dtype, usable, parameters)
