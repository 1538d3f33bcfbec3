"""A headset, through BrainFlow."""

import threading
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import numpy as np

from nasion.devices.boards import BOARDS, board_device, board_key
from nasion.devices.codes import spell
from nasion.devices.signals import describe
from nasion.errors import InputError, listing, require, suggest
from nasion.live.board_settings import settings_of
from nasion.live.clocks import Packet, SampleClock, Sender, this_host
from nasion.live.source import Chunk, now

_POLL = 0.004  # seconds
_RELEASE = 10.0  # seconds that closing waits for a board
_CURES = {
    "PORT_ALREADY_OPEN_ERROR": "Close the other program that uses it.",
    "ANOTHER_BOARD_IS_CREATED_ERROR": "It is connected already.",
    "INVALID_ARGUMENTS_ERROR": "Check its settings.",
}


@dataclass(frozen=True)
class BoardChoice:
    name: str
    title: str
    needs: Mapping[str, str]  # a hint for each setting
    optional: Mapping[str, str]


def _shim() -> ModuleType:
    shim = require("brainflow.board_shim", "live", "Connecting a headset")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the way in which BrainFlow finds its own libraries
        shim.BoardShim.disable_board_logger()
    return shim


def _board_ids() -> dict[str, int]:
    ids = {board_key(board.name): board.value for board in _shim().BoardIds if board.name != "NO_BOARD"}
    return ids | {"playback": ids["playback-file"]}


def _board_named(word: object) -> tuple[str, int]:
    """A board's key and number, by either."""
    ids = _board_ids()
    for key, number in ids.items():
        if board_key(str(word)) == key or str(word) == str(number):
            return key, number
    raise InputError(f'BrainFlow has no board "{word}". {suggest(str(word), ids)}')


def list_boards() -> list[BoardChoice]:
    """The boards that have EEG channels of their own, by name."""
    shim, boards = _shim(), []
    for key, number in sorted(_board_ids().items()):
        with suppress(shim.BrainFlowError):
            if shim.BoardShim.get_board_descr(number).get("eeg_channels"):
                boards.append(BoardChoice(key, key.replace("-", " ").title(), *settings_of(key)))
    return boards


def _parameters(key: str, settings: Mapping[str, Any]) -> Any:
    params = _shim().BrainFlowInputParams()
    for name, value in settings.items():
        if name not in vars(params):
            raise InputError(f'A board has no option "{name}". {suggest(name, vars(params))}')
        if value == "":
            continue
        value = str(_board_named(value)[1] if name == "master_board" else value)
        if isinstance(getattr(params, name), int):
            if not value.strip().removeprefix("-").isdecimal():
                raise InputError(f"The board option {name} = {value} is not allowed. Give a whole number.")
            value = int(value)
        setattr(params, name, value)
    if missing := {name: hint for name, hint in settings_of(key)[0].items() if settings.get(name, "") == ""}:
        what = listing(f"{name} ({hint})" for name, hint in missing.items())
        raise InputError(f'The board "{key}" needs {what}. Give it as in --board-option {next(iter(missing))}=...')
    return params


def _cure(reason: str, settings: Mapping[str, Any]) -> str:
    if reason != "UNABLE_TO_OPEN_PORT_ERROR":
        return _CURES.get(reason, "Switch it on, bring it near, and close other programs that use it.")
    if settings.get("serial_port"):
        return (
            "Check the port's name, close other programs that use it, and on Linux see that you are in the group "
            "dialout."
        )
    return "Switch on the headset and this computer's Bluetooth, and close other programs that use it."


class BoardSource:
    """A raw source. ``settings`` are fields of BrainFlow's input parameters."""

    def __init__(self, name: str, settings: Mapping[str, Any]) -> None:
        self.name, self._shim = name, _shim()
        key, number = _board_named(name)
        params = _parameters(key, settings)
        try:
            self._board = self._shim.BoardShim(number, params)
            self._described = self._shim.BoardShim.get_board_descr(self._board.get_board_id())
            if not self._described.get("eeg_channels"):
                raise InputError(f'The board "{name}" has no EEG channel. Choose another.')
            self._start()
        except self._shim.BrainFlowError as error:
            reason = self._shim.BrainFlowExitCodes(error.exit_code).name
            raise InputError(f'The board "{name}" did not start ({reason}). {_cure(reason, settings)}') from None
        self.sfreq = float(self._described["sampling_rate"])
        master, eeg = _board_named(self._board.get_board_id())[0], self._described["eeg_channels"]
        self._rows = [*eeg, self._described["package_num_channel"]]
        self.signals = [*self._channel_names(master, len(eeg)), "Counter"]
        self.unit: str | None = "uV"
        layout = describe(self.signals, device=board_device(master))
        self.layout = replace(layout, eeg=list(range(len(eeg))), doubtful=[], unit=self.unit)
        self.clock = SampleClock(self.sfreq)

    def _start(self) -> None:
        """In a thread, since a search by Bluetooth takes long and Ctrl-C cannot interrupt BrainFlow."""
        errors: list[Exception] = []

        def start() -> None:
            try:
                self._board.prepare_session()
                self._board.start_stream()
            except Exception as error:
                errors.append(error)
                self.close()

        thread = threading.Thread(target=start, name="BrainFlow", daemon=True)
        thread.start()
        while thread.is_alive():
            thread.join(0.1)
        if errors:
            raise errors[0]

    def _channel_names(self, master: str, count: int) -> list[str]:
        # BrainFlow also names the channels of boards whose electrodes go anywhere, such as the Cyton.
        known = BOARDS.get(master)
        names = known.channels if known else self._described.get("eeg_names", "").split(",")
        return names if len(names) == count and all(names) else [f"EEG{number + 1}" for number in range(count)]

    def read(self) -> Chunk:
        if not self._board.get_board_data_count():
            time.sleep(_POLL)
        data = self._board.get_board_data()
        times, codes = data[self._described["timestamp_channel"]], data[self._described["marker_channel"]]
        if len(times):
            times = self.clock.convert(Packet(times, data.T, now()), Sender(self.name, this_host(), 0.0))
        markers = [(float(times[place]), spell(codes[place])) for place in np.flatnonzero(codes)]
        # All that waited is taken at once, so what is beyond a second of it had been left waiting.
        return Chunk(data[self._rows], times, markers, max(len(times) - round(self.sfreq), 0))

    def close(self) -> None:
        def release() -> None:
            with suppress(self._shim.BrainFlowError):
                self._board.release_session()

        thread = threading.Thread(target=release, name="BrainFlow", daemon=True)
        thread.start()
        thread.join(_RELEASE)
