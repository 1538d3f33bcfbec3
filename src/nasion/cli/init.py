from pathlib import Path
from typing import Annotated

import typer

from nasion import files
from nasion.cli.shared import ReadOverrides, read_keys
from nasion.errors import InputError
from nasion.paradigms import paradigm_named


def command(
    folder: Annotated[Path, typer.Argument(help="A folder of recordings.")],
    paradigm: Annotated[str, typer.Option(help="erp, motor, emotion, attention or ssvep.")],
    out: Annotated[Path | None, typer.Option(help="The file to write. Default: study.toml in the folder.")] = None,
    overrides: ReadOverrides = None,
) -> None:
    """Write a study file for a folder of recordings."""
    from nasion.study.drafting.draft import draft_study, still_missing

    name, out, read = paradigm_named(paradigm), out or folder / "study.toml", read_keys(overrides)
    if not folder.is_dir():
        raise InputError(f"{folder}: is no folder. Give the folder that holds the recordings.")
    if out.exists():
        raise InputError(f"{out}: exists, and is not overwritten. Remove it, or name another file with --out.")
    way = files.route(folder, out.absolute().parent)
    text = draft_study(folder, name, read, "" if way == "." else f"{way}/")
    files.write(out, text)
    if missing := still_missing(text):
        print(f"{text}\nWrote {out}, which is not complete yet: {missing}\nThen run: nasion evaluate {out}")
    else:
        print(f"{text}\nWrote {out}. Check the subjects and the classes or keys there, then run: nasion evaluate {out}")
