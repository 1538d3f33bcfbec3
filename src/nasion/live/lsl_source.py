"""An LSL stream of EEG, read through pauses and restarts of its program."""

import time

import numpy as np

from nasion.devices.rates import nominal_rate, sample_period
from nasion.devices.signals import describe
from nasion.errors import InputError, warn
from nasion.live.clocks import Packet, SampleClock, Sender
from nasion.live.lsl import Resolver, StreamHeader
from nasion.live.receiver import Receiver
from nasion.live.source import Chunk, now

_WAIT = 0.05  # seconds
_MOST_SECONDS = 1.0  # of signal in one chunk
_LOOK_EVERY = 0.25  # seconds between two looks at the other streams
_SILENT = 1.0  # seconds without a sample, after which a successor is looked for
_OVERLAP = 2.0  # seconds for which a program that restarts may have both its old stream and its new one
_MEASURE = 3.0  # seconds of samples that give the rate of a stream which states none


class LslSource:
    """A raw source. It uses ``resolver`` to find the stream again, and leaves it open."""

    def __init__(self, header: StreamHeader, resolver: Resolver) -> None:
        self.header, self.name, self._resolver = header, header.name, resolver
        self._receiver = Receiver(header)
        self._successor: Receiver | None = None
        self._early: list[Packet] = []
        try:
            while self._receiver.alive and not (self._receiver.connected and self._receiver.ready):
                time.sleep(_WAIT)
            if not self._receiver.connected or not self._receiver.channels:
                raise InputError(f"The stream {header} was found but does not answer. Check the firewall.")
            self.sfreq = float(header.sfreq) or self._measured_rate()
        except BaseException:
            self.close()
            raise
        self.channels = channels = self._receiver.channels
        self.layout = describe(
            channels.labels, channels.types, channels.units, name=header.name, kind=header.kind, sfreq=self.sfreq
        )
        self.signals, self.unit = self.layout.names, self.layout.unit
        self.clock = SampleClock(self.sfreq)
        self._first_seen = {other.uid: -np.inf for other in resolver.streams()}
        self._passed_over = {header.uid}
        self._last_sample_at = self._looked_at = now()

    def read(self) -> Chunk:
        receiver = self._receiver
        packets, self._early = self._early + receiver.take(_WAIT, _MOST_SECONDS * self.sfreq), []
        chunk = Chunk(np.zeros((len(self.signals), 0)), np.zeros(0))
        if packets:
            sender = Sender(self.name, self.header.host, receiver.correction)
            chunk.samples = np.concatenate([packet.samples for packet in packets]).T
            chunk.times = np.concatenate([self.clock.convert(packet, sender) for packet in packets])
            chunk.backlog, self._last_sample_at = receiver.backlog, packets[-1].arrived
        if now() - self._looked_at > _LOOK_EVERY:
            self._looked_at = now()
            seen = self._resolver.streams()
            self._first_seen = {other.uid: self._first_seen.get(other.uid, now()) for other in seen} | self._first_seen
            if not packets and (not receiver.alive or now() - self._last_sample_at > _SILENT):
                self._reconnect(seen)
                chunk.news = self._namesakes(seen)
        return chunk

    def close(self) -> None:
        for receiver in filter(None, (self._receiver, self._successor)):
            receiver.close(wait=1.0)

    def _measured_rate(self) -> float:
        time.sleep(_MEASURE)
        self._early = self._receiver.take()
        stamps = np.concatenate([np.zeros(0), *(packet.stamps for packet in self._early)])
        period = sample_period(stamps) if len(stamps) > 20 * _MEASURE else 0.0
        if not period > 0:
            raise InputError(f"The stream {self.header} states no rate, and sent too little to tell. Switch it on.")
        rate = nominal_rate(1 / period, len(stamps), exact=False)
        warn("assumed-rate", f'"{self.name}" states no rate; by its stamps it is {rate:g} Hz.')
        return rate

    def _reconnect(self, seen: list[StreamHeader]) -> None:
        """Never waits: a successor connects in its own thread, and takes over in a later call."""
        successor = self._successor
        if successor is None:
            if candidates := [other for other in seen if self._may_succeed(other)]:
                self._successor = Receiver(max(candidates, key=lambda other: self._first_seen[other.uid]))
        elif successor.connected and successor.ready:
            self._check_same(successor)
            self._receiver.close()
            self._receiver, self._successor, self.header = successor, None, successor.header
            self._last_sample_at = self._first_seen[successor.header.uid]
            self._passed_over.add(successor.header.uid)
            self.clock.reset()
            warn("restarted-stream", f'The stream "{self.name}" started anew, and is read again.')
        elif not successor.alive:
            self._successor = None

    def _namesakes(self, seen: list[StreamHeader]) -> list[str]:
        """Says once why each is not read. Some programs, such as OpenViBE, take a new source id at each start."""
        own = self.header
        alike = [other for other in seen if (other.name, other.kind) == (own.name, own.kind) and other.uid != own.uid]
        others = [other for other in alike if other.uid not in self._passed_over and not self._may_succeed(other)]
        self._passed_over.update(other.uid for other in others)
        cure = "If it is yours, start nasion again."
        return [f"The stream {other} may be another headset, and is not read. {cure}" for other in others]

    def _may_succeed(self, other: StreamHeader) -> bool:
        own = self.header
        if other.uid == own.uid:  # only the connection broke
            return not self._receiver.alive
        # One that was there all along is a neighbour's, even if its program gives every headset the same source id.
        is_new = self._first_seen[other.uid] > max(self._last_sample_at - _OVERLAP, self._first_seen.get(own.uid, 0.0))
        return is_new and other.identity == own.identity

    def _check_same(self, successor: Receiver) -> None:
        new, old = successor.header, self.header
        if new.sfreq != old.sfreq:
            change = f"at {new.sfreq:g} Hz in place of {old.sfreq:g}"
        elif new.is_text or not successor.channels or successor.channels.labels != self.channels.labels:
            change = "with other channels"
        elif successor.channels.units != self.channels.units:
            change = "in another unit"
        else:
            return
        raise InputError(f'The stream "{self.name}" started anew {change}, so it is not read on. Start nasion again.')
