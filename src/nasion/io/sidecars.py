"""Tables beside a recording: its events, and BIDS's channel types."""

import csv
import re
from contextlib import suppress
from pathlib import Path

from nasion.errors import InputError, listing
from nasion.io.event_tables import ONSETS, Row, add_event_table
from nasion.io.options import ReadOptions, names_sidecar
from nasion.io.recording import Recording
from nasion.io.text import decode

_EMOTIV_STREAMS = re.compile(r"(\.(md|mc|pm|fe|bp))+$")  # EmotivPRO lists in a name what it exported beside the EEG


def sidecars_of(path: Path, options: ReadOptions) -> list[Path]:
    with suppress(InputError):
        return [sidecar for sidecar in (_events_file(path, options), _bids_file(path, "channels")) if sidecar]
    return []


def apply_sidecars(recording: Recording, path: Path, options: ReadOptions) -> None:
    if sidecar := _bids_file(path, "channels"):
        rows = {row.get("name"): row for _, row in _rows(sidecar, ("name",), options)}
        recording.keep([rows.get(name, {}).get("type", "EEG").upper() == "EEG" for name in recording.channels])
        if bad := [name for name in recording.channels if rows.get(name, {}).get("status") == "bad"]:
            recording.bads += bad
            recording.note("bad-channel", f"{sidecar.name} marks {listing(bad)} as bad. Leave them out of `channels`.")
    if sidecar := _events_file(path, options):
        ended = sidecar.read_bytes().rstrip(b"\0").endswith((b"\n", b"\r"))
        add_event_table(recording, _rows(sidecar, ONSETS, options), sidecar.name, ended=ended)


def _events_file(path: Path, options: ReadOptions) -> Path | None:
    stem = Path(path.name.removesuffix(".gz")).stem
    if names_sidecar(options.events):
        name = str(options.events).replace("{stem}", stem)
        found = next((folder / name for folder in path.absolute().parents if (folder / name).is_file()), None)
        if not found:
            raise InputError(f"[read] events names {name}, which is neither beside it nor in a folder above.")
        return found
    stems = (stem, re.sub(r"[-_](raw|eeg)$", "", stem))
    names = [f"{own}{mark}events.{end}" for own in stems for mark in "_-." for end in ("tsv", "csv")]
    if not options.events:
        names += [f"{own}_intervalMarker.csv" for own in (stem, _EMOTIV_STREAMS.sub("", stem))]
    beside = (path.with_name(name) for name in names)
    return next((sidecar for sidecar in beside if sidecar.is_file()), None) or _bids_file(path, "events")


def _bids_file(path: Path, kind: str) -> Path | None:
    """The nearest table whose entities the recording shares, as BIDS's inheritance has it."""
    if not re.fullmatch(r"sub-.*_eeg", path.stem):
        return None
    entities = set(path.stem.split("_"))
    for folder in path.absolute().parents[:4]:
        fitting = [table for table in folder.glob(f"*{kind}.tsv") if set(table.stem.split("_")[:-1]) <= entities]
        if fitting or (folder / "dataset_description.json").exists():
            return max(fitting, key=lambda table: len(table.name), default=None)
    return None


def _rows(path: Path, keys: tuple[str, ...], options: ReadOptions) -> list[tuple[int, Row]]:
    """Rows with their line numbers, under the first header that has one of ``keys``. Empty cells are left out."""
    lines = decode(path.read_bytes(), options.encoding)[0].splitlines(keepends=True)
    for number, line in enumerate(lines[:50]):
        separator = max("\t;,", key=line.count)
        reader = csv.reader(lines[number:], delimiter=separator, skipinitialspace=separator != "\t")
        try:
            header = [_column_name(name) for name in next(reader, [])]
            if len(header) > 1 and set(header) & set(keys):
                rows = ((number + reader.line_num, _filled(header, cells)) for cells in reader)
                return [(line_number, row) for line_number, row in rows if row]
        except csv.Error as error:
            raise InputError(f"line {number + reader.line_num} of {path.name} is damaged ({error}). Mend it.") from None
    raise InputError(f'{path.name} has no column "{keys[0]}". Give it a header line, as in onset,label.')


def _column_name(text: str) -> str:
    """In lower case with underscores, and without the unit of seconds."""
    return re.sub(r"[ -]+", "_", re.sub(r"[ _]?[(\[]?\bs(ec(onds)?)?[)\]]$|_s$", "", text.strip().lower()))


def _filled(header: list[str], cells: list[str]) -> Row:
    row = zip(header, map(str.strip, cells), strict=False)
    return {name: cell for name, cell in row if cell.lower() not in ("", "n/a", "nan")}
