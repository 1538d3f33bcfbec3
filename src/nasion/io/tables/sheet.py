"""Finds the table in a text file: its encoding, separator, decimal mark, header and rows."""

import csv
import io
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd

from nasion.devices.units import unit_named
from nasion.errors import InputError
from nasion.io.limits import check_memory
from nasion.io.options import ReadOptions
from nasion.io.text import decode

NASION = "nasion recording"  # starts the files of `nasion record`

_HEAD = 1 << 18  # bytes that the layout is judged by
_SPARE = 8  # columns
_LINES = 200
_LINE_END = re.compile(r"\r\n|\r|\n")
_QUOTED = re.compile(r'"[^"]*"')
_LONG_TEXT = re.compile(r'(?<=[,;\t]{2})("[^"]*("|\Z))+|[^,;\t\r\n]{999,}')
_TAIL = 1 << 14
_NUMBER = re.compile(r"[+\-−]?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)([eE][+-]?\d+)?|[+-]?(nan|inf)", re.I)
_MOMENT = re.compile(r"[\d\-/. T]*\d+:\d\d(:\d\d)?([.,:]\d+)?\s*([AP]M|Z|[+-]\d\d:?\d\d)?", re.I)
_FOREIGN = "is not a recording that nasion knows. Export it as EDF, BDF, FIF, XDF or a CSV of one row per sample."


@dataclass
class Sheet:
    preamble: str  # the lines above the header
    names: list[str]  # "" where a column has none
    units: list[str]
    cells: pd.DataFrame  # columns count from 0, and the index is the line's number; an empty cell is NaN
    decimal: str
    path: Path
    encoding: str
    notes: list[str] = field(default_factory=list)  # what was left out

    def missing_samples(self, lines: np.ndarray) -> np.ndarray:
        """Which of these lines without values stand for a sample: they say NaN, or are a run of bare separators."""
        wanted = set(lines.tolist())
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            texts = {number: line.strip(" \n").lower() for number, line in enumerate(file, 1) if number in wanted}
        last = self.cells.last_valid_index()
        bare = {number for number, text in texts.items() if text and number < last}
        in_run = {number + step for number in bare if {number - 1, number + 1} <= bare for step in (-1, 0, 1)}
        return np.array([number in in_run or "nan" in texts.get(number, "") for number in lines.tolist()], bool)


def split_lines(lines: list[str], separator: str) -> list[list[str]]:
    """Each line's cells, without the empty ones at its end."""
    rows = []
    for line in lines:
        quoted = " " not in separator and '"' in line
        cells = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if quoted
            else line.split(None if separator == " " else separator)
        )
        cells = list(map(str.strip, cells))
        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
    return rows


def _values(row: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell) or _MOMENT.fullmatch(cell)) for cell in row)


