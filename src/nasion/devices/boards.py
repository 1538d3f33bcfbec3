"""How BrainFlow lays out the rows of each board. Its files have no header, so their width must tell."""

from typing import NamedTuple

from nasion.devices.table import DEVICES, GENERIC, Device
from nasion.errors import InputError, suggest


class Board(NamedTuple):
    width: int  # the time stamp and the marker come last
    rates: tuple[float, ...]
    n_channels: int
    names: str = ""  # where the electrodes are fixed
    first: int = 1
    counter: int = 0

    @property
    def channels(self) -> list[str]:
        return self.names.split() or [f"EEG{number + 1}" for number in range(self.n_channels)]


_MUSE = "TP9 AF7 AF8 TP10"
BOARDS = {
    "cyton": Board(24, (250, 500, 1000), 8),
    "cyton-daisy": Board(32, (125, 500, 1000), 16),
    "synthetic": Board(32, (250,), 16, "Fz C3 Cz C4 Pz PO7 Oz PO8 F5 F7 F3 F1 F2 F4 F6 F8"),
    "ganglion": Board(15, (200,), 4),
    "ganglion-wifi": Board(25, (1600,), 4),
    "muse-2": Board(8, (256,), 4, _MUSE),
    "muse-2016": Board(7, (256,), 4, _MUSE),
    "muse-s-athena": Board(11, (256,), 4, _MUSE),
    "unicorn": Board(19, (250,), 8, "Fz C3 Cz C4 Pz PO7 Oz PO8", first=0, counter=15),
    "crown": Board(12, (256,), 8, "CP3 C3 F5 PO3 PO4 F6 C4 CP4"),
    "brainbit": Board(12, (250,), 4, "T7 T8 O1 O2"),
    "brainbit-bled": Board(8, (250,), 4, "T7 T8 O1 O2"),
    "notion-1": Board(12, (250,), 8, "CP6 F6 C4 CP4 CP3 F5 C3 CP5"),
    "notion-2": Board(12, (250,), 8, "CP5 F5 C3 CP3 CP6 F6 C4 CP4"),
    "explore-4-chan": Board(8, (250,), 4),
    "explore-8-chan": Board(12, (250,), 8),
    "enophone": Board(7, (250,), 4, "A2 A1 C4 C3"),
    "pieeg": Board(11, (250,), 8),
    "neuropawn-knight": Board(13, (125,), 8),
    "neuropawn-knight-imu": Board(22, (125,), 8),
    "freeeeg32": Board(35, (512,), 32),
    "freeeeg128": Board(131, (256,), 128),
    "explore-plus-32-chan": Board(36, (250,), 32),
    "biolistener": Board(13, (500,), 8),
}
_SAME_AS = {"muse": "muse-2", "muse-s": "muse-2", "daisy": "cyton-daisy"}
_DEVICE_OF = {
    "cyton": "cyton",
    "daisy": "cyton",
    "ganglion-wifi": "generic",
    "ganglion": "ganglion",
    "muse-s-athena": "muse-athena",
    "muse": "muse",
    "unicorn": "unicorn",
}


def board_key(name: str) -> str:
    """``CYTON_DAISY_BOARD`` is cyton-daisy."""
    return "-".join(word for word in name.lower().replace("_", "-").split("-") if word != "board")


def board_device(name: str) -> Device:
    """The device behind any of BrainFlow's boards, whichever way it is linked."""
    key = board_key(name)
    return next((DEVICES[device] for start, device in _DEVICE_OF.items() if key.startswith(start)), GENERIC)


def board_named(name: str) -> tuple[str, Board]:
    key = board_key(name)
    if key not in BOARDS:
        for link in ("-bled", "-native", "-wifi"):
            key = key.removesuffix(link)
        key = _SAME_AS.get(key, key)
    if key not in BOARDS:
        raise InputError(f'the board "{name}" is not known. {suggest(key, BOARDS)} Or name its columns under [read].')
    return key, BOARDS[key]
