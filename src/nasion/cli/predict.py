from pathlib import Path
from typing import Annotated

import typer

from nasion import api, files
from nasion.cli.shared import DecoderFile, Events, Every, ReadOverrides, RecordingFile, read_keys
from nasion.errors import counted


def command(
    decoder: DecoderFile,
    recording: RecordingFile,
    every: Every = None,
    events: Events = None,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Default: standard output.")] = None,
    overrides: ReadOverrides = None,
) -> None:
    """Decode a recording."""
    from nasion.io.reading import files_of

    loaded = api.load(decoder)
    decisions = loaded.predict(recording, every, events=events.split(",") if events else None, **read_keys(overrides))
    if out is None:
        print(files.csv_text(decisions), end="")
        return
    files.protect(out, [decoder, *files_of(recording, loaded.model.read)])
    files.write(out, files.csv_text(decisions))
    print(f"{out}: {counted(len(decisions), 'decision')}.")
