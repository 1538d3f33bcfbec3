"""Passes a raw source through the device table and the clock model, as the reader of its recording will."""

import queue
from collections.abc import Sequence

import numpy as np

from nasion.devices.codes import spell
from nasion.devices.markers import TriggerChannel
from nasion.devices.signals import Signals, describe
from nasion.devices.timeline import Block, Timeline
from nasion.errors import InputError
from nasion.live.markers import MarkerListener
from nasion.live.naming import named
from nasion.live.placing import MarkerPlacer
from nasion.live.source import Chunk, Marker, RawSource


class ClockedSource:
    """A ``Source``. ``layout`` says what the raw signals are, where more is known than their names."""

    def __init__(
        self,
        raw: RawSource,
        layout: Signals | None = None,
        listener: MarkerListener | None = None,
        channel_names: Sequence[str] = (),
        markers: str | None = None,
    ) -> None:
        self._raw, self._listener = raw, listener
        self._layout = named(layout or describe(raw.signals, sfreq=raw.sfreq), channel_names, raw.name)
        self.name, self.sfreq, self.unit = raw.name, raw.sfreq, raw.unit
        self.signals, self.eeg, self.device = self._layout.names, self._layout.eeg, self._layout.device.key
        # Where the user names the markers, those of no other stream or channel count.
        rows = [row for row, name in enumerate(self.signals) if name == markers] if markers else self._layout.markers
        self._triggers = {row: TriggerChannel(self._layout.device) for row in rows}
        self._own_markers: queue.SimpleQueue[Marker] = queue.SimpleQueue()
        self._placer = MarkerPlacer(self.sfreq)
        self._held = np.zeros((len(self.signals), 0))  # the rows that the timeline has not settled yet
        self._restarted = False
        self._start_timeline()

    @property
    def trigger_channels(self) -> list[str]:
        return [self.signals[row] for row in self._triggers]

    @property
    def has_marker_stream(self) -> bool:
        return bool(self._listener and self._listener.found)

    @property
    def has_markers(self) -> bool:
        """Whether any can be expected. Without a listener, the caller is the one who sends them."""
        return self.has_marker_stream or bool(self._triggers) or not self._listener

    def mark(self, time: float, code: str) -> None:
        if not np.isfinite(time):
            raise InputError(f"A marker's time must be a number of seconds; got {time}.")
        if text := spell(code):
            self._own_markers.put((float(time), text))

    def read(self) -> Chunk:
        raw = self._raw.read()
        # Rounded as a recording keeps them.
        rows = Chunk(np.asarray(raw.samples, dtype=np.float64), np.round(raw.times, 6), backlog=raw.backlog)
        rows.news = raw.news
        self._placer.add(raw.markers)
        if not len(rows.times):
            return self._chunk(rows, None)
        self._held = np.concatenate([self._held, rows.samples], axis=1)
        counts, invalid = self._layout.counts(rows.samples), self._layout.invalid(rows.samples)
        return self._chunk(rows, self._timeline.push(rows.samples[self.eeg], rows.times, counts, invalid))

    def finish(self) -> Chunk:
        return self._last_chunk(final=True)

    def restart(self) -> Chunk:
        chunk = self._last_chunk(final=False)
        self._placer.forget_samples()
        self._restarted = True
        return chunk

    def close(self) -> None:
        self._raw.close()
        if self._listener:
            self._listener.close()

    def _start_timeline(self) -> None:
        self._timeline = Timeline(self.sfreq, self._layout.device)
        self._n_samples = 0
        self._triggered: list[tuple[int, str]] = []  # by their samples, which have not been settled yet

    def _last_chunk(self, *, final: bool) -> Chunk:
        nothing = Chunk(self._held[:, :0], np.zeros(0))
        chunk = self._chunk(nothing, self._timeline.flush() if self._held.size else None, final=final)
        self._start_timeline()
        return chunk

    def _chunk(self, rows: Chunk, block: Block | None, *, final: bool = False) -> Chunk:
        chunk = self._chunk_of(block) if block else Chunk(rows.samples, rows.times)
        chunk.news = list(rows.news)
        if self._listener:
            markers, news = self._listener.pull(final=final)
            chunk.news += news
            self._placer.add(markers)
        while not self._own_markers.empty():
            self._placer.add([self._own_markers.get()])
        chunk.markers, rows.markers = self._placer.due(final=final)
        chunk.raw, chunk.backlog = rows, rows.backlog
        return chunk

    def _chunk_of(self, block: Block) -> Chunk:
        n_rows, size, first = len(block.sample_of_row), len(block.times), self._n_samples
        rows, self._held = self._held[:, :n_rows], self._held[:, n_rows:]
        self._n_samples += size
        samples = np.full((len(self.signals), size), np.nan)  # a sample that was bridged has no other signals
        if size:
            inside = block.sample_of_row < first + size
            samples[:, block.sample_of_row[inside] - first] = rows[:, inside]
            samples[self.eeg] = block.samples
        for row, channel in self._triggers.items():
            self._triggered += [(int(block.sample_of_row[place]), code) for place, code in channel.push(rows[row])]
        due = [(float(block.times[sample - first]), code) for sample, code in self._triggered if sample < first + size]
        self._triggered = [(sample, code) for sample, code in self._triggered if sample >= first + size]
        self._placer.add(due, from_channel=True)
        gaps = block.gaps.tolist()
        if self._restarted and size:
            gaps, self._restarted = sorted({0, *gaps}), False
        return Chunk(samples, self._placer.add_times(block.times), gaps=gaps)
