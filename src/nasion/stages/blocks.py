"""Both stages over a whole recording, a block at a time, so that its filtered copy is never held whole."""

from collections.abc import Iterator

import numpy as np

from nasion.stages.stream import StreamStage

_BLOCK_VALUES = 1 << 19


def filtered_blocks(
    stream: StreamStage, signal: np.ndarray, breaks: np.ndarray, starts: np.ndarray, past: int, size: int
) -> Iterator[tuple[slice, np.ndarray, int]]:
    """The windows at ``starts``, some at a time and in their own order.

    Each item has their rows, a stretch of the filtered signal that holds them with their past, and its first sample.
    """
    stops = np.maximum.accumulate(starts + size)  # how far the signal must be filtered for each row and those before
    earliest = np.minimum.accumulate(starts[::-1])[::-1] - past  # and from where it is needed by each and those after
    block = max(_BLOCK_VALUES // len(signal), 2 * (past + size))
    held, origin, done = stream.push(signal[:, :0]), 0, 0
    for first in range(0, signal.shape[1], block):
        if done == len(starts):
            return
        stop = first + block
        dropped = int(np.clip(earliest[done], origin, first)) - origin
        new = stream.push(signal[:, first:stop], breaks[(breaks >= first) & (breaks < stop)] - first)
        held, origin = np.hstack([held[:, dropped:], new]), origin + dropped
        ready = int(np.searchsorted(stops, stop, side="right"))
        if ready > done:
            yield slice(done, ready), held, origin
        done = ready
