"""XDF, the format of Lab Streaming Layer's recorder."""

import io
import logging
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from nasion.devices.markers import MarkerStream
from nasion.devices.rates import sample_period
from nasion.devices.signals import Signals, describe, is_eeg_stream, is_marker_stream
from nasion.errors import InputError, listing
from nasion.io.capture import Capture, to_recording, with_options
from nasion.io.limits import check_memory
from nasion.io.options import ReadOptions, names_sidecar
from nasion.io.recording import Recording
from nasion.io.timing import Timing
from nasion.io.unnamed import by_content

_SAMPLES_TAG = 3
_ECHO = 0.25  # seconds within which EmotivPRO copies a stream's marker into its EEG


@dataclass(frozen=True)
class Stream:
    name: str
    kind: str
    sfreq: float
    text: bool
    channels: list[dict[str, str]]  # the description of each
    samples: Any  # (n_samples, n_channels)
    stamps: np.ndarray
    closed: bool

    def each(self, field: str) -> list[str]:
        return [channel.get(field, "") for channel in self.channels]


def read_xdf(path: Path, options: ReadOptions) -> Recording:
    whole, size = _whole_chunks(path), path.stat().st_size
    streams, date = _load(path, whole if whole < size else None)
    eeg = _eeg_stream(streams, options, cut=whole < size)
    named = [stream for stream in streams if stream.name == options.events]
    in_eeg = options.events in eeg.each("label") or isinstance(options.events, int)
    if options.events and not (named or in_eeg or names_sidecar(options.events)):
        raise InputError(f'has no stream "{options.events}", which [read] events names. {_inventory(streams)}')
    signals, doubt = _signals(eeg, options)
    signals = with_options(signals, options.model_copy(update={"events": None}) if named else options)
    recording = _recording(eeg, replace(signals, markers=[]) if named else signals, options)
    recording.date = recording.date or date
    if doubt and not isinstance(options.signal, list) and not isinstance(options.channel_names, list):
        recording.note("assumed-columns", f"{doubt}. If that is wrong, list the EEG under [read] as signal.")
    marking = [stream for stream in streams if is_marker_stream(stream.kind, stream.sfreq, len(stream.channels))]
    for stream in named if options.events else marking:
        if stream is not eeg:
            _add_markers(recording, stream, echoed=signals.device.key == "emotiv")
    if whole < size:
        recording.note("unfinished-file", f"is cut short, and read but for its last {size - whole:,} bytes.")
    elif not eeg.closed:
        recording.note("unfinished-file", "its recorder did not close it, so its end may be missing.")
    return recording


