"""From a path or an MNE object to a checked recording."""

import re
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from nasion import electrodes
from nasion.devices.units import VOLTS
from nasion.errors import InputError, listing
from nasion.io import quality
from nasion.io.content import CLOCKS, content_of
from nasion.io.options import ReadOptions
from nasion.io.recording import Recording
from nasion.io.sidecars import apply_sidecars, sidecars_of

_SIGNATURES = {
    "EDF": rb"0 {7}.{160}\d\d\D\d\d\D\d\d|0 {7}[ -~]{176}\d+ +|0 {7}[ -~]*\Z",
    "BDF": rb"\xffBIOSEMI",
    "GDF": rb"GDF \d",
    "FIF": rb"\0\0\0\x64\0\0\0\x1f",
    "BrainVision": rb"(\xef\xbb\xbf)?Brain ?Vision[ \w-]*Header File",
    "XDF": rb"XDF:",
    "MATLAB": rb"MATLAB \d|\x89HDF",
    "decoder": rb'.{8}\{"__metadata__"',
    "NumPy": rb"\x93NUMPY|PK\x03\x04",
}
_ARRAYS = ("MATLAB", "NumPy")
_PACKED = {".fif.gz": "FIF", ".xdfz": "XDF", ".xdf.gz": "XDF"}


def sniff(path: Path) -> str:
    """The family of a file, from its first bytes; "text" for anything else."""
    with path.open("rb") as file:
        head = file.read(256)
    if not head:
        raise InputError("is empty. Record or export it again.")
    packed = (family for end, family in _PACKED.items() if head[:2] == b"\x1f\x8b" and path.name.endswith(end))
    return next((family for family, sign in _SIGNATURES.items() if re.match(sign, head, re.S)), next(packed, "text"))


def read_recording(source: Any, options: ReadOptions | None = None, name: str = "") -> Recording:
    """Read a path, or convert an MNE Raw or Epochs. Errors and notices start with ``name``, by default the path."""
    options = options or ReadOptions()
    path = Path(source) if isinstance(source, str | Path) else None
    name = name or str(path or type(source).__name__)
    try:
        recording = _parse(path, options) if path else _convert(source, options)
        if path:
            apply_sidecars(recording, path, options)
        _finish(recording, options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror or error}). Check the path.") from error
    recording.name = name
    recording.notices = [
        replace(notice, message=f"{name}: {notice.message}", file=name) for notice in recording.notices
    ]
    return recording


def files_of(path: Path, options: ReadOptions) -> list[Path]:
    """A recording's file, and those beside it that are read with it."""
    from nasion.io.mne_files import fif_events_file

    parts = {".vhdr": (".eeg", ".dat", ".vmrk"), ".set": (".fdt",)}.get(path.suffix.lower(), ())
    beside = [*(path.with_suffix(end) for end in parts), fif_events_file(path), *sidecars_of(path, options)]
    return [path, *(other for other in beside if other and other.is_file())]


def _convert(source: Any, options: ReadOptions) -> Recording:
    import mne

    from nasion.io.mne_objects import from_mne

    if isinstance(source, dict):
        from nasion.io.arrays import from_variables

        return from_variables(source, options, "array")
    if not isinstance(source, mne.io.BaseRaw | mne.BaseEpochs):
        raise InputError("is not a recording. Give a path, or an MNE Raw or Epochs.")
    with mne.use_log_level("error"):
        return from_mne(source, options)


def _parse(path: Path, options: ReadOptions) -> Recording:
    family = sniff(path)
    if family == "decoder":
        raise InputError("is a decoder, not a recording. Check the order of the arguments.")
    if family == "text":
        from nasion.io.tables.reader import read_table

        return read_table(path, options)
    if family == "XDF":
        from nasion.io.xdf import read_xdf

        return read_xdf(path, options)
    if family in _ARRAYS:
        return _parse_variables(path, options, family)
    from nasion.io import mne_files

    if family in ("EDF", "BDF"):
        return mne_files.read_edf(path, options, family)
    readers = {"GDF": mne_files.read_gdf, "FIF": mne_files.read_fif, "BrainVision": mne_files.read_brainvision}
    return readers[family](path, options)


