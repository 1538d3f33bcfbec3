"""The headset that a simulated person wears."""

import numpy as np

from nasion.app.clock import Clock
from nasion.live.source import Chunk
from nasion.simulate.person import LATENCY, Person

_PACKET = 4  # samples that are sent together
_LONGEST_WAIT = 1.5  # seconds for which samples wait for the page to say what it drew


class SimulatedHeadset:
    """Sends packets as a radio link does, with stamps that only the clock model makes steady."""

    unit: str | None = "uV"

    def __init__(self, name: str, person: Person, clock: Clock) -> None:
        self.name, self.sfreq, self.signals = name, person.head.sfreq, list(person.head.channels)
        self._person, self._clock = person, clock
        self._origin, self._n_sent = clock.now(), 0
        self._rng = np.random.default_rng(0)

    def read(self) -> Chunk:
        self._clock.sleep(_PACKET / self.sfreq / 2)
        now, known = self._clock.now(), self._person.seen_until + LATENCY
        until = known if now - _LONGEST_WAIT < known < now else now
        n_packets = max(int((until - self._origin) * self.sfreq - self._n_sent) // _PACKET, 0)
        if not n_packets:
            return Chunk(np.empty((len(self.signals), 0)), np.empty(0))
        times = self._origin + (self._n_sent + np.arange(n_packets * _PACKET)) / self.sfreq
        self._n_sent += len(times)
        delays = self._rng.exponential(0.002, n_packets)
        return Chunk(self._person.eeg(times), times + np.repeat(delays, _PACKET))

    def close(self) -> None:
        """There is nothing to release."""
