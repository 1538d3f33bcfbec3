from contextlib import suppress
from typing import Annotated

import typer

from nasion.cli.shared import ReadOverrides, RecordingFile, read_keys, show_notices
from nasion.errors import InputError


def command(
    recording: RecordingFile,
    name: Annotated[
        str, typer.Option(metavar="STREAM", help="The EEG stream's name. Markers go to STREAM-markers.")
    ] = "nasion-replay",
    speed: Annotated[float, typer.Option(metavar="X", help="Play X times as fast as real time.")] = 1.0,
    wait: Annotated[float, typer.Option(metavar="SECONDS", help="How long to wait for a listener first.")] = 30.0,
    overrides: ReadOverrides = None,
) -> None:
    """Play a recording and its markers as LSL streams."""
    from nasion.io.options import ReadOptions
    from nasion.io.reading import read_recording
    from nasion.live.replay import replay
    from nasion.study.settings import validated

    if not speed > 0 or not name:
        raise InputError("--speed must be above 0, and --name must not be empty.")
    found = read_recording(recording, validated(ReadOptions, read_keys(overrides)))
    show_notices(found.notices)
    with suppress(KeyboardInterrupt):
        replay(found, name, speed, wait, lambda line: print(line, flush=True))
