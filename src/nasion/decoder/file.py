"""The decoder file: safetensors, with a JSON header and a checksum. docs/decoder-format.md describes it."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError
from safetensors import numpy as safetensors

from nasion import files, methods
from nasion.decoder.header import window_shape
from nasion.decoder.model import Model
from nasion.decoder.selector import check_selects
from nasion.errors import InputError
from nasion.io.options import ReadOptions
from nasion.methods.base import nest, unnest
from nasion.methods.options import check_options
from nasion.methods.state import check_arrays, check_fitted, dump, restore
from nasion.selection.selecting import restore_selecting
from nasion.stages.needs import Needs
from nasion.study.design import Design
from nasion.version import __version__

FORMAT_VERSION = 2  # raised whenever a release would ignore, and so misread, something that a file now holds
_KEY = "nasion"
_LARGEST_HEADER = 1 << 26


def save_model(model: Model, path: Path) -> None:
    if type(model.method).__name__ not in methods.__all__ or not type(model.method).__module__.startswith("nasion."):
        raise InputError(
            f"{path}: a decoder file holds no code, so it cannot hold {model.name}. Use one of nasion's methods."
        )
    text, arrays = json.dumps(_header(model), default=lambda value: np.asarray(value).tolist()), dump(model.method)
    try:
        window_shape(text)
    except ValueError as error:
        raise InputError(f"{path}: this decoder does not fit a decoder file ({error}). Use shorter windows.") from None
    if model.selecting:
        arrays |= nest("selection", model.selecting.arrays())
    files.write(path, safetensors.save(arrays, {_KEY: text, "sha256": _checksum(text, arrays)}))


def load_model(path: Path) -> Model:
    try:
        metadata = _metadata(path)
        header = json.loads(metadata[_KEY])
        if header["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"is of format version {header['format_version']}, newer than this nasion's {FORMAT_VERSION}. "
                "Upgrade nasion."
            )
        arrays = safetensors.load(path.read_bytes())
        if metadata["sha256"] != _checksum(metadata[_KEY], arrays):
            raise InputError("was altered or damaged: its checksum does not match. Copy it again, or train anew.")
        _check_known(header)
        check_arrays(arrays, window_shape(metadata[_KEY]), len(header["classes"]))
        model = _model(header, arrays)
        check_fitted(model.method)
        if model.selecting:
            check_selects(model)
        return model
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path to the decoder.") from None
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
        SafetensorError,
    ) as error:
        raise InputError(f"{path}: was altered or damaged ({error}). Copy it again, or train anew.") from None


def _metadata(path: Path) -> dict[str, str]:
    size = path.stat().st_size
    cut_short = InputError(f"is truncated: it ends after {size:,} bytes. Copy it again, or train anew.")
    with path.open("rb") as file:
        length = int.from_bytes(file.read(8), "little")
        if size < 10 and length < _LARGEST_HEADER:
            raise cut_short
        text = file.read(length) if length < _LARGEST_HEADER else b""
    if not text.startswith(b'{"'):
        raise InputError("is not a nasion decoder. `nasion train` writes one.")
    if len(text) < length:
        raise cut_short
    entries = json.loads(text)
    metadata = entries.pop("__metadata__", None) or {}
    if _KEY not in metadata:
        raise InputError("is a safetensors file, but not a nasion decoder. `nasion train` writes one.")
    if size < 8 + length + max((entry["data_offsets"][1] for entry in entries.values()), default=0):
        raise cut_short
    return metadata


def _checksum(text: str, arrays: dict[str, np.ndarray]) -> str:
    total = hashlib.sha256(text.encode())
    for name, array in sorted(arrays.items()):
        total.update(f"{name} {array.dtype.name} {list(array.shape)}".encode())
        total.update(array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes())
    return total.hexdigest()


def _header(model: Model) -> dict[str, Any]:
    design, needs = model.design, asdict(model.needs)
    return {
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "paradigm": design.paradigm,
        "classes": design.classes,
        "sfreq": model.sfreq,
        "locked": model.locked,
        "stream_stage": {"derivations": design.derivations, "silent": model.silent, "notches": design.notches}
        | {key: needs[key] for key in ("band", "highpass_order")},
        "window_stage": {"window": design.window, "length": design.length, "step": design.step}
        | {"rejects": model.rejects}
        | {key: needs[key] for key in ("baseline", "context")},
        "method": {
            "name": model.name,
            "class": type(model.method).__name__,
            "options": model.method.get_params(deep=False),
        },
        "training": {key: getattr(model, key) for key in ("n_windows", "n_subjects", "amplitude", "precut", "family")}
        | {"reject": design.reject, "read": model.read.model_dump(exclude_none=True)},
    } | ({"selection": model.selecting.header(design.keyboard)} if model.selecting and design.keyboard else {})


def _check_known(header: dict[str, Any]) -> None:
    name, options = header["method"]["class"], header["method"]["options"]
    if name not in methods.__all__ or not options.keys() <= getattr(methods, name)().get_params(deep=False).keys():
        raise InputError(f"needs a newer nasion: version {header['written_by']} wrote it. Upgrade nasion.")


def _model(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Model:
    stream, window, method, training = (header[key] for key in ("stream_stage", "window_stage", "method", "training"))
    kind = getattr(methods, method["class"])
    options = check_options(kind, method["options"])
    # Where it was trained says nothing of the machine that adapts it.
    fitted = restore(
        kind(**options | ({"device": "auto"} if "device" in options else {})), sorted(header["classes"]), arrays
    )
    derivations = [tuple(names) for names in stream["derivations"]]
    selecting = keyboard = None
    if "selection" in header:
        selecting, keyboard = restore_selecting(header["selection"], unnest("selection", arrays), fitted)
    design = Design(
        paradigm=header["paradigm"],
        classes=header["classes"],
        channels=["-".join(names) for names in derivations],
        derivations=derivations,
        sfreq=fitted.sfreq,
        window=window["window"] and tuple(window["window"]),
        length=window["length"],
        step=window["step"],
        notches=stream["notches"],
        reject=training["reject"],
        keyboard=keyboard,
    )
    needs = Needs(tuple(stream["band"]), fitted.sfreq, stream["highpass_order"], window["baseline"], window["context"])
    facts = {key: training[key] for key in ("n_windows", "n_subjects", "amplitude", "precut", "family")}
    return Model(
        method["name"],
        design,
        needs,
        fitted,
        header["sfreq"],
        header["locked"],
        stream["silent"],
        read=ReadOptions(**training["read"]),
        rejects=bool(window.get("rejects")),
        selecting=selecting,
        **facts,
    )


def describe(model: Model) -> dict[str, Any]:
    """The header, as `nasion inspect` shows it."""
    header = {key: value for key, value in _header(model).items() if key != "written_by"}
    return {"format": "nasion decoder", "channels": model.design.inputs, **header}
