"""The folder in which the app keeps everything: settings, the typed text, and a folder for each calibration."""

import itertools
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from nasion import files
from nasion.app.options import Option
from nasion.errors import InputError
from nasion.io.text import decode

_LARGEST_FILE = 8 << 20  # bytes of settings or of text


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._settings_file, self._text_file = self.path / "settings.json", self.path / "text.txt"
        self._settings = read_json(self._settings_file)
        self.text = _read_text(self._text_file)

    def get(self, option: Option) -> str:
        value = self._settings.get(option.name)
        allowed = isinstance(value, str) and (not option.choices or value in option.choices)
        return str(value) if allowed else option.default

    def remembered(self, name: str) -> Any:
        return self._settings.get(name)

    def remember(self, name: str, value: Any) -> None:
        self._settings[name] = value
        write_json(self._settings_file, self._settings)

    def write(self, text: str) -> None:
        """Replace the typed text. It is on the disk before any page shows it."""
        files.write(self._text_file, text)
        self.text = text

    def start_new_text(self) -> None:
        if self.text:
            files.write(unused(self.path, "text", ".txt"), self.text)
            self.write("")


@contextmanager
def opened(path: Path) -> Iterator[Folder]:
    """The folder, held against a second app, which would write over this one's text."""
    files.writable_folder(path)
    try:
        with FileLock(path / ".lock", timeout=0):
            yield Folder(path)
    except Timeout:
        raise InputError(f"{path}: another `nasion app` is using it. Stop that one, or give another folder.") from None


def unused(folder: Path, stem: str, suffix: str = "") -> Path:
    """The first of ``stem-1``, ``stem-2``, ... that comes after all that are there."""
    taken = [number_of(path) for path in folder.glob(f"{stem}-*")]
    names = (folder / f"{stem}-{number}{suffix}" for number in itertools.count(max(taken, default=0) + 1))
    return next(path for path in names if not path.exists())


def number_of(path: Path) -> int:
    digits = path.name.partition(".")[0].rpartition("-")[2]
    return int(digits) if digits.isdecimal() else 0


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(_read_text(path) or "{}")
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: is damaged ({error}). Mend it, or delete it to start afresh.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: was not written by `nasion app`. Move it away, or give another folder.")
    return content


def write_json(path: Path, content: dict[str, Any]) -> None:
    files.write(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def _read_text(path: Path) -> str:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path}: is larger than {_LARGEST_FILE >> 20} MB. Move it out of this folder.")
        return decode(path.read_bytes())[0]
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Move it away, or give another folder.") from None
