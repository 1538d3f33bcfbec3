"""From a path or an MNE object to a checked recording."""

import re
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from nasion import electrodes
from nasion.devices.labels import is_auxiliary, is_site
from nasion.devices.rates import is_usual
from nasion.devices.units import VOLTS
from nasion.errors import InputError, listing
from nasion.io import archives, brainvision, cyton_card, quality
from nasion.io.bci2000 import reader as bci2000
from nasion.io.limits import refuse_absurd_rate
from nasion.io.options import ReadOptions, names_sidecar
from nasion.io.recording import Recording
from nasion.io.sidecars import apply_sidecars, sidecars_of
from nasion.io.unnamed import not_signals

_HEAD = 2048  # bytes by which a format is known
_SIGNATURES = {
    "EDF": rb"0 {7}.{160}\d\d\D\d\d\D\d\d|0 {7}[ -~]{176}\d+ +|0 {7}[ -~]{0,248}\Z",
    "BDF": rb"\xffBIOSEMI",
    "GDF": rb"GDF \d",
    "FIF": rb"\0\0\0\x64\0\0\0\x1f",
    "XDF": rb"XDF:",
    "MATLAB": rb"MATLAB \d|\x89HDF",
    "decoder": rb'.{8}\{"__metadata__"',
    "NumPy": rb"\x93NUMPY|PK\x03\x04",
    "BrainVision": brainvision.SIGNATURE,
    "BCI2000": bci2000.SIGNATURE,
    "OpenBCI SD card": cyton_card.SIGNATURE,
}
_ARRAYS = ("MATLAB", "NumPy")


def sniff(path: Path) -> str:
    """The family of a file, or of the recording in an archive, from its first bytes; "text" for anything else."""
    head = _head(path)
    if archives.is_archive(path, head):
        with suppress(InputError):  # reading it will say what is wrong
            return _family(*archives.head_inside(path, _HEAD))
    return _family(path, head)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        if head := file.read(_HEAD):
            return head
    raise InputError("is empty. Record or export it again.")


def _family(path: Path, head: bytes) -> str:
    if head.startswith(b"\x1f\x8b") and path.name.lower().endswith(".fif.gz"):
        return "FIF"
    return next((family for family, sign in _SIGNATURES.items() if re.match(sign, head, re.S)), "text")


def read_recording(source: Any, options: ReadOptions | None = None, name: str = "") -> Recording:
    """Read a path, or convert an MNE Raw or Epochs. Errors and notices start with ``name``, by default the path."""
    options = options or ReadOptions()
    path = Path(source) if isinstance(source, str | Path) else None
    name = name or str(path or type(source).__name__)
    try:
        recording = _read_file(path, options) if path else _convert(source, options)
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


def _read_file(path: Path, options: ReadOptions) -> Recording:
    if not archives.is_archive(path, _head(path)):
        recording = _parse(path, options)
        apply_sidecars(recording, path, options)
        return recording
    with archives.unpacked(path) as inner:
        if archives.is_archive(inner, _head(inner)):
            raise InputError("is an archive in an archive. Unpack it first.")
        recording = _parse(inner, options)
        inside = not names_sidecar(options.events) and sidecars_of(inner, options)
        apply_sidecars(recording, inner if inside else path, options)
    return recording


def files_of(path: Path, options: ReadOptions) -> list[Path]:
    """A recording's file, and those beside it that are read with it."""
    from nasion.io.mne_files import fif_events_file

    endings = {".vhdr": (".eeg", ".dat", ".vmrk"), ".set": (".fdt",)}.get(path.suffix.lower(), ())
    beside = [*(path.with_suffix(end) for end in endings), fif_events_file(path), *sidecars_of(path, options)]
    with suppress(InputError, OSError):
        if _family(path, _head(path)) == "BrainVision":
            parts = brainvision.find_parts(path)
            beside += [part for part in (parts.data, parts.markers) if part not in beside]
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
    family = _family(path, _head(path))
    if family == "BCI2000":
        return bci2000.read_bci2000(path, options)
    if family == "OpenBCI SD card":
        return cyton_card.read_card(path, options)
    if family == "decoder":
        raise InputError("is a decoder, not a recording. Check the order of the arguments.")
    if family == "text":
        _refuse_part(path)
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


