"""Says why, when samples or markers arrive and no decision follows."""

from collections.abc import Iterable

from nasion.errors import listing, warn
from nasion.io.events import event_key
from nasion.live.source import Chunk

_PATIENCE = 3.0  # seconds of signal
_MOST_CODES = 8


class MarkerWatch:
    """For a decoder that only acts at the markers in ``wanted``."""

    def __init__(self, wanted: Iterable[str], cure: str = "Send those, or name others with --events.") -> None:
        codes = {event_key(code): code for code in wanted}
        self._wanted, self._cure = set(codes), cure
        self._listed = listing((f'"{code}"' for code in codes.values()), _MOST_CODES, "or")
        self._others: dict[str, None] = {}  # the codes that came since the last wanted one
        self._others_since = 0.0
        self._explained: set[str] = set()  # the other codes that were named already
        self._any_came = self._warned_of_none = self._just_warned = False
        self.wanted_came = False

    def add(self, chunk: Chunk, seconds: float) -> None:
        """``seconds`` of signal have come so far."""
        for _, code in chunk.markers:
            self._any_came = True
            if event_key(code) in self._wanted:
                self._others.clear()
                self.wanted_came, self._just_warned = True, False
            elif code not in self._explained and not self._just_warned and len(self._others) < _MOST_CODES:
                self._others_since = self._others_since if self._others else seconds
                self._others[code] = None
        if not self._any_came and not self._warned_of_none and seconds > _PATIENCE:
            self._warned_of_none = True
            waits = f"The decoder waits for the marker {self._listed}"
            warn("no-markers", f"Samples arrive, but no marker has yet. {waits}; start the program that sends it.")
        if self._others and seconds - self._others_since > _PATIENCE:
            others = listing(f'"{code}"' for code in self._others)
            waits = f"the decoder waits for {self._listed}"
            warn("unknown-markers", f"The markers {others} came, but {waits}. {self._cure}")
            self._explained.update(self._others)
            self._others, self._just_warned = {}, True