def _first_lines(path: Path, options: ReadOptions) -> tuple[list[str], list[str], str]:
    """A file's first lines, the last few of those that are not blank, and its encoding."""
    size = path.stat().st_size
    check_memory(size // 4)
    with path.open("rb") as file:
        head, encoding = decode(file.read(_HEAD), options.encoding, whole=size <= _HEAD)
    if NASION in head[:100]:  # its markers may be long texts of several lines, and say nothing of its layout
        *titles, body = _LINE_END.split(head, 2)
        head = "\n".join([*titles, _LONG_TEXT.sub("text", body)])
    lines = _LINE_END.split(head, _LINES)[: _LINES if size <= _HEAD else -1]
    filled = [line for line in lines if line.strip(' \t,;"\0\x1a')]
    binary = len(re.findall(r"[\x00-\x08\x0e-\x19]", head[:4096].rstrip("\0"))) > 8
    if not filled or binary or max(map(len, filled)) > 1e5:
        raise InputError(_FOREIGN if head.strip() else "is empty. Record or export it again.")
    cells = [cell.strip(' "') for cell in re.split("[,;\t]", filled[-1])]
    if len(filled) <= 8 and len(cells) > 3 and not _values(cells):
        raise InputError("has a header but no samples. Record or export it again.")
    return lines, filled[max(len(filled) // 2, len(filled) - 15) :], encoding


def read_sheet(path: Path, options: ReadOptions) -> Sheet:
    lines, sample, encoding = _first_lines(path, options)
    if commas_twice := _has_commas_twice(sample):
        lines, sample = ([line.replace(", ", ";") for line in part] for part in (lines, sample))
    marks = [mark for mark in ";\t|, " if mark == ";" or any(mark in line for line in sample)]
    separator = max(marks, key=lambda mark: _fit(split_lines(sample, mark), mark))
    rows = split_lines(lines, separator)
    typical = median(map(_values, split_lines(sample, separator)))  # values in a row
    if not typical:
        raise InputError(_FOREIGN)
    header, units, first = _find_header(rows, typical)
    body = [row for row in rows[first:] if row]
    names = rows[header] if header is not None else []
    if names and len(body) > 1 and min(map(len, body[:-1])) == len(names) + 1 and body[0][0] in ("0", "1"):
        names = ["", *names]  # R leaves its row names out of the header
    decimal = options.decimal or _decimal_mark(body)
    unquoted = (_QUOTED.sub("", line) for line in lines[first - 1 if names else first :])
    widest = max(line.count(separator) for line in unquoted) + 1
    preamble = "\n".join(lines[: first if header is None else header])
    markers = [column for column, name in enumerate(names) if name.lower() == "marker"]
    verbatim = markers[-1] if markers and NASION in preamble else None  # any text may be one, also "NaN"
    spaced = any(separator + " " in _QUOTED.sub("", line) for line in sample)  # skipping spaces slows pandas by half
    cells = _parse(path, _Dialect(encoding, separator, decimal, spaced, verbatim, commas_twice), first, widest)
    used = next((column + 1 for column in reversed(cells.columns) if cells[column].notna().any()), 0)
    width = len(names) or int(median(map(len, body)))
    if used > width and names and _markers_began_late(cells, names, used):
        names, width = [*names, *(f"Marker{number}" for number in range(used - width))], used
    if used > width and names:
        line = cells[used - 1].first_valid_index()
        raise InputError(
            f"line {line} has {used} cells under a header of {width}. Mend that line; "
            "if commas stand both in and between numbers, export it with semicolons."
        )
    cells = cells.reindex(columns=range(width)) if width > cells.shape[1] else cells.iloc[:, : max(width, used)]
    names = [*names, *[""] * (cells.shape[1] - len(names))]
    sheet = Sheet(preamble, names, units, cells, decimal, path, encoding)
    if _ends_short(path, encoding, ", " if commas_twice else separator, whole_lines=verbatim is not None):
        sheet.notes.append(f"line {cells.index[-1]} is cut short")
        sheet.cells = cells.iloc[:-1]
    return sheet


def _has_commas_twice(lines: list[str]) -> bool:
    """Whether decimal commas stand between ", ", as the OpenBCI GUI writes them on a German or French computer."""
    if not all(", " in line for line in lines):
        return False
    cells = [cell for line in lines for cell in line.split(", ")]
    decimals = sum(bool(re.fullmatch(r"-?\d+,\d+", cell.strip())) for cell in cells)
    return len(cells) >= 4 * len(lines) and decimals > len(cells) / 3


def _markers_began_late(cells: pd.DataFrame, names: list[str], used: int) -> bool:
    """Whether the cells beyond the header are marker columns, as muse-lsl adds when a marker stream starts late."""
    if used - len(names) > 2 or any(name.lower().startswith("marker") for name in names[:-1]):
        return False
    last = cells[used - 1]
    since = last.loc[last.first_valid_index() : last.last_valid_index()]
    is_muse = "tp9" in map(str.lower, names)
    began_late = since.index[0] > cells.index[0]
    # One line with a stray separator has a surplus cell too, but the lines after it do not.
    stays = len(since) > 8 and since.notna().mean() > 0.9 and since.index[-1] >= cells.index[-1] - 8
    values = since.dropna().to_numpy()
    return bool((is_muse or began_late) and stays and np.mean(values[1:] != values[:-1]) < 0.25)


def _fit(rows: list[list[str]], separator: str) -> tuple[bool, float]:
    """How well a separator explains lines: it divides them, and into cells that are values."""
    if median(map(len, rows)) < 2:
        return False, float(separator == ";")
    share = sum(map(_values, rows)) / max(sum(bool(cell) for row in rows for cell in row), 1)
    return share > 0.3, round(share, 1) - 0.15 * (separator == " ")


def _find_header(rows: list[list[str]], typical: float) -> tuple[int | None, list[str], int]:
    """The header's line, the units that a second header line gives, and the first line of values."""

    def is_header(row: list[str]) -> bool:
        numbers = [cell for cell in row if _values([cell])]
        counting = any(numbers == [str(number + start) for number in range(len(numbers))] for start in (0, 1))
        return len(row) >= typical > 1 and counting and len(numbers) < typical and sum(map(bool, row)) > len(numbers)

    # A title may hold numbers, and channels may have numbers for names.
    named = next((number for number, row in enumerate(rows[:12]) if is_header(row)), -1)
    after_header = [*range(named + 1, len(rows)), *range(named + 1)]
    first = next(number for number in after_header if _values(rows[number]) > typical / 2)
    if named >= 0 and _values(rows[named]) > 1:
        return named, [], named + 1
    words = [
        number
        for number, row in enumerate(rows[:first])
        if sum(map(bool, row)) - _values(row) >= max(typical / 2, 1)
        and (not row[0].startswith(("%", "#")) or len(row) >= max(typical, 2))
    ]
    if words:
        header, units = words[-1], [cell.strip("[]() ") for cell in rows[words[-1]]]
        unlike_names = len(set(units)) <= len(units) / 2 or sum(map(bool, map(unit_named, units))) > len(units) / 2
        if len(words) > 1 and len(rows[words[-2]]) >= len(units) and unlike_names:
            return words[-2], units, header + 1
        rows[header][0] = rows[header][0].lstrip("%# ")
        return header, [], header + 1
    cells = [cell for cell in rows[first] if cell]
    numbered = any(cells == [str(number + start) for number in range(len(cells))] for start in (0, 1))
    # pandas numbers the columns of an array, and one OpenBCI generation writes zeros for their names.
    blank = len(cells) > 12 and all(re.fullmatch(r"0[.,]?0*([eE][+-]?\d+)?", cell) for cell in cells)
    return None, [], first + 1 if (numbered and len(cells) > 1) or blank else first


def _decimal_mark(rows: list[list[str]]) -> str:
    if not any("," in "".join(row) for row in rows):
        return "."
    numbers = [cell for row in rows[:100] for cell in row if _NUMBER.fullmatch(cell)]
    both = next((cell for cell in numbers if "," in cell and "." in cell), None)
    if both:
        return "," if both.rfind(",") > both.rfind(".") else "."
    commas, points = ([cell for cell in numbers if cell.count(mark) == 1] for mark in ",.")
    if commas and points:
        grouping = [
            all(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in cells) for cells in (commas, points)
        ]
        if any(grouping) or any(re.fullmatch(r"[+-]?[1-9]\d{0,2}\.\d{3}", cell) for cell in points):
            raise InputError(f'has both {commas[0]} and {points[0]}. Set decimal = "." or "," under [read].')
    return "," if commas else "."


class _Dialect(NamedTuple):
    encoding: str
    separator: str
    decimal: str
    spaced: bool
    verbatim: int | None  # a column that is kept as text
    commas_twice: bool  # ", " stands for the separator


def _parse(path: Path, dialect: _Dialect, first: int, width: int) -> pd.DataFrame:
    encoding, separator, decimal, spaced, verbatim, commas_twice = dialect
    missing = {column: [""] if column == verbatim else ["", "nan", "NaN"] for column in range(width)}
    try:
        with warnings.catch_warnings(), path.open(encoding=encoding, errors="replace") as file:
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            skipped = "".join(file.readline() for _ in range(first))
            # pandas reads UTF-8 faster by itself, but would skip lines by other rules if they held quotes.
            plain = encoding == "utf-8" and '"' not in skipped and file.newlines != "\r" and not commas_twice
            text = io.StringIO(file.read().replace(", ", separator)) if commas_twice else file
            cells = pd.read_csv(
                path if plain else text,
                skiprows=first if plain else 0,
                compression=None,
                sep=r"\s+" if separator == " " else separator,
                decimal=decimal if decimal != separator else ".",
                names=range(width),
                skipinitialspace=spaced and separator != "\t",
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=missing,
                dtype=None if verbatim is None else {verbatim: object},
            )
    except UnicodeDecodeError:  # the first legacy letter came after the head
        return _parse(path, dialect._replace(encoding="cp1252"), first, width)
    except pd.errors.ParserError as error:
        seen = re.search(r"saw (\d+)", str(error))
        if seen and width < int(seen[1]) <= width + _SPARE:  # separators at a line's end, which the caller judges
            return _parse(path, dialect, first, int(seen[1]) + _SPARE)
        place = re.search(r"line (\d+)|row (\d+)", str(error))
        uncounted = 0 if plain else first
        where = f"line {int(place[1] or place[2]) + uncounted}" if place else "a line"
        raise InputError(f"{where} has more cells than the others, or an open quote. Mend or remove it.") from None
    cells.index += first + 1
    return cells


def _ends_short(path: Path, encoding: str, separator: str, *, whole_lines: bool) -> bool:
    """Whether the last line breaks off, as when a recorder is killed. Some write only ``whole_lines``, of any kind."""
    with path.open("rb") as file:
        mark = file.read(2)
        file.seek(max(path.stat().st_size - _TAIL, 0) // 4 * 4)
        wide = {b"\xff\xfe": "-le", b"\xfe\xff": "-be"}.get(mark, "-le") if encoding in ("utf-16", "utf-32") else ""
        lines = _LINE_END.split(file.read().decode(encoding + wide, errors="replace"))
    ended = not lines[-1].strip()
    lines = [line for line in lines[1:] if line.strip()]
    *others, last = split_lines(lines[-20:], separator) or [[]]
    others = [row for row in others if _values(row) > 1] or others
    if not others or not last or (whole_lines and ended):
        return False
    # Some recorders leave out empty cells at a line's end, so only a line shorter than all others is cut.
    if len(last) < min(map(len, others)) and (_values(last) == len(last) or not ended):
        return lines[-1].count(separator) < min(line.count(separator) for line in lines[-4:-1]) or not ended
    decimals = {len(re.split(r"[.,]", row[-1])[-1]) if re.search(r"[.,]\d+$", row[-1]) else 0 for row in others}
    found = len(re.split(r"[.,]", last[-1])[-1]) if re.search(r"[.,]", last[-1]) else 0
    return not ended and len(decimals) == 1 and len(last) == len(others[-1]) and found < min(decimals)
