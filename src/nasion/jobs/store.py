"""What a run keeps on disk: its arrays while it lasts, and each finished job for good."""

import hashlib
import json
import shutil
import tempfile
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from nasion import files
from nasion.version import __version__

CACHE = ".cache"


@dataclass(frozen=True)
class Store:
    scratch: Path
    results: Path | None  # None: nothing outlasts the run


@contextmanager
def open_store(out: Path | None) -> Iterator[Store]:
    if out is None:
        with tempfile.TemporaryDirectory(prefix="nasion-", ignore_cleanup_errors=True) as folder:
            yield Store(Path(folder), None)
        return
    files.writable_folder(out)
    root = out.absolute() / CACHE
    files.writable_folder(root)
    for stale in root.glob("*-*.lock"):  # a killed run's lock is free, and a living run's is not
        with suppress(Timeout), FileLock(stale, timeout=0):
            _remove(stale)
    lock = root / f"scratch-{uuid.uuid4().hex}.lock"
    with FileLock(lock):
        try:
            yield Store(lock.with_suffix(""), root / "jobs")
        finally:
            _remove(lock)


def _remove(lock: Path) -> None:
    shutil.rmtree(lock.with_suffix(""), ignore_errors=True)
    with suppress(OSError):
        lock.unlink()


def save_array(folder: Path, array: np.ndarray) -> Path:
    """Store an array under a name that is its hash."""
    return save_parts(folder, [array], array.shape, array.dtype)


def save_parts(folder: Path, parts: Iterable[np.ndarray], shape: tuple[int, ...], dtype: np.dtype) -> Path:
    """As ``save_array``, for an array that comes some rows at a time and is never whole in memory."""
    draft, total = folder / f"{uuid.uuid4().hex}.npy", hashlib.sha256(f"{dtype}{shape}".encode())
    with files.atomic(draft, durable=False) as file:
        np.lib.format.write_array_header_1_0(file, {"descr": dtype.str, "fortran_order": False, "shape": shape})
        for part in parts:
            content = np.ascontiguousarray(part, dtype).reshape(-1).view(np.uint8).data
            total.update(content)
            file.write(content)
    path = folder / f"{total.hexdigest()[:32]}.npy"
    try:
        draft.replace(path)
    except PermissionError:  # the same array is there already, and Windows cannot replace a file that a job has mapped
        if not path.exists():
            raise
        draft.unlink()
    return path


def digest(*parts: Any) -> str:
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            total.update(f"{part.dtype}{part.shape}".encode())
            total.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
        else:
            total.update(json.dumps(part, sort_keys=True, default=repr).encode())
    return total.hexdigest()[:32]


@cache
def code_version() -> str:
    """Changes with nasion's version, with the libraries that compute, and with any edit of the code."""
    root = Path(__file__).parents[1]
    code = [path.read_text(encoding="utf-8") for path in sorted(root.rglob("*.py"))]
    return digest(__version__, [version(name) for name in ("numpy", "scipy", "scikit-learn", "torch")], code)


def save_entry(path: Path, facts: Any, arrays: Mapping[str, np.ndarray]) -> None:
    text = np.frombuffer(json.dumps(facts, default=lambda value: np.asarray(value).tolist()).encode(), dtype=np.uint8)
    with files.atomic(path, durable=False) as file:
        np.savez(file, allow_pickle=False, facts=text, **arrays)


def load_entry(path: Path | None, without: str = "\0") -> tuple[Any, dict[str, np.ndarray]] | None:
    """An entry's facts, and its arrays but those whose names start with ``without``; None if it is not whole."""
    if path is None:
        return None
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as entry:
            arrays = {name: entry[name] for name in entry.files if not name.startswith(without)}
        return json.loads(arrays.pop("facts").tobytes()), arrays
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
