"""The ``nasion`` command. Each command is a thin module that imports what it needs only when it runs."""

import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from nasion.cli import web_app
from nasion.cli.shared import warnings_shown
from nasion.errors import InputError
from nasion.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("app")(web_app.command)
for _name in ("demo", "inspect", "init", "methods", "evaluate", "train", "predict", "record", "replay", "live"):
    app.command(_name)(import_module(f"nasion.cli.{_name}").command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"nasion {__version__}")
        raise typer.Exit


@app.callback()
def _nasion(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
) -> None:
    """From EEG recordings to a live decoder, with a score you can believe."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console cannot show every name
            stream.reconfigure(errors="replace")
    try:
        with warnings_shown():
            app(prog_name="nasion")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
