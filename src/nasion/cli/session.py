"""What `record` and `live` share: the options for a source, and the screen."""

import signal
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nasion.cli.shared import console, parse_overrides
from nasion.errors import NasionWarning, counted, listing, warn

if TYPE_CHECKING:
    from nasion.live.clocked import ClockedSource
    from nasion.live.monitor import Monitor
    from nasion.live.recorder import Recorder
    from nasion.live.source import Chunk, Source

StreamName = Annotated[
    str | None, typer.Option(metavar="NAME", help="An LSL stream's name or source id. Default: the only one of EEG.")
]
BoardName = Annotated[str | None, typer.Option(metavar="NAME", help="A BrainFlow board, such as cyton or muse-2.")]
BoardOptions = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="A setting of the board, as in serial_port=COM3.")
]
MarkerName = Annotated[str | None, typer.Option(metavar="NAME", help="A marker stream or channel. Default: all.")]
ChannelNames = Annotated[str | None, typer.Option(metavar="A,B", help="Names for the source's EEG channels, in order.")]
Unit = Annotated[str | None, typer.Option(help="V, mV or uV, whatever the source says.")]
Seconds = Annotated[float | None, typer.Option(help="Stop after this much signal. Default: at Ctrl-C.")]
Wait = Annotated[float, typer.Option(metavar="SECONDS", help="How long to look for the stream.")]

_REDRAW = 0.1  # seconds
_COLOURS = {"good": "green", "noisy": "yellow", "hum": "yellow"}


@contextmanager
def open_source(
    stream: str | None,
    board: str | None,
    board_options: list[str] | None,
    markers: str | None,
    names: str | None,
    wait: float,
    needed: Sequence[str] = (),
) -> Iterator["ClockedSource"]:
    from nasion.live import session

    warnings.simplefilter("always", NasionWarning)
    given = names.split(",") if names else []
    settings = parse_overrides(board_options, "--board-option", "serial_port=COM3")
    with closing(session.open_source(stream, board, settings, markers, given, wait, needed)) as source:
        if markers and not source.has_markers:
            warn("no-markers", f'No LSL stream named "{markers}" was found yet. It is joined if it starts later.')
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

    with ExitStack() as stack:
        stopped = stack.enter_context(_stop_on_signal())
        recorder = None
        if record:
            recorder = stack.enter_context(closing(Recorder(record, source, unit)))
            stack.callback(_say_recorded, record, recorder, source.sfreq)
        out, drawn = console(stderr=True), 0.0
        channels = counted(len(source.eeg), "EEG channel")
        out.print(f'Reading "{source.name}": {channels} at {source.sfreq:g} Hz. Ctrl-C stops.')
        screen = (
            stack.enter_context(Live(console=out, auto_refresh=False, redirect_stdout=False))
            if out.is_terminal
            else None
        )
        for chunk in read_chunks(source, recorder, seconds, stopped):
            for sentence in chunk.news:
                out.print(sentence, soft_wrap=True)
            handle(chunk)
            if screen and time.monotonic() - drawn > _REDRAW:
                drawn = time.monotonic()
                screen.update(Group(top(), _quality(monitor)), refresh=True)
    out.print("Signal at the end: " + listing((f"{name} {word}" for name, (_, word) in monitor.channels.items()), 32))


@contextmanager
def _stop_on_signal() -> Iterator[Callable[[], bool]]:
    """The first Ctrl-C lets the loop finish what has come. A second breaks it off, as when its output is stuck."""
    received: list[int] = []

    def handle(number: int, _: object) -> None:
        received.append(number)
        if len(received) > 1:
            raise KeyboardInterrupt

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in before.items():
            # After an orderly stop there is only closing left, which has its time-outs.
            signal.signal(number, signal.SIG_IGN if len(received) == 1 else handler)


def _say_recorded(path: Path, recorder: "Recorder", sfreq: float) -> None:
    n_events = recorder.events.total()
    line = f"{path}: {recorder.n_samples / sfreq:.1f} s and {counted(n_events, 'event')}"
    if n_events:
        line += ": " + listing(f'{count} × "{code}"' for code, count in recorder.events.most_common())
    if n_lost := recorder.n_markers - n_events:
        line += f". {counted(n_lost, 'more marker')} fell on no sample"
    console(stderr=True).print(f"{line}.", soft_wrap=True)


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
