"""BrainVision's three files, which name each other and so break when they are renamed."""

import re
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nasion.errors import InputError, listing
from nasion.io.text import decode

SIGNATURE = rb"(?i)(\xef\xbb\xbf)?Brain ?Vision[ \w-]*Header File|(?=.*\[Common Infos\])(?=.*NumberOfChannels ?=)"


@dataclass(frozen=True)
class Parts:
    data: Path
    markers: Path | None
    v_amp: bool  # its data have one more channel than the header counts
    notes: list[tuple[str, str]]


def find_parts(header: Path) -> Parts:
    """The data and marker files: those with the header's own name, else those that it names."""
    with header.open("rb") as file:
        text = decode(file.read(1 << 16), whole=False)[0]

    def named(key: str) -> str:
        line = re.search(rf"^{key}\s*=(.*)", text, re.I | re.M)
        return line[1].strip().replace("$b", header.stem) if line else ""

    def find(name: str, endings: tuple[str, ...]) -> Path | None:
        plain = re.split(r"[/\\]", name)[-1]
        beside = {entry.name.lower(): entry for entry in header.parent.iterdir()}
        own = [header.with_suffix(end) for end in (Path(plain).suffix, *endings) if end]
        choices = [
            *own,
            *(beside.get(path.name.lower()) for path in own),
            header.parent / name,
            beside.get(plain.lower()),
        ]
        return next((path for path in choices if path and path.is_file() and path != header), None)

    wanted = {"DataFile": named("DataFile"), "MarkerFile": named("MarkerFile")}
    data = find(wanted["DataFile"], (".eeg", ".dat"))
    markers = find(wanted["MarkerFile"], (".vmrk", ".amrk")) if wanted["MarkerFile"] else None
    if not data:
        raise InputError(
            f'its line DataFile names "{wanted["DataFile"]}", which is missing, as is {header.stem}.eeg. '
            "Put it in the same folder, or mend the lines DataFile and MarkerFile."
        )
    notes = []
    found = {"DataFile": data, "MarkerFile": markers}
    if renamed := {key: path for key, path in found.items() if path and not wanted[key].endswith(path.name)}:
        stale, used = (
            listing(f"{key}={wanted[key]}" for key in renamed),
            listing(path.name for path in renamed.values()),
        )
        notes.append(("renamed-files", f"says {stale}, but is read with {used}, of its own name."))
    if wanted["MarkerFile"] and not markers:
        notes.append(("lost-events", f'its MarkerFile "{wanted["MarkerFile"]}" is missing. Put it in the same folder.'))
    v_amp = header.suffix.lower() == ".ahdr" or wanted["MarkerFile"].lower().endswith(".amrk")
    return Parts(data, markers, v_amp, notes)


def load_raw(header: Path, parts: Parts) -> Any:
    import mne

    if re.search(rb"[ \t]{1000}", header.read_bytes()):  # which would take Python's parser of such files minutes
        raise InputError("has a damaged header, with a long run of blanks. Copy or export it again.")
    ending = ".ahdr" if parts.v_amp else ".vhdr"
    names = {"data_fname": parts.data.absolute(), "marker_fname": parts.markers.absolute() if parts.markers else False}
    if header.suffix == ending:
        raw = mne.io.read_raw_brainvision(header, overrides=names)
    else:  # MNE goes by the ending
        with tempfile.TemporaryDirectory() as folder:
            raw = mne.io.read_raw_brainvision(shutil.copyfile(header, Path(folder, f"copy{ending}")), overrides=names)
    frame = (len(raw.ch_names) + parts.v_amp) * (2 if raw.orig_format == "short" else 4)
    if 0 < parts.data.stat().st_size - frame * raw.n_times < frame:
        raise InputError(f"its data in {parts.data.name} are cut short. Copy that file again.")
    return raw
