"""Runs the app until Ctrl-C."""

import asyncio
import signal
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from nasion.app.clock import Clock
from nasion.app.folder import Folder, opened
from nasion.app.messages import Connect
from nasion.app.server import serving
from nasion.app.session import Session
from nasion.jobs.threads import one_thread


def launch(path: Path, request: Connect | None, port: int, *, open_browser: bool) -> None:
    # One thread for the algebra leaves the other cores to the browser, which must not drop frames.
    with opened(path) as folder, one_thread(), suppress(KeyboardInterrupt):
        asyncio.run(_serve(folder, request, port, open_browser))


async def _serve(folder: Folder, request: Connect | None, port: int, open_browser: bool) -> None:
    session, stop = Session(folder, Clock()), asyncio.Event()
    with suppress(NotImplementedError):  # Windows has only Ctrl-C
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    async with serving(session, port) as address:
        if request:
            session.connect(_as_last_time(request, folder))
        print(f"nasion is at {address}\nEverything is saved in {folder.path}. Ctrl-C stops it.", flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        await stop.wait()


def _as_last_time(request: Connect, folder: Folder) -> Connect:
    """The request with the port and the electrodes' names that were last given for the same headset."""
    with suppress(ValidationError):
        last = Connect.model_validate(folder.remembered("connection"))
        if (last.kind, last.name) == (request.kind, request.name):
            return last
    return request
