"""Messages as Open Sound Control, over UDP."""

import re
import socket
from urllib.parse import quote

from nasion.errors import InputError, require
from nasion.live.outputs.base import Message, Output, chosen


class OscOutput(Output):
    """``target`` is HOST:PORT."""

    def __init__(self, target: str) -> None:
        self.name = f"OSC to {target}"
        parts = re.fullmatch(r"\[?(.+?)\]?:([0-9]{1,5})", target.strip())
        if not parts or not 0 < int(parts[2]) < 65536:
            raise InputError(f'The OSC address "{target}" is not HOST:PORT. Write it as in 127.0.0.1:9000.')
        try:
            found = socket.getaddrinfo(parts[1], int(parts[2]), type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError):
            raise InputError(f'The OSC host "{parts[1]}" is not known. Check its name, or give its address.') from None
        # "localhost" also has an IPv6 address, on which few OSC programs listen.
        address = min(found, key=lambda entry: entry[0] != socket.AF_INET)[4]
        self._client = require("pythonosc.udp_client", "live", "OSC").SimpleUDPClient(*address[:2])

    def send(self, message: Message) -> None:
        for name, probability in message.get("probabilities", {}).items():
            self._client.send_message(f"/nasion/probability/{_address_part(name)}", float(probability))
        if (name := chosen(message)) is not None:
            self._client.send_message("/nasion/selection", name)

    def close(self) -> None:
        self._client.close()


def _address_part(name: str) -> str:
    """An address is ASCII, without spaces and the signs of OSC's patterns."""
    return quote(name.replace(" ", "_"), safe="!$&'()+:;<=>@")
