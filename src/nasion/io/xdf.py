"""XDF, the format of Lab Streaming Layer's recorder."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from nasion import electrodes
from nasion.devices.codes import spell
from nasion.devices.units import unit_named
from nasion.errors import InputError, listing
from nasion.io import timing
from nasion.io.events import channel_events, merged
from nasion.io.limits import check_memory
from nasion.io.options import ReadOptions
from nasion.io.recording import Recording
from nasion.io.sidecars import is_sidecar

_SAMPLES_TAG = 3

Stream = dict[str, Any]


def read_xdf(path: Path, options: ReadOptions) -> Recording:
    streams = _load(path)
    eeg = _eeg_stream(streams, options)
    recording = _signal(eeg, options)
    named = [stream for stream in streams if _field(stream, "name") == options.events]
    if options.events and not (named or is_sidecar(options.events) or options.events in recording.ignored):
        raise InputError(f'has no stream "{options.events}", which [read] events names. {_inventory(streams)}')
    for stream in named if options.events else filter(_is_markers, streams):
        stamps = np.asarray(stream["time_stamps"])
        codes = [spell(sample[0]) for sample in stream["time_series"]]
        if float(_field(stream, "nominal_srate")) and _field(stream, "channel_format") != "string":
            held = channel_events(np.asarray(stream["time_series"])[:, 0], 1.0)[0]
            stamps, codes = stamps[[event.sample for event in held]], [event.code for event in held]
        recording.add_timed(stamps[[bool(code) for code in codes]], [code for code in codes if code])
    if "footer" not in eeg:
        recording.note("unfinished-file", "its recorder did not close it, so its end may be missing.")
    return recording


def _load(path: Path) -> list[Stream]:
    _check_chunks(path)
    logger = logging.getLogger("pyxdf.pyxdf")
    logger.disabled, before = True, logger.disabled
    try:
        # pyxdf's own smoothing would spread a gap of under a second over the whole stream.
        return pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    except Exception as error:  # a damaged file can fail anywhere in the parser
        raise InputError(f"is a damaged XDF file ({error}). Copy it again.") from error
    finally:
        logger.disabled = before


def _check_chunks(path: Path) -> None:
    """pyxdf passes over damage and believes any count, so the chunks are walked first."""
    size = path.stat().st_size
    check_memory(size // 2)
    with path.open("rb") as file:
        position = 4 if file.read(4) == b"XDF:" else size
        while position < size:
            file.seek(position)
            head = file.read(24)
            width = head[0]
            length = int.from_bytes(head[1 : 1 + width], "little")
            position += 1 + width + length
            body = head[1 + width :]
            samples = body[:1] == bytes([_SAMPLES_TAG]) and len(body) > 7
            count = int.from_bytes(body[7 : 7 + body[6]], "little") if samples else 0
            if width not in (1, 4, 8) or position > size or count > length:
                raise InputError(
                    "is a cut-short or damaged XDF file. Copy it again; if its recorder crashed, "
                    "pyxdf.load_xdf can save what is left."
                )


def _field(stream: Stream, name: str) -> str:
    return str((stream["info"].get(name) or [""])[0] or "")


def _is_markers(stream: Stream) -> bool:
    irregular = not float(_field(stream, "nominal_srate")) and _field(stream, "channel_count") == "1"
    return _field(stream, "type").lower() in ("markers", "marker", "events") or irregular


def _inventory(streams: list[Stream]) -> str:
    told = (
        f'"{_field(stream, "name")}" (type {_field(stream, "type")}, {len(stream["time_stamps"]):,} samples)'
        for stream in streams
    )
    return f"Its streams are {listing(told)}."


def _eeg_stream(streams: list[Stream], options: ReadOptions) -> Stream:
    signals = [
        stream for stream in streams if _field(stream, "channel_format") != "string" and len(stream["time_stamps"]) > 1
    ]
    if isinstance(options.signal, str):
        found = [stream for stream in signals if _field(stream, "name") == options.signal]
    else:
        found = [stream for stream in signals if _field(stream, "type").lower() in ("eeg", "exg")]
    if len(found) != 1:
        problem = "has several EEG streams" if found else "has no EEG stream with samples"
        raise InputError(f"{problem}. {_inventory(streams)} Name one under [read] as signal.")
    return found[0]


def _channels(stream: Stream, count: int) -> list[dict[str, str]]:
    try:
        listed = stream["info"]["desc"][0]["channels"][0]["channel"]
        described = [{key: str(value[0] or "") for key, value in channel.items()} for channel in listed]
    except (TypeError, KeyError, IndexError, AttributeError):
        described = []
    return described if len(described) == count else [{} for _ in range(count)]


def _signal(stream: Stream, options: ReadOptions) -> Recording:
    data, stamps = np.asarray(stream["time_series"], dtype=np.float64).T, np.asarray(stream["time_stamps"])
    described = _channels(stream, len(data))
    names = [channel.get("label") or f"EEG{row + 1}" for row, channel in enumerate(described)]
    period = timing.sample_period(stamps)
    if period <= 0:
        raise InputError("the time stamps of its EEG stream do not rise. Record it again.")
    breaks, smooth, slope = timing.timeline(stamps, period)
    sfreq = float(_field(stream, "nominal_srate")) or timing.nominal_rate(1 / slope, len(stamps), False)
    recording = Recording("XDF", data, sfreq, names, breaks=breaks, stamps=smooth)
    if abs(slope * sfreq - 1) > 0.02 and len(stamps) > 5 * sfreq:
        recording.note("rate-mismatch", f"is read at its nominal {sfreq:g} Hz, but its stamps say {1 / slope:.1f} Hz.")
    for row, name in enumerate(names):
        if name == options.events or (electrodes.is_trigger(name) and not options.events):
            events, recording.idle = channel_events(data[row], sfreq)
            recording.events = merged(recording.events, events)
    eeg = [electrodes.is_eeg(name, channel.get("type", "")) for name, channel in zip(names, described, strict=True)]
    eeg = [name in options.signal for name in names] if isinstance(options.signal, list) else eeg
    units = {unit_named(channel.get("unit", "")) for channel, kept in zip(described, eeg, strict=True) if kept}
    recording.keep(eeg)
    recording.unit = units.pop() if len(units) == 1 else None
    recording.data = np.ascontiguousarray(recording.data)
    recording.to_volts()
    return recording
