"""Lab Streaming Layer, through the liblsl that mne-lsl ships.

Streams are found and read with liblsl's own C functions. mne-lsl's classes fail on text that is not UTF-8, take two
headsets with equal headers for one, and have calls that wait for ever.
"""

import os
import re
import weakref
from collections.abc import Sequence
from contextlib import suppress
from ctypes import byref, c_char_p, c_double, c_int, c_ulong, c_void_p
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from nasion.devices.codes import decoded
from nasion.devices.signals import is_eeg_stream
from nasion.errors import require

DECISIONS = "Decisions"  # the type of the stream that nasion itself sends

# Where liblsl looks for its settings, after $LSLAPICFG.
_SETTINGS_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
# For whoever has not set them: no log in the terminal, and a search about every 0.2 s, since a marker that is sent
# before its stream was found is lost. Each search holds one of LSL's 32 ports for its MaxRTT. At the usual 3 and 5 s,
# ours would hold them all, and a stream that starts later would get a port at which no search of this machine looks.
_OUR_SETTINGS: dict[str, dict[str, float]] = {
    "log": {"level": -3},
    "tuning": {
        "MulticastMinRTT": 0.05,
        "UnicastMinRTT": 0.05,
        "ContinuousResolveInterval": 0.15,
        "MulticastMaxRTT": 0.6,
        "UnicastMaxRTT": 0.6,
    },
}
_FORGET_AFTER = 3.0  # seconds without an answer, after which a stream is no longer listed
_MOST_STREAMS = 1024
_BUFFER = 360  # seconds, or hundreds of samples where a stream has no rate
_DTYPES = {1: np.float32, 3: object}  # by liblsl's formats. As a float64, the marker 0.1 would have another spelling
_TIMED_OUT = -1


class StreamLost(Exception):
    """The stream's program has closed it, or does not answer."""


@cache
def lsl() -> ModuleType:
    module = require("mne_lsl.lsl", "live", "Live streaming")
    import_module("mne_lsl").set_log_level("error")
    with suppress(AttributeError, NotImplementedError, OSError):  # an older liblsl then reads the user's file itself
        module.set_config_content(with_our_settings(_users_settings()))
    return module


def _users_settings() -> str:
    for name in filter(None, (os.environ.get("LSLAPICFG"), *_SETTINGS_FILES)):
        path = Path(os.path.expanduser(name))  # noqa: PTH111, since Path.expanduser fails where there is no home
        if path.is_file():
            return path.read_text(encoding="utf-8-sig", errors="replace")
    return ""


def with_our_settings(text: str) -> str:
    """liblsl drops all settings if one stands twice, and with them any limit to this machine."""
    for section, settings in _OUR_SETTINGS.items():
        text += f"\n[{section}]\n"
        for key, value in settings.items():
            if not re.search(rf"^\s*{key}\s*=", text, re.M):
                text += f"{key} = {value}\n"
    return text


@cache
def _library() -> Any:
    lsl()
    library = import_module("mne_lsl.lsl.load_liblsl").lib
    library.lsl_time_correction_ex.restype = c_double
    return library


def open_outlet(name: str, kind: str, sfreq: float = 0.0, channels: Sequence[str] = ()) -> Any:
    """An outlet of EEG in microvolts, or without ``channels`` one of strings."""
    info = lsl().StreamInfo(
        name, kind, len(channels) or 1, sfreq, "float64" if channels else "string", f"nasion:{name}"
    )
    if channels:
        info.set_channel_names(list(channels))
        info.set_channel_types("eeg")
        info.set_channel_units("microvolts")
    return lsl().StreamOutlet(info, max_buffered=3600)


@dataclass(frozen=True)
class StreamHeader:
    """What a stream says of itself to a search."""

    name: str
    kind: str  # LSL's "type"
    sfreq: float  # 0 where samples come at no fixed rate
    n_channels: int
    host: str
    source_id: str  # names the device, and outlasts a restart; may be empty
    uid: str  # is new each time that the stream starts
    dtype: type = np.float64  # of its values as they are read
    info: Any = field(default=None, repr=False, compare=False)  # liblsl's own, which also has the address

    @property
    def is_text(self) -> bool:
        return self.dtype is object

    @property
    def identity(self) -> tuple[str, ...]:
        """What stays the same when its program starts it anew."""
        return self.name, self.kind, self.source_id, self.host

    @property
    def usable(self) -> bool:
        """Whether it is taken for EEG without being named."""
        return is_eeg_stream(self.name, self.kind, self.sfreq, self.n_channels, text=self.is_text)

    def __str__(self) -> str:
        source = f", source id {self.source_id}" if self.source_id else ""
        return f'"{self.name}" (type {self.kind or "none"}{source}, on {self.host})'


@dataclass(frozen=True)
class Channels:
    """What a stream says of each channel, with "" where it says nothing."""

    labels: list[str]
    types: list[str]
    units: list[str]


