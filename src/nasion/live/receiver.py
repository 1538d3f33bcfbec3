"""Reads one LSL stream in a thread of its own, so that no stream can hold up another, or Ctrl-C."""

import queue
import threading
from contextlib import closing, suppress

import numpy as np

from nasion.live.clocks import Packet
from nasion.live.lsl import Channels, Inlet, StreamHeader, StreamLost
from nasion.live.source import now

_CONNECT = 5.0  # seconds
_PULL = 0.1  # seconds that one call waits, and so that closing takes
_CORRECTION = 3.0  # seconds for which packets wait for liblsl's first clock correction, which takes 0.7 s
_MOST_SAMPLES = 4096  # in a packet
_MOST_WAITING = 1 << 25  # values; what comes beyond these stays in liblsl's buffer


class Receiver:
    """``markers`` says that each sample counts, and that the description may be done without."""

    def __init__(self, header: StreamHeader, *, markers: bool = False) -> None:
        self.header, self._markers = header, markers
        self.channels: Channels | None = None
        self.correction: float | None = None  # the last that liblsl gave
        self.connected = False
        self._packets: queue.SimpleQueue[Packet] = queue.SimpleQueue()
        self._received = self._taken = 0  # samples
        self._started = now()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"LSL {header.name}", daemon=True)
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def ready(self) -> bool:
        """Whether all is known that is going to be: the description and the sender's clock."""
        described = self.channels is not None or (self._markers and self.header.n_channels == 1)
        known = described and self.correction is not None
        return known or not self.alive or now() - self._started > _CORRECTION

    @property
    def backlog(self) -> int:
        return self._received - self._taken

    def take(self, wait: float = 0.0, most: float = np.inf) -> list[Packet]:
        """The packets that have come, until they hold ``most`` samples. Waits up to ``wait`` seconds for the first."""
        packets: list[Packet] = []
        limit = self._taken + most
        with suppress(queue.Empty):
            while self._taken < limit:
                packets.append(self._packets.get(timeout=0 if packets else wait))
                self._taken += len(packets[-1].stamps)
        return packets

    def close(self, wait: float = 0.0) -> None:
        self._closing.set()
        self._thread.join(wait)

    def _run(self) -> None:
        with suppress(TimeoutError, StreamLost), closing(Inlet(self.header, recover=self._markers)) as inlet:
            inlet.correction()  # starts the measurement
            if not self._markers:
                self.channels = inlet.channels(_CONNECT)
            inlet.open(_CONNECT)
            self.connected = True
            while not self._closing.is_set():
                self._update(inlet)
                if self.backlog * self.header.n_channels > _MOST_WAITING:
                    self._closing.wait(_PULL)
                else:
                    self._pull(inlet)

    def _update(self, inlet: Inlet) -> None:
        if (correction := inlet.correction()) is not None:
            self.correction = correction
        if self.channels is None and self.header.n_channels > 1:
            with suppress(TimeoutError):
                self.channels = inlet.channels(0.0)

    def _pull(self, inlet: Inlet) -> None:
        first = inlet.pull_sample(_PULL)
        if first is None:
            return
        stamps = np.array([first[0]])
        samples: np.ndarray = np.array([first[1]], dtype=self.header.dtype)
        if not self._markers:
            with suppress(StreamLost):  # the next pull says so again
                more_stamps, more_samples = inlet.pull_chunk(_MOST_SAMPLES)
                stamps, samples = np.concatenate([stamps, more_stamps]), np.concatenate([samples, more_samples])
        self._received += len(stamps)
        self._packets.put(Packet(stamps, samples, now()))
