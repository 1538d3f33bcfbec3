import json
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from nasion.cli.shared import ReadOverrides, read_keys, show_table
from nasion.errors import InputError, counted, listing


def command(
    path: Annotated[Path, typer.Argument(metavar="FILE_OR_FOLDER", help="A recording, a decoder or a folder.")],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON: an object for a file, a list for a folder.")
    ] = False,
    overrides: ReadOverrides = None,
) -> None:
    """Show what a recording, a folder or a decoder holds."""
    facts = _facts(path, read_keys(overrides))
    if as_json:
        print(json.dumps(facts, indent=1))
    elif isinstance(facts, list):
        _show_folder(facts)
    elif "method" in facts:
        _show_decoder(facts)
    else:
        _show_recording(facts)


def _facts(path: Path, read: dict[str, Any]) -> Any:
    from nasion.io.options import ReadOptions
    from nasion.io.reading import read_recording, sniff
    from nasion.study.folders import describe_folder, describe_recording
    from nasion.study.settings import validated
    from nasion.study.study import read_toml

    if path.suffix == ".nasion" or (path.is_file() and path.stat().st_size and sniff(path) == "decoder"):
        from nasion.decoder.file import describe, load_model

        return {"file": str(path)} | describe(load_model(path))
    if not path.is_dir():
        return describe_recording(read_recording(path, validated(ReadOptions, read)))
    with suppress(InputError, OSError):  # a study that is at fault must not stop the search for the fault
        read = (
            validated(ReadOptions, read_toml(path / "study.toml").get("read", {})).model_dump(exclude_none=True) | read
        )
    return describe_folder(path, validated(ReadOptions, read))


def _events(counts: dict[str, int], most: int) -> str:
    from nasion.study.sources import natural

    return listing((f"{code} ({counts[code]:,})" for code in sorted(counts, key=natural)), most)


def _length(facts: dict[str, Any]) -> str:
    trials = f" in {counted(facts['n_trials'], 'trial')}" if facts["n_trials"] else ""
    return f"{facts['duration']:,.1f} s{trials}"


def _show_pairs(title: str, pairs: dict[str, str]) -> None:
    print(title, *(f"  {key:<9} {value}" for key, value in pairs.items()), sep="\n")


def _show_warnings(found: list[dict[str, Any]]) -> None:
    for facts in found:
        for warning in facts.get("warnings", []):
            print(f"warning [{warning['code']}] {warning['message']}")


def _show_recording(facts: dict[str, Any]) -> None:
    pairs = {
        "format": facts["format"],
        "rate": f"{facts['sfreq']:g} Hz",
        "channels": f"{len(facts['channels'])}: {listing(facts['channels'], 300)}",
        "not EEG": listing(facts["ignored"]),
        "length": f"{_length(facts)}, {counted(facts['n_samples'], 'sample')}",
        "unit": facts["unit"],
        "events": _events(facts["events"], 100),
    }
    if facts["columns"]:
        pairs["columns"] = listing(f"{name} ({', '.join(values)})" for name, values in facts["columns"].items())
    _show_pairs(facts["file"], pairs)
    _show_warnings([facts])


def _show_folder(found: list[dict[str, Any]]) -> None:
    read = [facts for facts in found if "error" not in facts]
    rows = (
        (f["file"], f["format"], f"{f['sfreq']:g}", len(f["channels"]), _length(f), f["unit"], _events(f["events"], 6))
        for f in read
    )
    show_table(["file", "format", "Hz", "channels", "length", "unit", "events"], rows)
    names = dict.fromkeys(name for facts in read for name in facts["channels"])
    events = sum((Counter(facts["events"]) for facts in read), Counter[str]())
    _show_pairs(
        f"\n{counted(len(read), 'recording')}", {"channels": listing(names, 300), "events": _events(events, 100)}
    )
    _show_warnings(read)
    for facts in found:
        if "error" in facts:
            print(f"not read: {facts['error']}")


def _show_decoder(facts: dict[str, Any]) -> None:
    stream, window, training = facts["stream_stage"], facts["window_stage"], facts["training"]
    low, high = stream["band"]
    when = (
        f"from {window['window'][0]:g} to {window['window'][1]:g} s after a marker" if window["window"] else "sliding"
    )
    pairs = {
        "format": f"nasion decoder, version {facts['format_version']}",
        "method": f"{facts['method']['name']} ({facts['paradigm']})",
        "classes": listing((f"{name} = {'/'.join(codes)}" for name, codes in facts["classes"].items()), 100),
        "channels": listing(facts["channels"], 300),
        "rate": f"{facts['sfreq']:g} Hz",
        "band": f"{low or 0:g} to {high or facts['sfreq'] / 2:g} Hz",
        "windows": f"{window['length']:g} s, {when}"
        + ("; works only locked to its markers" if facts["locked"] else ""),
        "trained": f"on {counted(training['n_windows'], 'window')} of {counted(training['n_subjects'], 'subject')}",
    }
    if training["precut"]:
        pairs["caution"] = "trained on trials that were already cut: any filter or baseline in them is missing live"
    _show_pairs(facts["file"], pairs)
