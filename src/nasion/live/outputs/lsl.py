"""Messages as an LSL stream of JSON."""

import json
import time

from nasion.live.lsl import DECISIONS, open_outlet
from nasion.live.outputs.base import Message, Output
from nasion.live.source import now

_LINGER = 0.2  # seconds for the last message to leave


class LslOutput(Output):
    def __init__(self, name: str = "nasion-decisions") -> None:
        self.name = f'The LSL stream "{name}"'
        self._outlet = open_outlet(name, DECISIONS)

    def send(self, message: Message) -> None:
        self._outlet.push_sample([json.dumps(message)], message.get("time") or now())

    def close(self) -> None:
        if self._outlet.has_consumers:
            time.sleep(_LINGER)
        del self._outlet
