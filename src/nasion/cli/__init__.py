"""The ``nasion`` command. Each command is a thin module that imports what it needs only when it runs."""

import os
import sys
from importlib import import_module
from typing import Annotated, TextIO

import typer

from nasion.cli.examples import EXAMPLES, FIRST_STEPS, epilog
from nasion.cli.shared import warnings_shown
from nasion.errors import InputError
from nasion.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _name, _examples in EXAMPLES.items():
    _module = import_module("nasion.cli.web_app" if _name == "app" else f"nasion.cli.{_name}")
    app.command(_name, epilog=epilog(_examples))(_module.command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"nasion {__version__}")
        raise typer.Exit


@app.callback(epilog=epilog(FIRST_STEPS))
def _nasion(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
) -> None:
    """From EEG to a working brain-computer interface, with a score you can believe."""


def _set_encoding(stream: TextIO) -> None:
    """A legacy console cannot show every name. Files and pipes get UTF-8, where Windows would lose some of them."""
    if hasattr(stream, "reconfigure"):
        keep = stream.isatty() or "PYTHONIOENCODING" in os.environ
        stream.reconfigure(encoding=None if keep else "utf-8", errors="replace")


def main() -> None:
    _set_encoding(sys.stdout)
    _set_encoding(sys.stderr)
    try:
        with warnings_shown():
            app(prog_name="nasion")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
