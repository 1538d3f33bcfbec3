from pathlib import Path
from typing import Annotated

import typer

from nasion import api, files
from nasion.cli.shared import DecoderFile, Events, Every, Learn, ReadOverrides, RecordingFile, Select, read_keys
from nasion.errors import InputError, counted


def command(
    decoder: DecoderFile,
    recording: RecordingFile,
    every: Every = None,
    events: Events = None,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="The file to write. Default: print it.")] = None,
    overrides: ReadOverrides = None,
    select: Select = False,
    learn: Learn = False,
) -> None:
    """Apply a decoder to a recording, and write its decisions."""
    from nasion.decoder.offline import decision_table, selection_table
    from nasion.io.reading import files_of

    model = api.load(decoder).model
    if select and (every is not None or events):
        raise InputError("--select takes its windows from the cues and flashes. Leave out --every and --events.")
    if select:
        decisions = selection_table(model, recording, read_keys(overrides), learn)
    else:
        codes = events.split(",") if events else None
        decisions = decision_table(model, recording, read_keys(overrides), every, codes, learn)
    if out is None:
        print(files.csv_text(decisions), end="")
        return
    files.protect(out, [decoder, *files_of(recording, model.read)])
    files.write(out, files.csv_text(decisions))
    print(f"{out}: {counted(len(decisions), 'attempt' if select else 'decision')}.")
