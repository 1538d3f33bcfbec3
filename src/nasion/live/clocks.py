"""Puts the stamps of any sender on this machine's clock.

A sender stamps with its LSL clock, which liblsl's correction turns into ours; with Unix time, as muselsl, BlueMuse
and BrainFlow do; or with a clock of its own. Where the first two do not fit, the time of arrival has to tell.
"""

import socket
import time
from collections import deque
from functools import cache
from typing import NamedTuple

import numpy as np

from nasion.errors import warn
from nasion.live.source import now

_PUNCTUAL = 0.25  # seconds by which delivery may vary; also the smallest step of a clock that can be told from that
_GROUP = 0.1  # seconds of packets that are remembered as one
_MEMORY = 30  # groups, of which the quickest shows the true delay
# Measurements of an offset scatter, and the clock model would take a jump of even one sample for a loss. So the offset
# ignores the least changes, and follows the usual ones only as fast as two crystals can drift apart.
_EXACT, _NOISE = 1e-4, 0.05  # seconds
_DRIFT = 1e-4  # seconds a second
# Seconds by which a stamp may precede its arrival and still be believed. A program may date its samples back on the
# LSL clock, but one that reads this machine's Unix time does so on the spot.
_OLDEST_LSL, _OLDEST_UNIX, _OLDEST_MARKER = 30.0, 2.0, 120.0
_ODD = 1.0  # seconds between a stamp and its arrival that call for an explanation


class Packet(NamedTuple):
    stamps: np.ndarray  # (n,), on the sender's clock
    samples: np.ndarray  # (n, n_channels)
    arrived: float


class _Group(NamedTuple):
    """What a few packets showed."""

    arrived: float
    lag: float  # the least time from a stamp to its arrival
    delay: float  # the least by which a stamp is behind a steady clock
    pause: float  # the most by which two stamps are further apart than a period, as between two bursts


class Sender(NamedTuple):
    name: str
    host: str
    correction: float | None  # liblsl's; None where it is not known

    @property
    def is_here(self) -> bool:
        """Whether it runs on this machine. A host's name alone does not tell: every Raspberry Pi has the same."""
        return self.host == this_host() and not self.correction


@cache
def this_host() -> str:
    return socket.gethostname()


def unix_offset() -> float:
    """What turns Unix time into ours, at this moment."""
    readings = []
    for _ in range(3):  # the thread may be interrupted between two readings
        before, unix, after = now(), time.time(), now()
        readings.append((after - before, (before + after) / 2 - unix))
    return min(readings)[1]


def _is_unix(stamp: float, correction: float | None) -> bool:
    return abs(stamp - time.time()) < abs(stamp + (correction or 0.0) - now())


