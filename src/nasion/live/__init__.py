"""Live sources, and what is done with their samples.

``nasion.live`` is both this package and a public function, so the package can be called.
"""

import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from os import PathLike
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nasion.decoder.decoder import Decoder
    from nasion.decoder.stream import Decision


class CallablePackage(ModuleType):
    def __call__(
        self,
        decoder: "Decoder | str | PathLike[str]",
        stream: str | None = None,
        board: str | None = None,
        *,
        every: float | None = None,
        events: Sequence[str | int] | None = None,
        markers: str | None = None,
        channel_names: Sequence[str] | None = None,
        unit: str | None = None,
        board_options: Mapping[str, Any] | None = None,
        seconds: float | None = None,
        wait: float = 10.0,
    ) -> Iterator["Decision"]:
        """Connect to an LSL stream or a BrainFlow board, and yield decisions as they come.

        The arguments are the options of ``nasion live``. There are no decisions while the signal is bad.
        """
        from nasion.live.decisions import decisions
        from nasion.live.session import open_source

        connect = partial(open_source, stream, board, board_options, markers, channel_names or (), wait)
        return decisions(decoder, connect, every, events, unit, seconds)


sys.modules[__name__].__class__ = CallablePackage
