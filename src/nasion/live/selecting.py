"""From a live source's chunks to selections that a program can act on."""

from typing import Any

from nasion.decoder.decoder import Decoder
from nasion.decoder.selector import selecting_parts
from nasion.live.feeder import Feeder
from nasion.live.silence import MarkerWatch
from nasion.live.source import Chunk, Source
from nasion.selection.loop import Selection


class LiveSelector:
    def __init__(self, decoder: Decoder, source: Source, unit: str | None, learn: bool) -> None:
        keyboard = selecting_parts(decoder.model)[0]
        self.selector = decoder.selector(source.sfreq, learn=learn)
        self.feeder = Feeder(self.selector, decoder, source, unit)
        self.monitor = self.feeder.monitor
        cues = [code for codes in keyboard.cues.values() for code in codes]
        cure = "Send those, or train on a study that names these."
        # Flashes select nothing until a cue has started an attempt.
        self._cues, self._markers = MarkerWatch(cues, cure), MarkerWatch([*cues, *keyboard.flashes], cure)

    def add(self, chunk: Chunk) -> list[dict[str, Any]]:
        """The selections now due, as they are printed and published."""
        selections = self.feeder.add_unchecked(chunk)
        if not self._cues.wanted_came:
            self._cues.add(chunk, self.monitor.seconds)
        if self._cues.wanted_came:
            self._markers.add(chunk, self.monitor.seconds)
        return [self._line(selection) for selection in selections]

    def finish(self) -> list[dict[str, Any]]:
        """The attempt that was still open when the stream ended."""
        return [self._line(selection) for selection in self.selector.finish()]

    def _line(self, selection: Selection) -> dict[str, Any]:
        # A headset that has come off selects nothing.
        withheld = self.feeder.bad_signal and selection.selected is not None
        return {
            "onset": round(selection.onset - (self.feeder.origin or 0.0), 6),
            "time": selection.onset,
            "selected": None if withheld else selection.selected,
            "seconds": selection.seconds,
            "confidence": 0.0 if withheld else selection.confidence,
        }
