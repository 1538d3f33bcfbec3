"""A connected source, read for as long as the app runs."""

import asyncio
from collections.abc import Callable

from nasion.app.clock import Clock
from nasion.app.signal_check import TraceFilter
from nasion.live.monitor import Monitor
from nasion.live.source import Chunk, Source
from nasion.simulate.person import Person

_SILENT_FOR = 2.0  # seconds without a sample


class Headset:
    """Only ``Source.read`` runs in a thread. All else happens in the event loop, one chunk at a time."""

    def __init__(self, source: Source, clock: Clock, person: Person | None = None) -> None:
        self.source, self.person = source, person
        self.channels = [source.signals[row] for row in source.eeg]
        self.monitor = Monitor(source)
        self.traces = TraceFilter(source)
        self.latest = clock.now()  # the time of the newest sample
        self.on_chunk: Callable[[Chunk], None] = lambda _: None
        self._clock, self._heard_at = clock, clock.now()
        self._reading, self._closed = asyncio.Lock(), False

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def fault(self) -> str:
        """Why nothing can be decoded for now, or an empty text."""
        if self._clock.now() - self._heard_at > _SILENT_FOR:
            return "The headset has stopped sending. Check that it is switched on, charged and in range."
        if self.monitor.mostly_dead:
            return "Most electrodes have lost contact. Put the headset back in place."
        if "implausible-unit" in self.monitor.problems:
            return "The signal is far too large or too small to be EEG. Check the reference and ground electrodes."
        return ""

    async def keep_reading(self) -> None:
        while True:
            async with self._reading:
                if self._closed:
                    return
                self._take(await asyncio.to_thread(self.source.read))

    async def restart(self) -> None:
        """Hand on all that is held back, and fit the clock afresh, as a reader of a file that starts here will."""
        async with self._reading:
            if not self._closed:
                self._take(self.source.restart())

    async def close(self) -> None:
        async with self._reading:
            if not self._closed:
                self._closed = True
                await asyncio.to_thread(self.source.close)

    def _take(self, chunk: Chunk) -> None:
        if len(chunk.times):
            self.latest, self._heard_at = float(chunk.times[-1]), self._clock.now()
        self.monitor.add(chunk)
        self.on_chunk(chunk)
