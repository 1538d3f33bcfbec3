"""Opens a live source, and reads it until it is time to stop."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from nasion import electrodes
from nasion.errors import InputError, listing
from nasion.live.board import BoardSource
from nasion.live.lsl import LslSource
from nasion.live.recorder import Recorder
from nasion.live.source import Chunk, Source


def open_source(
    stream: str | None,
    board: str | None,
    settings: dict[str, Any],
    markers: str | None,
    channel_names: Sequence[str],
    wait: float,
) -> Source:
    if stream and board:
        raise InputError("Give --stream or --board, not both.")
    source: Source = BoardSource(board, settings, markers) if board else LslSource(stream, markers, wait)
    given = electrodes.canonical_names(list(channel_names))
    if given and len(given) != len(source.eeg):
        source.close()
        own = listing((source.signals[row] for row in source.eeg), 32)
        raise InputError(f'--channel-names has {len(given)} names, but "{source.name}" has {len(source.eeg)}: {own}.')
    for row, name in zip(source.eeg, given, strict=False):
        source.signals[row] = name
    return source


def read_chunks(
    source: Source, recorder: Recorder | None, seconds: float | None, stopped: Callable[[], bool]
) -> Iterator[Chunk]:
    """Chunks, each recorded before it is handed on, until ``seconds`` of signal have come or ``stopped()``."""
    n_samples = 0
    while not stopped() and not (seconds and n_samples / source.sfreq >= seconds - 1e-6):
        chunk = source.read()
        n_samples += len(chunk.times)
        if recorder:
            recorder.add(chunk)
        yield chunk
