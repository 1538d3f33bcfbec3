from pathlib import Path
from typing import Annotated

import typer

from nasion.errors import InputError


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="Where recordings, decoders and your text are kept.")
    ] = Path("nasion-app"),
    stream: Annotated[str | None, typer.Option(metavar="NAME", help="Connect to this LSL stream.")] = None,
    board: Annotated[str | None, typer.Option(metavar="NAME", help="Connect to this BrainFlow board.")] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Use a simulated person.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
) -> None:
    """Put on a headset, calibrate and type, in a web page."""
    from nasion.app.launch import launch
    from nasion.app.messages import Connect

    requests = [Connect(kind="stream", name=stream)] if stream else []
    requests += [Connect(kind="board", name=board)] if board else []
    requests += [Connect(kind="simulated")] if simulate else []
    if len(requests) > 1:
        raise InputError("Give only one of --stream, --board and --simulate.")
    launch(folder, requests[0] if requests else None, port, open_browser=not no_browser)
