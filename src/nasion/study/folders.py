"""What a folder holds, for `inspect` and `init`."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from nasion.errors import InputError
from nasion.io.companions import is_other, may_be_recording
from nasion.io.options import ReadOptions
from nasion.io.reading import files_of, read_recording
from nasion.io.recording import Recording, shortened
from nasion.study.sources import is_bids, natural


def candidates(folder: Path) -> Iterator[Path]:
    """The files below a folder that may be recordings."""
    for entry in sorted(folder.iterdir(), key=lambda entry: natural(entry.name)):
        name = entry.name.lower()
        if is_other(name) or (is_bids(folder) and not name.startswith("sub-")):
            continue
        if entry.is_dir():
            yield from () if entry.is_symlink() and entry.resolve() in folder.resolve().parents else candidates(entry)
        elif may_be_recording(name):
            yield entry


def describe_recording(recording: Recording) -> dict[str, Any]:
    counts = Counter(shortened(event.code) for event in recording.events)
    return {
        "file": recording.name,
        "format": recording.format,
        "sfreq": recording.sfreq,
        "channels": recording.channels,
        "ignored": recording.ignored,
        "n_samples": recording.n_samples,
        "duration": recording.n_samples / recording.sfreq,
        "n_trials": None if recording.tmin is None else len(recording.events),
        "unit": recording.unit,
        "events": {code: counts[code] for code in sorted(counts, key=natural)},
        "warnings": [{"code": notice.code, "message": notice.message} for notice in recording.notices],
        "n_gaps": 0 if recording.tmin is not None else len(recording.breaks),
        "columns": recording.labels.values() if recording.labels and len(recording.labels.columns) > 1 else {},
    }


def describe_folder(
    folder: Path, options: ReadOptions, on_read: Callable[[Recording], None] | None = None
) -> list[dict[str, Any]]:
    """Each file's facts, or the ``error`` that reading it gave. At least one can be read."""
    found = []
    paths = list(candidates(folder))
    read_with_another = {
        part for path in paths if path.suffix.lower().endswith("hdr") for part in files_of(path, options)[1:]
    }
    for path in (path for path in paths if path not in read_with_another):
        name = path.relative_to(folder).as_posix()
        try:
            recording = read_recording(path, options, name)
        except InputError as error:
            found.append({"file": name, "error": str(error)})
            continue
        found.append(describe_recording(recording))
        if on_read:
            on_read(recording)
    if all("error" in facts for facts in found):
        reason = found[0]["error"] if found else "It has no file that could be one."
        cure = " On the command line that is --set read.KEY=VALUE." if "[read]" in reason else ""
        raise InputError(f"{folder}: holds no recording that can be read. {reason}{cure}")
    return found
