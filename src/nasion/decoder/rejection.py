"""A study's ``reject`` on a live signal."""

import numpy as np

from nasion.decoder.history import History
from nasion.errors import warn
from nasion.study.design import Design


class Rejection:
    """Keeps each sample's largest amplitude over the channels, for as long as the buffer keeps the sample."""

    def __init__(self, design: Design, sfreq: float, keep: int) -> None:
        self._limit, self._filters, self._peaks = design.reject, design.rejection_stage(sfreq), History(1, keep)
        self._warned = False

    def push(self, chunk: np.ndarray, times: np.ndarray, gaps: list[int]) -> None:
        self._peaks.append(np.abs(self._filters.push(chunk, gaps)).max(axis=0, keepdims=True), times, gaps)

    def rejects(self, start: int, size: int) -> bool:
        place = start - self._peaks.first
        beyond = bool(self._peaks.signal[0, place : place + size].max() > self._limit)
        if beyond and not self._warned:
            self._warned = True
            message = f"Windows beyond {self._limit:g} µV get no decision. If many do, check the contact and the unit."
            warn("dropped-windows", message)
        return beyond