class Resolver:
    """Searches for streams in the background, until it is closed."""

    def __init__(self) -> None:
        self._handle = c_void_p(_library().lsl_create_continuous_resolver(c_double(_FORGET_AFTER)))

    def streams(self) -> list[StreamHeader]:
        if not self._handle:
            return []
        found = (c_void_p * _MOST_STREAMS)()
        count = _library().lsl_resolver_results(self._handle, found, _MOST_STREAMS)
        headers = [_header(c_void_p(found[place])) for place in range(count)]
        return sorted(headers, key=lambda header: (header.name, header.kind, header.source_id))

    def close(self) -> None:
        handle, self._handle = self._handle, c_void_p()
        if handle:
            _library().lsl_destroy_continuous_resolver(handle)


def _header(info: c_void_p) -> StreamHeader:
    library = _library()
    header = StreamHeader(
        name=decoded(library.lsl_get_name(info)),
        kind=decoded(library.lsl_get_type(info)),
        sfreq=library.lsl_get_nominal_srate(info),
        n_channels=library.lsl_get_channel_count(info),
        host=decoded(library.lsl_get_hostname(info)),
        source_id=decoded(library.lsl_get_source_id(info)),
        uid=decoded(library.lsl_get_uid(info)),
        dtype=_DTYPES.get(library.lsl_get_channel_format(info), np.float64),
        info=info,
    )
    weakref.finalize(info, library.lsl_destroy_streaminfo, c_void_p(info.value)).atexit = False
    return header


class Inlet:
    """A connection to one stream, for use by one thread. Every call has a time-out.

    With ``recover``, liblsl goes on with any stream of the same name and source id, unasked and whatever its
    channels now are. Without, it withholds what it has already received once the stream closes.
    """

    def __init__(self, header: StreamHeader, *, recover: bool) -> None:
        self._library, self._header = _library(), header
        self._handle = c_void_p(self._library.lsl_create_inlet(header.info, _BUFFER, 0, int(recover)))
        if not self._handle:
            raise StreamLost

    def open(self, timeout: float) -> None:
        self._call(self._library.lsl_open_stream, c_double(timeout))

    def channels(self, timeout: float) -> Channels:
        library = self._library
        info = c_void_p(self._call(library.lsl_get_fullinfo, c_double(timeout)))
        channel = library.lsl_child(library.lsl_child(library.lsl_get_desc(info), b"channels"), b"channel")
        described = []
        while channel:
            described.append([decoded(library.lsl_child_value_n(channel, key)) for key in (b"label", b"type", b"unit")])
            channel = library.lsl_next_sibling_n(channel, b"channel")
        library.lsl_destroy_streaminfo(info)
        count = self._header.n_channels
        described = (described + [["", "", ""]] * count)[:count]
        return Channels(*([channel[place].strip() for channel in described] for place in range(3)))

    def correction(self) -> float | None:
        """What turns the sender's LSL clock into ours, or None while liblsl does not know. Never waits."""
        remote, round_trip = c_double(), c_double()
        try:
            offset = self._call(self._library.lsl_time_correction_ex, byref(remote), byref(round_trip), c_double(0))
        except (TimeoutError, StreamLost):
            return None
        # Within the measurement's own error it is this very clock, whose stamps are exact as they are.
        return 0.0 if abs(offset) <= round_trip.value / 2 + 1e-4 else float(offset)

    def pull_sample(self, timeout: float) -> tuple[float, list[Any]] | None:
        """A stamp and its values, which are floats or texts. It needs no description, unlike ``pull_chunk``."""
        count, is_text = self._header.n_channels, self._header.is_text
        values: Any = ((c_void_p if is_text else c_double) * count)()
        pull = self._library.lsl_pull_sample_str if is_text else self._library.lsl_pull_sample_d
        stamp = self._call(pull, values, count, c_double(timeout))
        if is_text:
            texts = [decoded(c_char_p(pointer).value or b"") for pointer in values]
            for pointer in filter(None, values):
                self._library.lsl_destroy_string(pointer)
            return (stamp, texts) if stamp else None
        return (stamp, list(values)) if stamp else None

    def pull_chunk(self, most: int) -> tuple[np.ndarray, np.ndarray]:
        """The stamps (n,) and numbers (n, n_channels) that are waiting. Call ``channels`` first, or it may hang."""
        stamps, samples = np.empty(most), np.empty((most, self._header.n_channels))
        buffers = c_void_p(samples.ctypes.data), c_void_p(stamps.ctypes.data)
        n_values = self._call(
            self._library.lsl_pull_chunk_d, *buffers, c_ulong(samples.size), c_ulong(most), c_double(0)
        )
        count = n_values // self._header.n_channels
        return stamps[:count], samples[:count]

    def close(self) -> None:
        self._library.lsl_destroy_inlet(self._handle)

    def _call(self, function: Any, *arguments: Any) -> Any:
        error = c_int()
        result = function(self._handle, *arguments, byref(error))
        if error.value == _TIMED_OUT:
            raise TimeoutError
        if error.value:
            raise StreamLost
        return result
