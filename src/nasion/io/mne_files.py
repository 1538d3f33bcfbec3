"""The formats that MNE reads: EDF, BDF, GDF, FIF, BrainVision and EEGLAB."""

import re
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne

from nasion.devices.units import VOLTS, unit_named
from nasion.errors import InputError
from nasion.io.edf_header import paused_timeline, read_header
from nasion.io.events import Event, merged
from nasion.io.limits import check_memory
from nasion.io.mne_objects import from_mne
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

    recording = _read(load, options, format)
    units = dict(zip(header.labels, header.units, strict=True))
    stated = [units.get(name, "") for name in recording.channels]
    for row, text in enumerate(stated):
        # MNE scales only the standard spellings, and takes any other for volts.
        if text not in ("uV", "µV", "mV", "V") and (unit := unit_named(text)):
            recording.data[row] *= VOLTS[unit]
    known = Counter(filter(None, map(unit_named, stated)))
    recording.unit = known.most_common(1)[0][0] if known else None if set(recording.channels) <= set(units) else "V"
    if known and not isinstance(options.signal, list):  # beside volts, a signal in bpm or % is no EEG
        recording.keep([bool(unit_named(text)) or not text for text in stated])
    if header.discontinuous:
        recording.breaks, events = paused_timeline(path, header, recording.sfreq)
        recording.events = merged(events, recording.events)
    return recording


def read_gdf(path: Path, options: ReadOptions) -> Recording:
    return _read(lambda: _by_content(mne.io.read_raw_gdf, path, "GDF"), options, "GDF")


def read_brainvision(path: Path, options: ReadOptions) -> Recording:
    _needs_ending(path, ".vhdr", "BrainVision")

    def load() -> Any:
        raw = mne.io.read_raw_brainvision(path)
        frame = len(raw.ch_names) * (2 if raw.orig_format == "short" else 4)
        if 0 < Path(raw.filenames[0]).stat().st_size - frame * raw.n_times < frame:
            raise InputError(f"its data in {Path(raw.filenames[0]).name} are cut short. Copy that file again.")
        return raw

    return _read(load, options, "BrainVision")


def read_eeglab(path: Path, options: ReadOptions) -> Recording:
    _needs_ending(path, ".set", "EEGLAB")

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
        recording.events = merged(listed, recording.events)
    return recording


def fif_events_file(path: Path) -> Path | None:
    stem = re.sub(r"\.fif(\.gz)?$", "", path.name, flags=re.I)
    stems = (stem, re.sub(r"[-_](raw|eeg)$", "", stem))
    beside = (path.with_name(f"{name}{dash}eve.fif") for name in stems for dash in "-_")
    return next((sidecar for sidecar in beside if sidecar.is_file()), None)


def _needs_ending(path: Path, ending: str, format: str) -> None:
    if path.suffix != ending:
        raise InputError(f"is {format}, whose parts find each other by name. Rename it to end in {ending}.")


def _by_content(reader: Callable[..., Any], path: Path, format: str, **settings: str) -> Any:
    """MNE goes by the ending of a name, but takes any open file."""
    if path.name.lower().endswith((f".{format.lower()}", ".fif.gz")):
        return reader(path, **settings)
    with path.open("rb") as file:
        return reader(file, preload=True, **settings)


def _read(load: Callable[[], Any], options: ReadOptions, format: str) -> Recording:
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            source = load()
            check_memory(len(source.ch_names) * getattr(source, "n_times", 0))
            recording = from_mne(source, options, format)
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