def _whole_chunks(path: Path) -> int:
    """The bytes up to the end of the last whole chunk. pyxdf would pass over damage, and believe any count."""
    size = path.stat().st_size
    previous = position = len(b"XDF:")
    check_memory(size // 2)
    with path.open("rb") as file:
        while position < size:
            file.seek(position)
            head = file.read(24)
            width = head[0]
            length = int.from_bytes(head[1 : 1 + width], "little")
            body = head[1 + width :]
            samples = body[:1] == bytes([_SAMPLES_TAG]) and len(body) > 7
            count = int.from_bytes(body[7 : 7 + body[6]], "little") if samples else 0
            if not any(head) and not file.read().strip(b"\0"):  # a crash may leave space that was never written
                file.seek(max(position - 32, 0))
                return position if any(file.read(32)) else previous
            if width not in (1, 4, 8) or count > length:
                raise InputError(f"is an XDF file that is damaged at byte {position:,}. Copy it again.")
            if position + 1 + width + length > size:
                return position
            previous, position = position, position + 1 + width + length
    return size


def _load(path: Path, n_bytes: int | None) -> tuple[list[Stream], datetime | None]:
    logger = logging.getLogger("pyxdf.pyxdf")
    logger.disabled, before = True, logger.disabled
    try:
        with path.open("rb") as file:
            # pyxdf's own smoothing would spread a gap of under a second over the whole stream.
            source = file if n_bytes is None else io.BytesIO(file.read(n_bytes))
            loaded, header = pyxdf.load_xdf(source, dejitter_timestamps=False)
        streams = [_stream(stream) for stream in loaded]
    except Exception as error:  # a damaged file can fail anywhere in the parser
        raise InputError(f"is a damaged or cut-short XDF file ({error}). Copy it again.") from error
    finally:
        logger.disabled = before
    with suppress(TypeError, LookupError, ValueError):
        date = datetime.fromisoformat(header["info"]["datetime"][0])
        return streams, date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
    return streams, None


def _stream(loaded: dict[str, Any]) -> Stream:
    def field(name: str) -> str:
        return str((loaded["info"].get(name) or [""])[0] or "")

    try:
        listed = loaded["info"]["desc"][0]["channels"][0]["channel"]
        channels = [{key: str(value[0] or "") for key, value in channel.items()} for channel in listed]
    except (TypeError, KeyError, IndexError, AttributeError):
        channels = []
    count = int(field("channel_count"))
    return Stream(
        field("name"),
        field("type"),
        float(field("nominal_srate") or 0),
        field("channel_format") == "string",
        channels if len(channels) == count else [{}] * count,
        loaded["time_series"],
        np.asarray(loaded["time_stamps"]),
        "footer" in loaded,
    )


def _inventory(streams: list[Stream]) -> str:
    told = (f'"{stream.name}" (type {stream.kind}, {len(stream.stamps):,} samples)' for stream in streams)
    return f"Its streams are {listing(told)}."


def _eeg_stream(streams: list[Stream], options: ReadOptions, cut: bool) -> Stream:
    sampled = [stream for stream in streams if not stream.text and len(stream.stamps) > 1]
    if isinstance(options.signal, str):
        found = [stream for stream in sampled if stream.name == options.signal]
    else:
        found = [own for own in sampled if is_eeg_stream(own.name, own.kind, own.sfreq, len(own.channels), text=False)]
    if len(found) > 1:  # a Muse gives all its streams one name
        found = [stream for stream in found if stream.kind.lower() in ("eeg", "exg")] or found
    if cut and not sampled:
        raise InputError("is a cut-short XDF file, of which no samples are left. Copy it again.")
    if len(found) != 1:
        problem = "has several EEG streams" if found else "has no EEG stream with samples"
        raise InputError(f"{problem}. {_inventory(streams)} Name one under [read] as signal.")
    return found[0]


def _signals(stream: Stream, options: ReadOptions) -> tuple[Signals, str]:
    labels, given = stream.each("label"), options.channel_names
    types, units = stream.each("type"), stream.each("unit")
    if not any(labels) and isinstance(given, list) and len(given) == len(labels):
        return describe(labels, types, units), ""
    signals = describe(labels, types, units, name=stream.name, kind=stream.kind, sfreq=stream.sfreq)
    if any(labels) or len(labels) in signals.device.layouts or len(signals.eeg) < len(labels):
        return signals, ""
    _, found, doubt = by_content(np.asarray(stream.samples).T, options)
    return replace(found, unit=signals.unit or found.unit), doubt


def _recording(stream: Stream, signals: Signals, options: ReadOptions) -> Recording:
    if stream.stamps[-1] <= stream.stamps[0] and sample_period(stream.stamps) <= 0:
        raise InputError("the time stamps of its EEG stream do not rise. Record it again.")
    data = np.asarray(stream.samples).T

    def eeg(rows: list[int]) -> np.ndarray:
        return np.ascontiguousarray(data[rows], np.float64)

    stated = options.sfreq if isinstance(options.sfreq, float) else None
    timing = Timing(stated or stream.sfreq or None, stream.stamps)
    return to_recording(Capture("XDF", signals, eeg, lambda row: eeg([row])[0], timing, stream.each("unit")))


def _add_markers(recording: Recording, stream: Stream, *, echoed: bool) -> None:
    markers = MarkerStream(stream.each("label"), stream.sfreq, text=stream.text).push(stream.samples, stream.stamps)
    if not markers or recording.times is None:
        return
    moments, codes = zip(*markers, strict=True)
    if (moments[0] > 1e9) != (recording.times[0] > 1e9):
        recording.note(
            "lost-events",
            f'its EEG and the markers of "{stream.name}" are on different clocks, Unix time and LSL\'s, and the file '
            "does not say how they relate. Record with `nasion record`, or start muselsl with --lsltime.",
        )
        return
    events = recording.at_times(np.array(moments), codes)
    if echoed:
        reach = round(_ECHO * recording.sfreq)
        sent = {(event.sample + shift, event.code) for event in events for shift in range(-1, reach + 1)}
        recording.events = [event for event in recording.events if event[:2] not in sent]
    recording.add_events(events)
