"""Listens to LSL marker streams, also to those that start later, start anew or close at once."""

import threading

import numpy as np

from nasion.devices.markers import MarkerStream
from nasion.devices.signals import is_marker_stream
from nasion.errors import warn
from nasion.live.clocks import MarkerClock, SampleClock, Sender
from nasion.live.lsl import DECISIONS, Resolver, StreamHeader
from nasion.live.receiver import Receiver
from nasion.live.source import Marker, now

_POLL = 0.03  # seconds between two looks at what the search has found
_CONNECT = 2.0  # seconds that opening waits for the streams that are already there
_RETRY = 1.0  # seconds before a stream whose connection ended is tried again
_GONE = 60.0  # seconds for which a stream that no longer answers is kept, since it may be the network's fault
_REMEMBERED = 4096  # markers


class _Stream:
    def __init__(self, header: StreamHeader) -> None:
        self.header, self.receiver = header, Receiver(header, markers=True)
        self.seen_at, self.announced = now(), False
        self.vanished = self.said_gone = False
        self._clock: MarkerClock | None = None
        self._reader: MarkerStream | None = None

    def take(self, known: dict[tuple, str], samples: SampleClock) -> list[Marker]:
        """``known`` gives the uid that delivered each sample. Once an outlet is remade, two inlets may read it."""
        header, receiver = self.header, self.receiver
        packets = [
            packet
            for packet in receiver.take()
            if known.setdefault((header.name, packet.stamps[0], *packet.samples[0]), header.uid) == header.uid
        ]
        if not packets:
            return []
        if self._reader is None or self._clock is None:
            self._clock = MarkerClock(samples)
            labels = receiver.channels.labels if receiver.channels else [""] * header.n_channels
            self._reader = MarkerStream(labels, header.sfreq, text=header.is_text)
        times = self._clock.convert(packets, Sender(header.name, header.host, receiver.correction))
        return self._reader.push(np.concatenate([packet.samples for packet in packets]), times)


class MarkerListener:
    """Takes the streams whose name or source id is ``wanted``, or else with None all that carry markers.

    It closes ``resolver`` with itself.
    """

    clock: SampleClock  # of the EEG, which is connected later; it must be set before ``pull``

    def __init__(self, resolver: Resolver, wanted: str | None) -> None:
        self._wanted, self._resolver = wanted, resolver
        self._streams: list[_Stream] = []
        self._known: dict[tuple, str] = {}
        self._ended: dict[str, float] = {}  # when the reading of each uid last ended
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._join_new()
        self._thread = threading.Thread(target=self._watch, name="LSL markers", daemon=True)
        self._thread.start()
        deadline = now() + _CONNECT
        for stream in self._current():
            while stream.receiver.alive and not stream.receiver.connected and now() < deadline:
                self._closing.wait(_POLL)

    @property
    def found(self) -> bool:
        return bool(self._streams)

    def pull(self, *, final: bool = False) -> tuple[list[Marker], list[str]]:
        """The markers that have come, and a sentence for each stream that was joined or has gone."""
        markers, news = [], []
        for stream in self._current():
            if stream.receiver.connected and not stream.announced:
                stream.announced = True
                news.append(f"Listening to the markers of {stream.header}.")
            ended = not stream.receiver.alive
            closed = ended and not stream.header.source_id  # with one, liblsl waits for it to come back
            if stream.announced and (stream.vanished or closed) and not stream.said_gone:
                stream.said_gone = True
                news.append(f"The marker stream {stream.header} has gone. It is joined again if it comes back.")
            if stream.receiver.ready or final:
                markers += stream.take(self._known, self.clock)
            if ended:
                self._drop(stream)
        while len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]
        return markers, news

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        for stream in self._streams:
            stream.receiver.close()
        for stream in self._streams:
            stream.receiver.close(wait=1.0)
        self._resolver.close()

    def _current(self) -> list[_Stream]:
        with self._lock:
            return list(self._streams)

    def _drop(self, stream: _Stream) -> None:
        """If the stream still answers searches, it is then joined anew."""
        with self._lock:
            self._streams.remove(stream)
            is_new = stream.header.uid not in self._ended
            self._ended[stream.header.uid] = now()
        if is_new and not stream.receiver.connected:
            why = "It closed at once, or a firewall is in the way; what it sent is lost."
            warn("no-markers", f"The marker stream {stream.header} was found but could not be read. {why}")

    def _watch(self) -> None:
        while not self._closing.wait(_POLL):
            self._join_new()

    def _join_new(self) -> None:
        current = self._current()
        seen = {header.uid: header for header in self._resolver.streams() if self._wants(header)}
        identities = {header.identity for header in seen.values()}
        for stream in current:
            header = stream.header
            stream.vanished = header.identity not in identities
            if seen.pop(header.uid, None):
                stream.seen_at = now()
            elif not stream.vanished or now() - stream.seen_at > _GONE:
                stream.receiver.close()
        with self._lock:
            due = [uid for uid in seen if now() - self._ended.get(uid, -np.inf) > _RETRY]
            self._streams += [_Stream(seen[uid]) for uid in due]

    def _wants(self, header: StreamHeader) -> bool:
        carries_markers = is_marker_stream(header.kind, header.sfreq, header.n_channels)
        if self._wanted is None:
            return carries_markers and header.kind != DECISIONS
        return bool(self._wanted) and self._wanted in (header.name, header.source_id) and not header.usable
