"""A headset, through BrainFlow."""

import time
import warnings
from typing import Any

import numpy as np

from nasion import electrodes
from nasion.devices.boards import BOARDS, board_key
from nasion.errors import InputError, require, suggest
from nasion.io.events import spell
from nasion.io.timing import counter_gaps
from nasion.live.lsl import Markers, lsl
from nasion.live.source import Chunk

_POLL = 0.004  # seconds
_COUNTS = 1024  # recent counter values, enough to see it wrap


class BoardSource:
    """``settings`` are fields of BrainFlow's input parameters. Markers come from the board, and from LSL."""

    def __init__(self, name: str, settings: dict[str, Any], markers: str | None) -> None:
        shim = require("brainflow.board_shim", "live", "--board")
        ids = {board_key(board.name): board.value for board in shim.BoardIds if board.name != "NO_BOARD"}
        ids["playback"] = ids["playback-file"]

        def number(word: object) -> int:
            if board_key(str(word)) not in ids and str(word) not in map(str, ids.values()):
                raise InputError(f'BrainFlow has no board "{word}". {suggest(str(word), ids)}')
            return ids[board_key(str(word))] if board_key(str(word)) in ids else int(str(word))

        params = shim.BrainFlowInputParams()
        for key, value in settings.items():
            if key not in vars(params):
                raise InputError(f'A board has no option "{key}". {suggest(key, vars(params))}')
            value = number(value) if key == "master_board" else value
            if isinstance(getattr(params, key), int) and not isinstance(value, int):
                raise InputError(f"The board option {key} = {value} is not allowed. Give a whole number.")
            setattr(params, key, value if isinstance(getattr(params, key), int) else str(value))
        self.name = name
        self.unit: str | None = "uV"
        self._markers = Markers(markers, lsl().resolve_streams(1.0))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about the way in which BrainFlow finds its own libraries
                shim.BoardShim.disable_board_logger()
            self._board = shim.BoardShim(number(name), params)
            self._layout = shim.BoardShim.get_board_descr(self._board.get_board_id())
            self._board.prepare_session()
            self._board.start_stream()
        except shim.BrainFlowError as error:
            self._markers.close()
            raise InputError(
                f'The board "{name}" did not start ({error}). Switch it on, and say where it is, '
                "as in --board-option serial_port=COM3."
            ) from None
        self.sfreq, self._rows = float(self._layout["sampling_rate"]), self._layout.get("eeg_channels", [])
        known = BOARDS.get(next(key for key, value in ids.items() if value == self._board.get_board_id()))
        names = self._layout.get("eeg_names", "").split(",")
        names = (
            known.channels
            if known
            else names
            if len(names) == len(self._rows)
            else [f"EEG{n + 1}" for n in range(len(self._rows))]
        )
        self.signals, self.eeg = electrodes.canonical_names(names), list(range(len(names)))
        self._counts = np.zeros(0)
        self._to_lsl = lsl().local_clock() - time.time()

    @property
    def has_markers(self) -> bool:
        return self._markers.found

    def read(self) -> Chunk:
        if not self._board.get_board_data_count():
            time.sleep(_POLL)
        data = self._board.get_board_data(round(self.sfreq))
        times, codes = data[self._layout["timestamp_channel"]] + self._to_lsl, data[self._layout["marker_channel"]]
        markers = [(float(times[place]), spell(codes[place])) for place in np.flatnonzero(codes)]
        known, counts = len(self._counts), np.concatenate([self._counts, data[self._layout["package_num_channel"]]])
        self._counts = counts[-_COUNTS:]
        # A board's stamps are too rough to show one lost packet, so a NaN stands where its counter skips.
        skips = counter_gaps(counts) if len(times) else None
        lost = np.zeros(0, int) if skips is None else skips[skips >= known] - known
        samples = np.insert(data[self._rows], lost, np.nan, axis=1)
        return Chunk(
            samples,
            np.insert(times, lost, times[lost]),
            markers + self._markers.pull(),
            self._board.get_board_data_count(),
        )

    def close(self) -> None:
        self._markers.close()
        self._board.release_session()
