"""The recent output of the stream stage."""

import numpy as np


class History:
    """Samples are numbered from the stream's first. ``first`` is the oldest still held, at place 0 of the arrays."""

    def __init__(self, n_channels: int, keep: int) -> None:
        self._keep = keep
        self.first = self.count = 0
        self.signal = np.zeros((n_channels, 0), np.float32)
        self.times = np.zeros(0)
        self.stamps = np.zeros(0)  # as they came, before a clock was fitted to them
        self.stretches = np.zeros(0, int)  # the sample at which the last gap before each ended
        self.floors = np.zeros(0, int)  # the sample at which the filters last started

    def append(self, signal: np.ndarray, times: np.ndarray, gaps: list[int], stamps: np.ndarray | None = None) -> None:
        held, size = self.count - self.first, len(times)
        stretches, floors = np.zeros(size, int), np.zeros(size, int)
        stretches[gaps] = floors[gaps] = self.count + np.array(gaps, int)
        missing = np.flatnonzero(np.isnan(signal[0]))
        floors[missing] = self.count + missing + 1
        if held:
            stretches[0], floors[0] = max(stretches[0], self.stretches[held - 1]), max(floors[0], self.floors[held - 1])
        if held + size > len(self.times):
            held = self._make_room(held, size)
        new = slice(held, held + size)
        self.signal[:, new], self.times[new] = signal, times
        self.stamps[new] = times if stamps is None else stamps
        self.stretches[new], self.floors[new] = np.maximum.accumulate(stretches), np.maximum.accumulate(floors)
        self.count += size

    def _make_room(self, held: int, size: int) -> int:
        kept = min(held, self._keep)

        def moved(array: np.ndarray) -> np.ndarray:
            roomy = np.empty((*array.shape[:-1], self._keep + max(size, self._keep // 2)), array.dtype)
            roomy[..., :kept] = array[..., held - kept : held]
            return roomy

        self.signal, self.times, self.stamps = moved(self.signal), moved(self.times), moved(self.stamps)
        self.stretches, self.floors = moved(self.stretches), moved(self.floors)
        self.first += held - kept
        return kept