class SampleClock:
    """The clock of a stream of samples. A jump of the stamps that their arrival does not share is undone."""

    def __init__(self, sfreq: float) -> None:
        self._period = 1 / sfreq
        self.host = ""
        self.offsets: deque[float] = deque(maxlen=2)  # from stamps to our clock: before the last step, and now
        self.lead = 0.0  # seconds by which the samples are ahead of the clock, as in a fast replay
        self.reset()

    def reset(self) -> None:
        """Judge the next packet afresh, as that of a program which has started anew."""
        self._kind = ""
        self._base = 0.0  # the offset that the kind of clock calls for
        self._shift = 0.0  # and what arrival times and steps have added to it
        self._by_arrival = self._said_late = False
        self._last, self._count = 0.0, 0
        self._recent: deque[_Group] = deque()

    def convert(self, packet: Packet, sender: Sender) -> np.ndarray:
        stamps = self._finite(packet)
        # Each leap is judged alone: one wild stamp makes two, and a first packet may hold one.
        parts = np.split(stamps, np.flatnonzero(np.abs(np.diff(stamps)) > 2 * _ODD) + 1)
        n_later = len(stamps) - np.cumsum([len(part) for part in parts])
        arrivals = packet.arrived - n_later * self._period
        return np.concatenate([self._convert(part, at, sender) for part, at in zip(parts, arrivals, strict=True)])

    def _convert(self, stamps: np.ndarray, arrived: float, sender: Sender) -> np.ndarray:
        if _is_unix(stamps[-1], sender.correction):
            kind, base = "unix", unix_offset()
        else:
            kind, base = ("unknown", 0.0) if sender.correction is None else ("lsl", sender.correction)
        if kind != self._kind:
            self.reset()
            self._kind, self._base, self.host = kind, base, sender.host
            self._anchor(stamps + base, arrived, sender)
            self.offsets.append(0.0)
        elif abs(base - self._base) > _NOISE:
            self._base = base
        elif abs(base - self._base) > _EXACT:
            most = _DRIFT * len(stamps) * self._period
            self._base += float(np.clip(base - self._base, -most, most))
        times = stamps + (self._base + self._shift)
        if self._recent:
            self._undo_step(times, arrived, sender)
        self._remember(times, arrived, sender)
        self.offsets[-1] = self._base + self._shift
        return times

    def _finite(self, packet: Packet) -> np.ndarray:
        """The stamps, with the one before in the place of any that is no number."""
        if np.isfinite(packet.stamps).all():
            return packet.stamps
        stamps = packet.stamps.copy()
        before = self._last - self._base - self._shift if self._recent else packet.arrived
        for place in np.flatnonzero(~np.isfinite(stamps)):
            stamps[place] = (stamps[place - 1] if place else before) + self._period
        return stamps

    def _anchor(self, times: np.ndarray, arrived: float, sender: Sender) -> None:
        oldest = _OLDEST_UNIX if self._kind == "unix" else _OLDEST_LSL
        if self._kind == "unknown":
            why = "does not answer LSL's questions about its clock (is UDP blocked by a firewall?)"
        elif self._kind == "unix" and not sender.is_here:
            why = "stamps its samples with another machine's Unix time"
        elif times[0] > arrived + _ODD or times[-1] < arrived - oldest:
            why = f"stamps its samples with a clock that is {times[-1] - arrived:+.3g} s off"
        else:
            return
        self._by_arrival, self._shift = True, arrived - times[-1]
        warn("unknown-clock", f'"{sender.name}" {why}. They are timed by their arrival, which is less exact.')

    def _undo_step(self, times: np.ndarray, arrived: float, sender: Sender) -> None:
        jumps = np.diff(times, prepend=self._last) - self._period
        place = int(np.argmax(np.abs(jumps)))
        jump = float(jumps[place])
        if abs(jump) < _PUNCTUAL:
            return
        arrivals, lags, delays, pauses = np.array(self._recent).T
        settled = arrivals[-1] - arrivals[0] > 2 * _PUNCTUAL
        real_time = settled and lags.min() > -_PUNCTUAL
        if jump > 0:  # after lost samples, the stamps do not lie in the future
            stepped = real_time and times[-1] > arrived + _PUNCTUAL
        else:  # after a late packet, they fall back no further than to where they were
            fall = delays.min() - (times[place] - (self._count + place) * self._period)
            stepped = fall > (_PUNCTUAL if settled else 2 * _ODD)
        if not stepped:
            return
        # Beside the step, the jump holds the usual pause between two packets, and any samples that were lost.
        by_jump = float(np.median(pauses)) - jump
        by_arrival = arrived - times[-1] - lags.min()
        change = by_arrival if real_time and abs(by_arrival - by_jump) > _PUNCTUAL else by_jump
        times[place:] += change
        self._shift += change
        self.offsets.append(0.0)
        warn("clock-step", f'The clock of "{sender.name}" stepped by {-change:+.2f} s. That is allowed for.')

    def _remember(self, times: np.ndarray, arrived: float, sender: Sender) -> None:
        lag = arrived - times[-1]
        delay = float(np.min(times - (self._count + np.arange(len(times))) * self._period))
        pause = float(np.diff(times, prepend=self._last).max()) - self._period if self._count else 0.0
        self._last, self._count, self.lead = times[-1], self._count + len(times), max(-lag, 0.0)
        if self._recent and arrived - self._recent[-1].arrived < _GROUP:
            group = self._recent.pop()
            lag, delay, pause = min(lag, group.lag), min(delay, group.delay), max(pause, group.pause)
            self._recent.append(_Group(group.arrived, lag, delay, pause))
            return
        self._recent.append(_Group(arrived, lag, delay, pause))
        if len(self._recent) <= _MEMORY:
            return
        least_lag = min(group.lag for group in self._recent)
        if self._by_arrival:  # down is quicker, since the first packet may have been a late one
            self._shift += float(np.clip(least_lag, -10 * _DRIFT * _GROUP, _DRIFT * _GROUP))
        elif least_lag > 2 * _ODD and not self._said_late:
            self._said_late = True
            warn("late-samples", f'The samples of "{sender.name}" arrive {least_lag:.1f} s after their stamps.')
        self._recent.popleft()


class MarkerClock:
    """The clock of a marker stream, which may be that of the samples or another."""

    def __init__(self, samples: SampleClock) -> None:
        self._samples = samples
        self._was_punctual = False
        self._warned: set[str] = set()

    def convert(self, packets: list[Packet], sender: Sender) -> np.ndarray:
        stamps = np.array([packet.stamps[0] for packet in packets])
        due = np.array([packet.arrived for packet in packets]) + self._samples.lead
        times = np.array([self._believed(stamp, at, sender) for stamp, at in zip(stamps, due, strict=True)])
        unknown = np.isnan(times)
        if unknown.any():
            # Markers that came together keep their distances, and the one that came soonest sets the offset.
            stamps = np.where(np.isfinite(stamps), stamps, due)
            times[unknown] = stamps[unknown] + np.min((due - stamps)[unknown])
            self._say("unknown-clock", f'The clock of "{sender.name}" is not known. Its markers are timed by arrival.')
        return times

    def _believed(self, stamp: float, due: float, sender: Sender) -> float:
        """A marker's time by the clock that fits it best, or NaN if none does."""
        unix = _is_unix(stamp, sender.correction)
        if unix:
            offsets = [unix_offset()] if sender.is_here else []
        else:
            offsets = [] if sender.correction is None else [sender.correction]
        known = bool(offsets)
        if sender.host == self._samples.host and not (known and abs(stamp + offsets[0] - due) < _PUNCTUAL):
            offsets += self._samples.offsets
        at = min((stamp + offset for offset in offsets), key=lambda at: abs(at - due), default=np.nan)
        if not (known or unix):
            limit = _PUNCTUAL  # the samples' clock is only a guess for this sender
        elif unix and self._was_punctual:
            limit = _ODD  # Unix time can be set, and LSL's cannot
        else:
            limit = _OLDEST_MARKER
        if not abs(at - due) <= limit:
            return np.nan
        self._was_punctual |= abs(at - due) < _PUNCTUAL
        if abs(at - due) > 2 * _ODD:
            stamped = f'"{sender.name}" stamped a marker {at - due:+.1f} s from its arrival'
            self._say("marker-time", f"{stamped}. The stamp counts; if that is not meant, check the program's clock.")
        return at

    def _say(self, code: str, message: str) -> None:
        if code not in self._warned:
            self._warned.add(code)
            warn(code, message)
