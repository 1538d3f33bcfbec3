"""What `record` and `live` share: the options for a source, and the screen."""

import signal
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nasion.cli.shared import console, parse_overrides
from nasion.errors import InputError, NasionWarning, counted, listing

if TYPE_CHECKING:
    from nasion.live.monitor import Monitor
    from nasion.live.source import Chunk, Source

StreamName = Annotated[str | None, typer.Option(metavar="NAME", help="The LSL stream. Default: the only one of EEG.")]
BoardName = Annotated[str | None, typer.Option(metavar="NAME", help="A BrainFlow board, such as cyton or muse-2.")]
BoardOptions = Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="As in serial_port=COM3.")]
MarkerName = Annotated[str | None, typer.Option(metavar="NAME", help="The LSL marker stream. Default: all of them.")]
ChannelNames = Annotated[str | None, typer.Option(metavar="A,B", help="Names for the source's EEG channels, in order.")]
Unit = Annotated[str | None, typer.Option(help="V, mV or uV, whatever the source says.")]
Seconds = Annotated[float | None, typer.Option(help="Stop after this much signal. Default: at Ctrl-C.")]
Wait = Annotated[float, typer.Option(metavar="SECONDS", help="How long to look for the stream.")]

_REDRAW = 0.1  # seconds
_COLOURS = {"good": "green", "noisy": "yellow"}


def checked_unit(text: str | None) -> str | None:
    from nasion.devices.units import unit_named

    if text and not unit_named(text):
        raise InputError(f'--unit "{text}" is not known. Give V, mV or uV.')
    return unit_named(text)


@contextmanager
def open_source(
    stream: str | None,
    board: str | None,
    board_options: list[str] | None,
    markers: str | None,
    names: str | None,
    wait: float,
) -> Iterator["Source"]:
    from nasion.live import session

    warnings.simplefilter("always", NasionWarning)
    given = names.split(",") if names else []
    with closing(session.open_source(stream, board, parse_overrides(board_options), markers, given, wait)) as source:
        console(stderr=True).print(
            f'Reading "{source.name}": {counted(len(source.eeg), "EEG channel")} at {source.sfreq:g} Hz. Ctrl-C stops.'
        )
        yield source


def follow(
    source: "Source",
    monitor: "Monitor",
    handle: Callable[["Chunk"], None],
    record: Path | None,
    unit: str | None,
    seconds: float | None,
    top: Callable[[], Any] = str,
) -> None:
    """Hand each chunk to ``handle`` until told to stop. The screen shows ``top()`` above the signal's quality."""
    from rich.console import Group
    from rich.live import Live

    from nasion.live.recorder import Recorder
    from nasion.live.session import read_chunks

    stop: list[int] = []
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):  # a chunk that has begun is always finished
            stack.callback(signal.signal, number, signal.signal(number, lambda received, _: stop.append(received)))
        recorder = stack.enter_context(closing(Recorder(record, source, unit or source.unit))) if record else None
        out, drawn = console(stderr=True), 0.0
        screen = (
            stack.enter_context(Live(console=out, auto_refresh=False, redirect_stdout=False))
            if out.is_terminal
            else None
        )
        for chunk in read_chunks(source, recorder, seconds, lambda: bool(stop)):
            handle(chunk)
            if screen and time.monotonic() - drawn > _REDRAW:
                drawn = time.monotonic()
                screen.update(Group(top(), _quality(monitor)), refresh=True)
    out.print("Signal at the end: " + listing((f"{name} {word}" for name, (_, word) in monitor.channels.items()), 32))
    if recorder:
        out.print(f"{record}: {recorder.n_samples / source.sfreq:.1f} s and {counted(recorder.n_markers, 'marker')}.")


def _quality(monitor: "Monitor") -> Any:
    from rich.columns import Columns
    from rich.text import Text

    cells = [
        Text(f"{name} {level:.0f} µV {word}", _COLOURS.get(word, "red"))
        for name, (level, word) in monitor.channels.items()
    ]
    return Columns(
        [Text(f"{monitor.seconds:.0f} s"), *cells, *(Text(code, "red") for code in monitor.problems)], padding=(0, 2)
    )
