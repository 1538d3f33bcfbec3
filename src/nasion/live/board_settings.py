"""The input parameters that BrainFlow's boards need, and those that may help."""

import re
from collections.abc import Mapping

_PORT = {"serial_port": "the port of its dongle or cable, such as COM3, /dev/ttyUSB0 or /dev/cu.usbserial-1"}
_MAC = {"mac_address": "its Bluetooth address"}
_SERIAL = {"serial_number": "its serial number or name, if there are several"}
_MASTER = {"master_board": "the board that made the samples, such as cyton"}
_LOCAL_PORT = {"ip_port": "any free port of this machine, such as 6789"}

# The first pattern that fits a board's key counts.
_SETTINGS: tuple[tuple[str, Mapping[str, str], Mapping[str, str]], ...] = (
    (r"playback.*", {"file": "a file that BrainFlow wrote"} | _MASTER, {}),
    (r"streaming", {"ip_address": "the multicast address that is streamed to", "ip_port": "its port"} | _MASTER, {}),
    (r"(cyton|ganglion).*-wifi", _LOCAL_PORT, {"ip_address": "the shield's address; 192.168.4.1 in direct mode"}),
    (r"ganglion", _PORT, _MAC),
    (r"cyton.*|.*-bled|freeeeg.*|neuropawn.*|ironbci.*", _PORT, {}),
    (r"ganglion-native|muse.*|brainalive", {}, _MAC | _SERIAL),
    (r"enophone|explore.*", {}, _MAC),
    (r"unicorn|brainbit|crown|notion.*", {}, _SERIAL),
)


def settings_of(key: str) -> tuple[Mapping[str, str], Mapping[str, str]]:
    """The needed and the optional settings of a board, each with a hint."""
    return next(((needs, optional) for pattern, needs, optional in _SETTINGS if re.fullmatch(pattern, key)), ({}, {}))
