"""Opens a live source, and reads it until it is time to stop."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

from nasion.errors import InputError
from nasion.live.board import BoardSource
from nasion.live.clocked import ClockedSource
from nasion.live.discovery import LOOK, find_eeg
from nasion.live.lsl import Resolver
from nasion.live.lsl_source import LslSource
from nasion.live.markers import MarkerListener
from nasion.live.naming import admitting
from nasion.live.recorder import Recorder
from nasion.live.source import Chunk, Source

_DRAIN = 5.0  # seconds for which samples that had come before a stop are still read


def open_source(
    stream: str | None = None,
    board: str | None = None,
    settings: Mapping[str, Any] | None = None,
    markers: str | None = None,
    channel_names: Sequence[str] = (),
    wait: float = 10.0,
    needed: Sequence[str] = (),
) -> ClockedSource:
    """An LSL stream by its name, source id or uid, or a BrainFlow board with its ``settings``.

    ``markers`` names the one marker stream or trigger channel that counts. With "", no marker stream does.
    ``needed`` are a decoder's channels.
    """
    if stream and board:
        raise InputError("Give --stream or --board, not both.")
    if settings and not board:
        raise InputError("--board-option is for a board. Name one with --board.")
    with ExitStack() as on_failure:
        resolver = Resolver()
        on_failure.callback(resolver.close)
        wanted = markers
        if board:
            if markers != "":
                time.sleep(LOOK)
        else:
            header = find_eeg(resolver, stream, wait, len(channel_names))
            companion = f"{header.name}-markers"  # as `replay` calls it
            if markers is None and any(other.name == companion for other in resolver.streams()):
                wanted = companion
        # Markers come first, since a sender may begin as soon as its EEG has a listener.
        listener = MarkerListener(resolver, wanted)
        on_failure.callback(listener.close)
        raw = BoardSource(board, settings or {}) if board else LslSource(header, resolver)
        on_failure.callback(raw.close)
        listener.clock = raw.clock
        source = ClockedSource(raw, admitting(raw.layout, needed), listener, channel_names, markers)
        on_failure.pop_all()
    return source


def read_chunks(
    source: Source, recorder: Recorder | None, seconds: float | None, stopped: Callable[[], bool]
) -> Iterator[Chunk]:
    """Chunks, each recorded before it is handed on, until ``seconds`` of signal have come or ``stopped()``.

    If the source fails, what it still held comes before the error.
    """
    n_rows, deadline = 0, math.inf
    failure: InputError | None = None
    while not (seconds and n_rows / source.sfreq >= seconds - 1e-6) and time.monotonic() < deadline:
        if deadline == math.inf and stopped():
            deadline = time.monotonic() + _DRAIN
        try:
            chunk = source.read()
        except InputError as error:
            failure = error
            break
        n_rows += len((chunk.raw or chunk).times)
        yield _recorded(chunk, recorder)
        if deadline < math.inf and not chunk.backlog:
            break
    yield _recorded(source.finish(), recorder)
    if failure:
        raise failure


def _recorded(chunk: Chunk, recorder: Recorder | None) -> Chunk:
    if recorder:
        recorder.add(chunk)
    return chunk
