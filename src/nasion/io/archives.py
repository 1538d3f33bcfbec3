"""Recordings that come zipped or gzipped."""

import gzip
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from nasion.errors import InputError, listing
from nasion.io.companions import is_companion, may_be_recording

LARGEST = 2 << 30  # bytes that an archive may unpack to
_MOST_RATIO = 200  # times its own size, beyond the first 100 MB; EEG packs to a twentieth at best
_ALWAYS_FINE = 100 << 20
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError)


def is_archive(path: Path, head: bytes) -> bool:
    """``head`` is the file's first bytes. NumPy's zips and gzipped FIF are formats of their own."""
    if head.startswith(b"\x1f\x8b"):
        return not path.name.lower().endswith(".fif.gz")
    if not head.startswith(b"PK\x03\x04") or path.suffix.lower() == ".npz":
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except _DAMAGE:
        return True
    return path.suffix.lower() == ".zip" or not all(name.endswith(".npy") for name in names)


def head_inside(path: Path, size: int) -> tuple[Path, bytes]:
    """The name and the first bytes of the recording in an archive."""
    with _as_input_errors():
        if not _is_zip(path):
            with gzip.open(path) as packed:
                return Path(_gunzipped_name(path)), packed.read(size)
        with zipfile.ZipFile(path) as archive:
            main = _members(archive, path)[0]
            with archive.open(main) as entry:
                return Path(_name(main)), entry.read(size)


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The one recording in an archive, with the files beside it, in a folder that lasts as long as the block."""
    with tempfile.TemporaryDirectory(prefix="nasion-", ignore_cleanup_errors=True) as folder:
        with _as_input_errors():
            inner = _unzip(path, Path(folder)) if _is_zip(path) else _gunzip(path, Path(folder))
        yield inner


@contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"is a damaged or cut-short archive ({error}). Copy it again.") from error
    except (RuntimeError, NotImplementedError) as error:  # zipfile's ways to refuse passwords and rare packings
        raise InputError("is an archive with a password or a rare packing. Unpack it first.") from error


def _is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def _check_size(unpacked_size: int, path: Path) -> None:
    if unpacked_size > min(LARGEST, max(_ALWAYS_FINE, _MOST_RATIO * path.stat().st_size)):
        raise InputError(
            f"is an archive that unpacks beyond the limit of {LARGEST >> 30} GB, or of {_MOST_RATIO} times its size. "
            "If it does hold a recording, unpack it yourself."
        )


def _name(member: zipfile.ZipInfo) -> str:
    """A member's name without any folder or drive, so that it cannot lead out of the one that it is unpacked to."""
    return re.split(r"[/\\:]", member.filename)[-1]


def _members(archive: zipfile.ZipFile, path: Path) -> list[zipfile.ZipInfo]:
    """The recording, and then the companions in its folder."""
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        raise InputError("is a spreadsheet or a document. Export its table as CSV.")
    members = [member for member in archive.infolist() if _name(member) and not _name(member).startswith(".")]
    _check_size(sum(member.file_size for member in members), path)
    headers = {PurePosixPath(member.filename).stem for member in members if member.filename.lower().endswith("hdr")}
    parts = [member for member in members if member.filename.endswith(".dat") and Path(_name(member)).stem in headers]
    found = [member for member in members if may_be_recording(_name(member)) and member not in parts]
    if len(found) != 1:
        held = listing((member.filename for member in found or members), 4) if members else "nothing"
        problem = "several recordings" if found else "no recording"
        raise InputError(f"is an archive with {problem}: it holds {held}. Unpack it, and give the files in it.")
    folder = PurePosixPath(found[0].filename).parent
    beside = [member for member in members if PurePosixPath(member.filename).parent == folder]
    return [found[0], *(member for member in beside if is_companion(_name(member)) or member in parts)]


def _unzip(path: Path, folder: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        members = _members(archive, path)
        for member in members:  # zipfile gives no more than the size that was checked
            with archive.open(member) as entry, (folder / _name(member)).open("wb") as file:
                shutil.copyfileobj(entry, file, 1 << 20)
    return folder / _name(members[0])


def _gunzipped_name(path: Path) -> str:
    return re.sub(r"\.gz$|(?<=\.xdf)z$", "", path.name, flags=re.I) or "recording"


def _gunzip(path: Path, folder: Path) -> Path:
    with path.open("rb") as file:
        file.seek(-min(4, path.stat().st_size), 2)
        stated = int.from_bytes(file.read(), "little")
    inner = folder / _gunzipped_name(path)
    with gzip.open(path) as packed, inner.open("wb") as file:
        while block := packed.read(1 << 20):
            # The last bytes state the size, unless the file is cut short or over 4 GB; so both are checked.
            _check_size(max(file.tell(), stated if file.tell() > _ALWAYS_FINE // 10 else 0), path)
            file.write(block)
    return inner
