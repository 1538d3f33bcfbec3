"""Writing files safely."""

import hashlib
import os
import re
import tempfile
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING

from nasion.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_PAUSES = (0.01, 0.03, 0.1, 0.3)  # seconds between tries at replacing a file


def cannot_write(path: Path, error: OSError) -> InputError:
    if isinstance(error, PermissionError):
        cure = "Close any program that has it open, or choose another place."
    else:
        cure = "Free some space or choose another place."
    return InputError(f"{path}: cannot be written ({error.strerror or error}). {cure}")


def _replace(draft: Path, path: Path) -> None:
    """Windows cannot replace a file that is open, and its virus scanner opens each new one for a moment."""
    for pause in _PAUSES:
        try:
            draft.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    draft.replace(path)


@contextmanager
def atomic(path: Path, *, durable: bool = True) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of ``path`` only once it is whole; if ``durable``, on the disk itself."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        _replace(draft, path)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write(path: Path, content: str | bytes) -> None:
    with atomic(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def write_together(contents: Mapping[Path, str]) -> None:
    """No file takes its place until all are written, so a full disk leaves the earlier set whole."""
    with ExitStack() as stack:
        for path, content in contents.items():
            file = stack.enter_context(atomic(path, durable=False))
            file.write(content.encode(errors="replace"))
            file.flush()


def writable_folder(folder: Path) -> None:
    """Fail now, and not after an hour's work, if ``folder`` cannot take files."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise cannot_write(folder, error) from error


def protect(output: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse an output that would replace one of the inputs."""
    if output.exists() and any(path and path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output}: this is one of the inputs, and would be overwritten. Choose another name.")


def route(path: Path, start: Path) -> str:
    """The way from the folder ``start`` to ``path``, with ``/`` on every system."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()


def guarded(text: str) -> str:
    """A CSV cell that no spreadsheet runs as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def csv_text(table: "pd.DataFrame") -> str:
    safe = table.copy(deep=False)
    for column in table.select_dtypes(exclude=["number", "bool"]):
        changes = {text: guarded(text) for text in table[column].dropna().unique() if guarded(text) != text}
        safe[column] = table[column].replace(changes)
    return safe.to_csv(index=False, lineterminator="\n")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
