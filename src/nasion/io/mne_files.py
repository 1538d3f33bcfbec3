"""The formats that MNE reads: EDF, BDF, GDF, FIF, BrainVision and EEGLAB."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne

from nasion.errors import InputError
from nasion.io import brainvision
from nasion.io.edf_header import gdf_units, paused_timeline, read_header
from nasion.io.events import Event, merged
from nasion.io.limits import check_memory
from nasion.io.mne_objects import FileFacts, from_mne
from nasion.io.options import ReadOptions
from nasion.io.recording import Recording

_CUT_SHORT = re.compile(r"Invalid tag|likely truncated|FIF tag directory missing", re.I)
_LOST = re.compile(r"Omitted \d+ annotation", re.I)


def read_edf(path: Path, options: ReadOptions, format: str) -> Recording:
    header = read_header(path)

    def load() -> Any:
        try:
            raw = _by_content(getattr(mne.io, f"read_raw_{format.lower()}"), path, format)
        except Exception as error:
            if "encoding" not in str(error):
                raise
            raw = _by_content(getattr(mne.io, f"read_raw_{format.lower()}"), path, format, encoding="latin1")
        return raw.set_annotations(None) if header.discontinuous else raw

    def facts(raw: Any) -> FileFacts:
        rows = [row for row, label in enumerate(header.labels) if not label.endswith("DF Annotations")]
        units = [header.units[row] for row in rows]
        breaks, events = paused_timeline(path, header, raw.info["sfreq"]) if header.discontinuous else ((), [])
        # MNE scales only these spellings, and takes any other for volts.
        scales = [{"uV": 1e-6, "µV": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}.get(unit, 1.0) for unit in units]
        return FileFacts(units, scales, [header.steps[row] for row in rows], list(breaks), events)

    return _read(load, options, format, facts)


def read_gdf(path: Path, options: ReadOptions) -> Recording:
    def facts(raw: Any) -> FileFacts:
        return FileFacts(*gdf_units(path))

    return _read(lambda: _by_content(mne.io.read_raw_gdf, path, "GDF"), options, "GDF", facts)


def read_brainvision(path: Path, options: ReadOptions) -> Recording:
    parts = brainvision.find_parts(path)
    recording = _read(lambda: brainvision.load_raw(path, parts), options, "BrainVision")
    for code, message in parts.notes:
        recording.note(code, message)
    return recording


def read_eeglab(path: Path, options: ReadOptions) -> Recording:
    if path.suffix != ".set":
        raise InputError("is EEGLAB, whose parts find each other by name. Rename it to end in .set.")

    def load() -> Any:
        try:
            return mne.io.read_raw_eeglab(path)
        except TypeError:  # MNE's way to say that the file holds trials
            return mne.read_epochs_eeglab(path)

    recording = _read(load, options, "EEGLAB")
    recording.unit = "uV"
    return recording


def read_fif(path: Path, options: ReadOptions) -> Recording:
    first_sample = 0

    def load() -> Any:
        nonlocal first_sample
        try:
            raw = _by_content(mne.io.read_raw_fif, path, "FIF")
        except ValueError as error:
            if "No raw data" not in str(error):
                raise
            with path.open("rb") as file:
                return mne.read_epochs(path if path.name.endswith((".fif", ".fif.gz")) else file)
        first_sample = raw.first_samp
        return raw

    recording = _read(load, options, "FIF")
    if recording.tmin is None and (sidecar := fif_events_file(path)):
        try:
            rows = mne.read_events(sidecar, verbose="error").tolist()
        except Exception as error:
            raise InputError(f"its events in {sidecar.name} cannot be read ({error}). Copy that file again.") from error
        listed = [Event(sample - first_sample, str(code)) for sample, _, code in rows]
        recording.events = merged(recording.at_rows(listed), recording.events)
    return recording


def fif_events_file(path: Path) -> Path | None:
    stem = re.sub(r"\.fif(\.gz)?$", "", path.name, flags=re.I)
    stems = (stem, re.sub(r"[-_](raw|eeg)$", "", stem))
    beside = (path.with_name(f"{name}{dash}eve.fif") for name in stems for dash in "-_")
    return next((sidecar for sidecar in beside if sidecar.is_file()), None)


def _by_content(reader: Callable[..., Any], path: Path, format: str, **settings: str) -> Any:
    """MNE goes by the ending of a name, but takes any open file."""
    if path.name.lower().endswith((f".{format.lower()}", ".fif.gz")):
        return reader(path, **settings)
    with path.open("rb") as file:
        return reader(file, preload=True, **settings)


def _read(
    load: Callable[[], Any], options: ReadOptions, format: str, facts: Callable[[Any], FileFacts] | None = None
) -> Recording:
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            source = load()
            check_memory(len(source.ch_names) * getattr(source, "n_times", 0))
            recording = from_mne(source, options, format, facts(source) if facts else None)
        except InputError:
            raise
        except FileNotFoundError as error:
            raise InputError(f"a file that belongs to it is missing ({error}). Put it in the same folder.") from error
        except Exception as error:  # a damaged file can fail anywhere in MNE's parsers
            raise InputError(f"is a damaged or cut-short {format} file ({error}). Copy or export it again.") from error
    for message in (str(warning.message) for warning in caught):
        if _CUT_SHORT.search(message):
            raise InputError(f"is a cut-short {format} file. Copy or export it again.")
        if lost := _LOST.search(message):
            count = lost[0].split()[1]
            recording.note("lost-events", f"{count} of its events lie outside the signal. Is the file cut short?")
    return recording
