"""What ``nasion.live`` does."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from nasion.decoder.decoder import Decoder
from nasion.decoder.file import load_model
from nasion.decoder.stream import Decision
from nasion.errors import InputError
from nasion.live.decoding import Gate, LiveDecoder
from nasion.live.monitor import checked_unit
from nasion.live.session import read_chunks
from nasion.live.source import Source


def decisions(
    decoder: Decoder | str | PathLike[str],
    connect: Callable[[Sequence[str]], Source],
    every: float | None,
    events: Sequence[str | int] | None,
    unit: str | None,
    seconds: float | None,
) -> Iterator[Decision]:
    """Connects at once, so that nothing is missed before the first ``next``. Closing the iterator disconnects."""
    if isinstance(decoder, str | PathLike):
        decoder = Decoder(load_model(Path(decoder)))
    if not isinstance(decoder, Decoder):
        raise InputError(f"live needs a Decoder or its file; got {type(decoder).__name__}. Make one with nasion.train.")
    codes = [events] if isinstance(events, str | int) else events

    def run(loaded: Decoder) -> Iterator[Any]:
        try:
            loaded.stream(every, events=codes)  # refuses what cannot work before any stream is opened
            known_unit = checked_unit(unit)
            with closing(connect(loaded.channels)) as source:
                live = LiveDecoder(loaded, source, every, codes, known_unit, Gate(0.0, 0.0))
                yield None
                chunks = read_chunks(source, None, seconds, lambda: False)
                for line in chain.from_iterable(map(live.add, chunks)):
                    if line["decision"] is not None:
                        yield Decision(line["time"], line["predicted"], line["probabilities"], line["event"])
        except InputError as error:
            raise InputError(_in_python(str(error))) from None

    running = run(decoder)
    next(running)
    return running


def _in_python(message: str) -> str:
    """A message that names arguments in the place of the command's options."""
    message = re.sub(r"--board-option (\w+)=\.\.\.", r'board_options={"\1": ...}.', message)
    message = message.replace("--board-option", "board_options").replace("--channel-names", "channel_names")
    message = re.sub(r'--(stream|unit) "', r'\1="', message)
    return re.sub(r"--(stream|board|markers|unit|events)\b", r"\1=", message)
