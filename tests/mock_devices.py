"""Stand-ins for the programs that put headsets and markers on LSL. Tests that use them need the ``sockets`` fixture.

with MockMuse(signal) as muse:
    source = open_source(muse.source_id)
    muse.drop_out(1.0)
"""

import threading
import time
import uuid
from ctypes import c_char_p, c_double, c_int

import numpy as np

from nasion.live.lsl import lsl
from nasion.live.source import Chunk, now


def unique(prefix="test"):
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


def outlet(name, kind, labels, sfreq, dtype="float32", source_id="", unit="microvolts", channel_type="EEG"):
    """A stream whose ``labels`` are all empty has no description."""
    info = lsl().StreamInfo(name, kind, len(labels), sfreq, dtype, source_id)
    if any(labels):
        channels = info.desc.append_child("channels")
        for label in labels:
            channel = channels.append_child("channel")
            for key, value in (("label", label), ("unit", unit), ("type", channel_type)):
                channel.append_child_value(key, value)
    return lsl().StreamOutlet(info)


class MockDevice:
    """Streams in real time from a thread, while it is used as a context manager.

    ``signal(times)`` gives the EEG in microvolts, (n_eeg, n), for times on the clock of ``now``; by default it is
    noise. Any attribute of the class can be given as a keyword.
    """

    name, kind, sfreq, dtype, unit, channel_type = "amplifier", "EEG", 256.0, "float32", "microvolts", "EEG"
    labels = ("Fz", "Cz", "Pz", "Oz")
    eeg_rows = slice(None)
    counter_row = trigger_row = None
    counter_cycle, trigger_idle = 2**24, 0
    packet = 8  # samples that are sent together
    unix = False  # whether it stamps with Unix time
    bursts = False  # whether a packet's samples are all stamped as it arrives

    def __init__(self, signal=None, **settings):
        self.source_id = unique(self.name)
        vars(self).update(settings)
        rng = np.random.default_rng(0)
        n_eeg = len(self.labels[self.eeg_rows])
        self.signal = signal or (lambda times: rng.normal(0, 15, (n_eeg, len(times))))
        self.clock_error = 0.0  # seconds that are added to each stamp; change it, and the clock steps
        self._lost = self._stalled = (0.0, 0.0)
        self._triggers = []
        self._stop = threading.Event()

    def __enter__(self):
        self.outlet = outlet(
            self.name, self.kind, self.labels, self.sfreq, self.dtype, self.source_id, self.unit, self.channel_type
        )
        self._stop.clear()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._stop.set()
        self._thread.join()
        self.outlet = None

    def restart(self, **settings):
        """Close the stream and open it anew, as when its program is started again."""
        self.__exit__()
        vars(self).update(settings)
        self.__enter__()

    def drop_out(self, seconds):
        """The samples of the next ``seconds`` are lost."""
        self._lost = (now(), now() + seconds)

    def stall(self, seconds):
        """The samples of the next ``seconds`` come late, all at once."""
        self._stalled = (now(), now() + seconds)

    def trigger(self, code, at):
        """Put a code into the trigger channel, at a time that is still to come."""
        self._triggers.append((at, code))

    def _run(self):
        start, to_unix, first = now(), time.time() - now(), 0
        while True:
            numbers = first + np.arange(self.packet)
            times, first = start + numbers / self.sfreq, first + self.packet
            arrival = self._stalled[1] if self._stalled[0] <= times[-1] < self._stalled[1] else times[-1]
            if self._stop.wait(max(arrival - now(), 0)):
                return
            rows = self._rows(numbers, times)
            if not self._lost[0] <= times[-1] < self._lost[1]:
                stamps = arrival + 1e-5 * np.arange(1 - self.packet, 1) if self.bursts else times
                stamps = stamps + self.clock_error + (to_unix if self.unix else 0.0)
                self.outlet.push_chunk(np.ascontiguousarray(rows.T, self.dtype), stamps)

    def _rows(self, numbers, times):
        rows = np.ones((len(self.labels), len(times)))
        rows[self.eeg_rows] = self.signal(times)
        if self.counter_row is not None:
            rows[self.counter_row] = numbers % self.counter_cycle
        if self.trigger_row is not None:
            rows[self.trigger_row] = self.trigger_idle
            for at, code in list(self._triggers):
                rows[self.trigger_row, (times >= at) & (times < at + 3 / self.sfreq)] += code
        return rows


class MockMuse(MockDevice):
    """muselsl and BlueMuse: Unix time, in Bluetooth packets of 12 samples."""

    name, labels, eeg_rows = "Muse", ("TP9", "AF7", "AF8", "TP10", "Right AUX"), slice(4)
    packet, unix, bursts = 12, True, True


class MockUnicorn(MockDevice):
    """Unicorn LSL: 17 signals of the type Data, without a description."""

    name, kind, sfreq, labels, eeg_rows, counter_row = "Unicorn", "Data", 250.0, ("",) * 17, slice(8), 15


class MockEmotiv(MockDevice):
    """EmotivPRO, which calls every channel EEG and copies the markers that it is sent into the last."""

    name, sfreq, dtype, packet = "EmotivDataStream-EEG", 128.0, "float64", 4
    labels = ("Timestamp", "Counter", "Interpolate", "AF3", "T7", "Pz", "T8", "AF4", "HardwareMarker", "Markers")
    eeg_rows, counter_row, counter_cycle, trigger_row = slice(3, 8), 1, 128, 9

    def _rows(self, numbers, times):
        rows = super()._rows(numbers, times)
        rows[[2, 8]] = 0
        return rows


class MockBioSemi(MockDevice):
    """BioSemi's LSL program, with the amplifier's state in the high bits of the trigger channel."""

    name, labels, eeg_rows = "BioSemi", ("Trig1", "A1", "A2", "A3", "A4"), slice(1, None)
    trigger_row, trigger_idle = 0, 0x190000


class MockOpenVibe(MockDevice):
    """OpenViBE's LSL output, of the type signal and without a unit."""

    name, kind, unit, channel_type, packet = "openvibeSignal", "signal", "unknown", "signal", 32


class MockMarkers:
    """A stimulus program's outlet. ``clock`` gives its stamps."""

    def __init__(self, name=None, dtype="string", labels=("",), sfreq=0.0, source_id="", kind="Markers", clock=now):
        self.name, self._clock = name or unique("markers"), clock
        self.outlet = outlet(self.name, kind, labels, sfreq, dtype, source_id, "", "Marker")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.outlet = None

    def send(self, *values):
        """Returns when that was, on the clock of ``now``. Bytes are sent as they are."""
        while True:  # until both clocks were read without an interruption
            at, stamp = now(), self._clock()
            if now() - at < 1e-3:
                break
        if isinstance(values[0], bytes):
            self.outlet._do_push_sample(self.outlet._obj, (c_char_p * len(values))(*values), c_double(stamp), c_int(1))
        else:
            self.outlet.push_sample(list(values) if isinstance(values[0], str) else np.array(values), stamp)
        return at


class ScriptedSource:
    """A raw source without sockets, which gives the chunks that it was made with."""

    name = "scripted"

    def __init__(self, chunks, signals, sfreq=256.0, unit="uV"):
        self.chunks, self.signals, self.sfreq, self.unit = list(chunks), list(signals), sfreq, unit

    def read(self):
        return self.chunks.pop(0) if self.chunks else Chunk(np.zeros((len(self.signals), 0)), np.zeros(0))

    def close(self):
        pass
