"""Tables beside a recording: its events, and BIDS's channel types."""

import csv
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from nasion.devices.codes import spell
from nasion.errors import InputError, listing
from nasion.io.options import ReadOptions
from nasion.io.recording import Recording
from nasion.io.text import decode

_ONSETS = ("onset", "time", "timestamp", "timestamps", "start", "sample")
_LABELS = ("trial_type", "label", "description", "event", "marker", "class", "type", "value", "code")

Row = dict[str, str]


def is_sidecar(events: object) -> bool:
    return isinstance(events, str) and events.lower().endswith((".csv", ".tsv", ".txt"))


def sidecars_of(path: Path, options: ReadOptions) -> list[Path]:
    with suppress(InputError):
        return [sidecar for sidecar in (_events_file(path, options), _bids_file(path, "channels")) if sidecar]
    return []


def apply_sidecars(recording: Recording, path: Path, options: ReadOptions) -> None:
    if sidecar := _bids_file(path, "channels"):
        rows = {row.get("name"): row for _, row in _rows(sidecar, ("name",), options)}
        recording.keep([rows.get(name, {}).get("type", "EEG").upper() == "EEG" for name in recording.channels])
        if bad := [name for name in recording.channels if rows.get(name, {}).get("status") == "bad"]:
            recording.note("bad-channel", f"{sidecar.name} marks {listing(bad)} as bad. Leave them out of `channels`.")
    if sidecar := _events_file(path, options):
        _add_events(recording, sidecar, options)


def _events_file(path: Path, options: ReadOptions) -> Path | None:
    if is_sidecar(options.events):
        name = str(options.events).replace("{stem}", path.stem)
        found = next((folder / name for folder in path.absolute().parents if (folder / name).is_file()), None)
        if not found:
            raise InputError(f"[read] events names {name}, which is neither beside it nor in a folder above.")
        return found
    stems = (path.stem, re.sub(r"[-_](raw|eeg)$", "", path.stem))
    beside = (path.with_name(f"{stem}{mark}events.{end}") for stem in stems for mark in "_-." for end in ("tsv", "csv"))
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
    """Rows with their line numbers, under the first header that has one of ``keys``."""
    lines = decode(path.read_bytes(), options.encoding)[0].splitlines(keepends=True)
    for number, line in enumerate(lines[:50]):
        separator = max("\t;,", key=line.count)
        reader = csv.reader(lines[number:], delimiter=separator, skipinitialspace=separator != "\t")
        header = [
            re.sub(r"[ _]?[(\[]?\bs(ec(onds)?)?[)\]]$|_s$", "", name.strip().lower()) for name in next(reader, [])
        ]
        if len(header) > 1 and set(header) & set(keys):
            cells = ((number + reader.line_num, [cell.strip() for cell in row]) for row in reader)
            return [
                (
                    at,
                    {
                        key: cell
                        for key, cell in zip(header, row, strict=False)
                        if cell.lower() not in ("", "n/a", "nan")
                    },
                )
                for at, row in cells
                if any(row)
            ]
    raise InputError(f'{path.name} has no column "{keys[0]}". Give it a header line, as in onset,label.')


def _code(cell: str) -> str:
    return spell(re.sub(r"^([+-]?\d+),(\d+)$", r"\1.\2", cell))


def _add_events(recording: Recording, sidecar: Path, options: ReadOptions) -> None:
    listed, values = [], dict[str, set[str]]()
    rows = _rows(sidecar, _ONSETS, options)
    clock = next((key for key in _ONSETS if any(key in row for _, row in rows)), "onset")
    if rows and not any(key in row for _, row in rows for key in _LABELS):
        raise InputError(f"{sidecar.name} has no column of labels. Name it label or trial_type.")
    texts = [next((row[key] for key in _LABELS if key in row), "") for _, row in rows]
    unended = not sidecar.read_bytes().rstrip(b"\0").endswith((b"\n", b"\r"))
    if unended and texts and texts[-1] not in texts[:-1] and any(text.startswith(texts[-1]) for text in texts[:-1]):
        recording.note("skipped-lines", f"the last line of {sidecar.name} is cut short, and left out.")
        rows = rows[:-1]
    if untimed := [line for line, row in rows if clock not in row]:
        recording.note("lost-events", f"line {listing(untimed, 4)} of {sidecar.name} has no {clock}, and is left out.")
    for (line, row), text in zip(rows, texts, strict=False):
        try:
            onset, lasts = (float(row.get(key, "0").replace(",", ".")) for key in (clock, "duration"))
            if not np.isfinite(onset + lasts):
                raise ValueError
        except ValueError:
            raise InputError(
                f"line {line} of {sidecar.name} has no number as its {clock} or duration. Mend it."
            ) from None
        if clock in row:
            listed.append((onset, _code(text or "n/a"), lasts, _code(row.get("value", text or "n/a"))))
            values.setdefault(listed[-1][1], set()).add(listed[-1][3])
    # A value that goes with one label is its second name; else it is an event of its own.
    recording.aliases |= {label: min(own) for label, own in values.items() if len(own) == 1 and own != {label}}
    listed += [(onset, value, lasts, value) for onset, label, lasts, value in listed if len(values[label]) > 1]
    if not listed:
        return
    onsets, labels, durations, _ = zip(*listed, strict=True)
    own, recording.events = recording.events, []
    times, stamps = np.array(onsets), recording.stamps
    if clock == "sample":
        recording.stamps, times = None, times / recording.sfreq
    elif stamps is not None and not (stamps[0] > 1e3 and stamps[0] <= np.median(times) <= stamps[-1]):
        times = times + stamps[0]
    recording.add_timed(times, labels, durations)
    if len(recording.events) < len(listed) / 2:
        raise InputError(f"most events of {sidecar.name} lie outside it. Their onsets must be seconds from its start.")
    taken = {event.sample + shift for event in recording.events for shift in (-1, 0, 1)}
    recording.events = sorted([*recording.events, *(event for event in own if event.sample not in taken)])
