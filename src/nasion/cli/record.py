from pathlib import Path
from typing import Annotated

import typer

from nasion.cli import session
from nasion.errors import listing, warn


def command(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    stream: session.StreamName = None,
    board: session.BoardName = None,
    board_option: session.BoardOptions = None,
    markers: session.MarkerName = None,
    channel_names: session.ChannelNames = None,
    unit: session.Unit = None,
    seconds: session.Seconds = None,
    wait: session.Wait = 10.0,
) -> None:
    """Record EEG and markers from LSL or a board."""
    from nasion.live.monitor import Monitor, checked_unit
    from nasion.live.recorder import check_free

    unit = checked_unit(unit)
    check_free(out)
    with session.open_source(stream, board, board_option, markers, channel_names, wait) as source:
        if markers is None and not source.has_marker_stream:
            message = "No LSL marker stream was found yet. One that starts later is recorded too."
            if source.trigger_channels:
                message += f" So are the codes in {listing(source.trigger_channels)}."
            warn("no-markers", message)
        monitor = Monitor(source, source.eeg, unit)
        session.follow(source, monitor, monitor.add, out, unit, seconds)