def _refuse_part(path: Path) -> None:
    for parts, wholes in (((".eeg", ".dat", ".vmrk", ".amrk"), (".vhdr", ".ahdr")), ((".fdt",), (".set",))):
        whole = next((path.with_suffix(end) for end in wholes if path.with_suffix(end).is_file()), None)
        if whole and path.suffix.lower() in parts:
            raise InputError(f"is only a part of the recording {whole.name}. Give that file.")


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
        raise InputError("holds no arrays. Save it again.")
    return arrays.from_variables(variables, options, family)


def _finish(recording: Recording, options: ReadOptions) -> None:
    if not recording.data.size:
        raise InputError("holds no samples. Record or export it again.")
    refuse_absurd_rate(recording.sfreq)
    if isinstance(options.sfreq, float) and abs(options.sfreq / recording.sfreq - 1) > 1e-3:
        raise InputError(f"says that its rate is {recording.sfreq:g} Hz. Take sfreq = {options.sfreq:g} out of [read].")
    if isinstance(options.channel_names, list):
        _give_names(recording, options.channel_names)
    recording.rename(electrodes.canonical_names(recording.channels))
    if recording.features:
        return
    by_names = list(recording.spare)
    if not any(isinstance(listed, list) for listed in (options.signal, options.channel_names)):
        _without_hidden_markers(recording)
    quality.review(recording, amplitude=_scale(recording, options.unit))
    if recording.spare and not recording.has("assumed-columns"):
        why = "by their names" if list(recording.spare) == by_names else "by their names, or as they step like markers"
        recording.note(
            "assumed-columns",
            f"{listing(recording.spare)} not taken for EEG, {why}. To use one, name it in `channels`, or list all of "
            "the EEG under [read] as signal.",
        )
    stated_oddly = not (recording.sfreq.is_integer() or is_usual(recording.sfreq) or options.sfreq)
    if stated_oddly and not recording.has("unusual-rate"):
        recording.note(
            "unusual-rate",
            f"says that its rate is {recording.sfreq:g} Hz, which is no usual rate of a device. If a converter "
            "measured that, samples may have been lost, which shifts every frequency.",
        )


def _without_hidden_markers(recording: Recording) -> None:
    """A channel that is only numbered may be a trigger or a counter, which would give the classes away."""
    numbered = [not is_site(name) for name in recording.channels]
    if any(numbered):
        recording.set_spare(np.logical_and(numbered, not_signals(recording.data)).tolist())


def _give_names(recording: Recording, names: list[str]) -> None:
    if recording.spare and len(names) == len(recording.channels) + len(recording.spare):
        recording.admit(recording.spare)
        order = np.argsort([recording.file_labels.index(name) for name in recording.channels], kind="stable")
        recording.data, recording.channels = recording.data[order], [recording.channels[row] for row in order]
    if len(names) != len(recording.channels):
        raise InputError(
            f"has {len(recording.channels)} EEG channels ({listing(recording.channels)}), "
            f"but [read] channel_names has {len(names)}. Give a name for each."
        )
    recording.rename(names)
    recording.keep([not is_auxiliary(name) for name in names])


def _scale(recording: Recording, stated: str | None) -> float:
    """Bring the data to volts, and return their typical amplitude.

    ``stated`` is the unit of the numbers in the file, whatever the file says.
    """
    amplitude = quality.typical_amplitude(recording.data, recording.sfreq)
    unit = stated or recording.unit or quality.guess_unit(amplitude)
    if not stated and not recording.unit and unit != "uV":
        recording.note("assumed-unit", f"does not say its unit; by its amplitude it is {unit}. Else set [read] unit.")
    factor, recording.unit = VOLTS[unit] / VOLTS[recording.unit or "V"], unit
    if factor != 1:
        padding = [] if recording.padding is None else [recording.padding]
        for values in (recording.data, *recording.spare.values(), *padding):
            values *= factor
    return amplitude * factor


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