def _parse_variables(path: Path, options: ReadOptions, family: str) -> Recording:
    from nasion.io import arrays, matlab, mne_files, seed

    try:
        names = matlab.mat_names(path) if family == "MATLAB" else []
        if {"nbchan", "pnts", "srate"} <= set(names) or ("EEG" in names and path.suffix.lower() == ".set"):
            return mne_files.read_eeglab(path, options)
        if seed.is_seed(names):
            return seed.read_seed(path, names, options)
        variables = matlab.load_mat(path) if family == "MATLAB" else matlab.load_numpy(path)
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in these parsers
        raise InputError(f"is a damaged or cut-short {family} file ({error}). Copy or save it again.") from error
    if not variables:
        raise InputError("holds no arrays. If it is an archive or a spreadsheet, unpack it or export it as CSV.")
    return arrays.from_variables(variables, options, family)


def _finish(recording: Recording, options: ReadOptions) -> None:
    if not recording.data.size:
        raise InputError("holds no samples. Record or export it again.")
    if isinstance(options.sfreq, float) and abs(options.sfreq / recording.sfreq - 1) > 1e-3:
        raise InputError(f"says that its rate is {recording.sfreq:g} Hz. Take sfreq = {options.sfreq:g} out of [read].")
    if isinstance(options.channel_names, list):
        if len(options.channel_names) != len(recording.channels):
            raise InputError(
                f"has {len(recording.channels)} EEG channels ({listing(recording.channels)}), "
                f"but [read] channel_names has {len(options.channel_names)}. Give a name for each."
            )
        recording.channels = list(options.channel_names)
    if isinstance(options.channel_names, list) or recording.format in (*_ARRAYS, "array"):
        recording.keep([not electrodes.is_auxiliary(name) for name in recording.channels])
    if recording.format in (*_ARRAYS, "XDF") and recording.channels[0] == "EEG1" and recording.tmin is None:
        _without_clocks(recording)
    recording.channels = electrodes.canonical_names(recording.channels)
    if not recording.features:
        _scale(recording, options.unit)
        quality.review(recording)


def _without_clocks(recording: Recording) -> None:
    """Rows without names can be anything that a device sends."""
    clocks = [content_of(row[:4096]) in CLOCKS for row in recording.data]
    recording.keep([not clock for clock in clocks])
    amplitudes = quality.amplitudes(recording.data, recording.sfreq)
    if any(clocks) or amplitudes.max() > 100 * amplitudes.min() > 0:
        recording.note(
            "assumed-columns",
            f"its signals have no names; all but counters and clocks are taken for EEG: {listing(recording.channels)}. "
            "If that is wrong, set `channels`, or channel_names under [read].",
        )


def _scale(recording: Recording, stated: str | None) -> None:
    """Bring the data to volts. ``stated`` is the unit of the numbers in the file, whatever the file says."""
    unit = stated or recording.unit or quality.guess_unit(quality.typical_amplitude(recording.data, recording.sfreq))
    if not stated and not recording.unit and unit != "uV":
        recording.note("assumed-unit", f"does not say its unit; by its amplitude it is {unit}. Else set [read] unit.")
    if unit != recording.unit:
        recording.data *= VOLTS[unit] / VOLTS[recording.unit or "V"]
    recording.unit = unit


def read_like(source: Any, options: ReadOptions, family: str, *, given: bool) -> Recording:
    """Read a new recording with the ``options`` of earlier files of ``family``, as far as they can hold for it.

    If they are ``given`` for this very recording, they all hold.
    """
    path = Path(source) if isinstance(source, str | PathLike) else None
    if given:
        return read_recording(path or source, options)
    attempts = [ReadOptions()]
    if path and path.is_file() and path.stat().st_size and sniff(path) == family:
        if re.search(r"\{(?!stem)", str(options.events)):
            options = options.model_copy(update={"events": None})
        # What a file says of its own names and rate comes before what earlier files needed.
        own_names = options.model_copy(update={"channel_names": None})
        likely = [options] if family in _ARRAYS else [own_names.model_copy(update={"sfreq": None}), own_names]
        attempts = [*likely, *attempts]
    for attempt in attempts[:-1]:
        with suppress(InputError):
            return read_recording(path or source, attempt)
    return read_recording(path or source, attempts[-1])
