from pathlib import Path
from typing import Annotated

import typer

from nasion import api, files
from nasion.cli.shared import Overrides, StudyFile, parse_overrides
from nasion.errors import InputError, counted, listing


def command(
    study: StudyFile,
    out: Annotated[Path, typer.Option(metavar="DECODER", help="The file to write.")],
    method: Annotated[str | None, typer.Option(help="Default: auto.")] = None,
    start_from: Annotated[
        Path | None, typer.Option("--from", metavar="DECODER", help="Adapt this decoder to the study's person.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Fit one decoder on all that a study selects."""
    from nasion.io.reading import sniff
    from nasion.study.study import Study

    loaded = Study.load(study, parse_overrides(overrides))
    files.protect(out, [start_from])
    if out.exists() and not (out.is_file() and (not out.stat().st_size or sniff(out) == "decoder")):
        raise InputError(f"{out}: exists and is no decoder, so it is not overwritten. Choose another name.")
    files.writable_folder(out.absolute().parent)
    decoder = api.train(loaded, method, start_from=start_from)
    decoder.save(out)
    model = decoder.model
    source = counted(model.n_windows, "window") if model.n_windows else "their frequencies alone"
    print(f"{out}: {model.name} for {listing(decoder.keys or decoder.classes, 6)}, from {source}.")
    if decoder.keys and (held := decoder.expected).attempts:
        speed = f", in {held.seconds:.1f} s" if held.right + held.wrong else ""
        print(
            f"Of {counted(held.attempts, 'held-out attempt')}, {held.right} were right and {held.wrong} wrong{speed}."
        )
