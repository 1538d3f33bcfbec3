from typing import Annotated

import typer

from nasion.cli.shared import show_table
from nasion.paradigms import PARADIGMS, paradigm_named


def command(paradigm: Annotated[str | None, typer.Argument(help="List only this paradigm's methods.")] = None) -> None:
    """List the decoding methods of each paradigm."""
    from nasion.methods.table import entries

    for name in [paradigm_named(paradigm)] if paradigm else PARADIGMS:
        show_table([name, PARADIGMS[name].title], ((method, line.summary) for method, line in entries(name).items()))
        print()
