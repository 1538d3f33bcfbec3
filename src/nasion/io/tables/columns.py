"""A column of cells as numbers, times or event codes."""

import re

import numpy as np
import pandas as pd

from nasion.devices.codes import spell
from nasion.errors import InputError

_MISSING = ("nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "inf", "-inf", "+inf")
_LATEST = 1e19  # past any clock, also in nanoseconds; sums of larger stamps could overflow


def _texts(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), "").astype(str).str.strip(" \t\0\x1a\u00a0")


def numbers(column: pd.Series, decimal: str) -> tuple[np.ndarray, np.ndarray]:
    """The values, NaN where there is none; and which cells hold words in place of a number."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(np.float64), np.zeros(len(column), bool)
    # A long file is parsed in pieces, so some cells may already be numbers.
    parsed = column.map(lambda cell: isinstance(cell, int | float) and not abs(cell) > 1e300).to_numpy(bool)
    values = np.full(len(column), np.nan)
    values[parsed] = column[parsed].to_numpy(np.float64)
    texts = _texts(column[~parsed]).str.replace("−", "-")
    thousands = "[" + {".": ",", ",": "."}[decimal] + "' \u00a0\u202f]"
    grouped = texts.str.fullmatch(rf"[+-]?\d{{1,3}}({thousands}\d{{3}})+([{decimal}]\d*)?")
    texts = texts.where(~grouped, texts.str.replace(thousands, "", regex=True)).str.replace(decimal, ".")
    values[~parsed] = pd.to_numeric(texts, errors="coerce").to_numpy(np.float64)
    words = np.zeros(len(column), bool)
    words[~parsed] = np.isnan(values[~parsed]) & ~texts.str.lower().isin(["", *_MISSING]).to_numpy(bool)
    return values, words


def times(column: pd.Series, decimal: str) -> tuple[np.ndarray, bool]:
    """Time stamps, NaN where there is none; and whether they were dates or clock times, and so are seconds."""
    if column.dtype.kind in "iuf" or not (texts := _texts(column.dropna().iloc[:20])).str.contains(":").any():
        stamps = numbers(column, decimal)[0]
        return np.where(np.abs(stamps) < _LATEST, stamps, np.nan), False
    if re.match(r"\d{4}-\d\d-\d\d[ T]", texts.iloc[0]):
        moments = pd.to_datetime(column, format="ISO8601", errors="coerce", utc=True)
        if moments.notna().mean() > 0.9:
            return (moments.dt.as_unit("us") - pd.Timestamp("1970", tz="UTC")).dt.total_seconds().to_numpy(), True
    # Only the time of day is read, which spares a guess at the order of day and month.
    parts = _texts(column).str.extract(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)\s*([AaPp][Mm])?")
    hours, minutes, seconds = (pd.to_numeric(parts[place].str.replace(",", ".")).to_numpy(float) for place in range(3))
    twelve, afternoon = parts[3].notna().to_numpy(), parts[3].str.lower().eq("pm").fillna(False).to_numpy(bool)
    period = 3600.0 if np.isnan(hours).all() else 86400.0
    stamps = 3600 * np.nan_to_num(np.where(twelve, hours % 12 + 12 * afternoon, hours)) + 60 * minutes + seconds
    known = stamps < _LATEST
    stamps[~known] = np.nan
    stamps[known] = np.unwrap(stamps[known], period=period)
    return stamps, True


def codes(column: pd.Series, decimal: str) -> np.ndarray:
    """Event codes: numbers, or texts with "" for none."""
    if column.dtype.kind in "iuf":
        return column.to_numpy()
    places, values = pd.factorize(column)

    def spelt(value: object) -> str:
        text = str(value).strip(" \t\0\x1a\u00a0")
        number = text.replace(decimal, ".", 1)
        if text.lower() in ("nan", "n/a", "#n/a", "null", "[]"):
            return ""
        whole = re.fullmatch(r"\[?([+-]?\d+(\.\d*)?)\]?", number)  # some muse-lsl versions write [1]
        return spell(whole[1] if whole else text)

    return np.array([*map(spelt, values), ""], dtype=object)[places]


def refuse_words(column: pd.Series, words: np.ndarray, name: str) -> None:
    if words.any():
        line = column.index[words.argmax()]
        raise InputError(f'line {line} has "{column[line]}" in column {name}, which is no number. Mend or empty it.')
