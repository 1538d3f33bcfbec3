"""Finds and opens what the Connect step offers. All of it may block, so it runs in a thread."""

import re
from typing import Any

from nasion.app.clock import Clock
from nasion.app.messages import Connect
from nasion.app.simulated import SimulatedHeadset
from nasion.errors import InputError, counted
from nasion.live.board import list_boards
from nasion.live.board_settings import settings_of
from nasion.live.clocked import ClockedSource
from nasion.live.discovery import list_streams
from nasion.live.session import open_source
from nasion.live.source import Source
from nasion.simulate.person import Person

_WHAT_TO_TRY = {
    "stream": "Check that the headset's program is still streaming, and choose it below.",
    "board": "Its settings are below.",
}
_COMMON_BOARDS = ("cyton", "ganglion", "muse", "unicorn")


def streams_on_offer() -> list[dict[str, str]]:
    return [
        {
            "id": header.uid,
            "name": header.name,
            "detail": f"{counted(header.n_channels, 'channel')} at {header.sfreq:g} Hz, from {header.host}",
        }
        for header in list_streams()
        if header.usable
    ]


def boards_on_offer() -> list[dict[str, Any]]:
    offers = []
    for board in sorted(list_boards(), key=lambda board: not board.name.startswith(_COMMON_BOARDS)):
        hints = {name: f"Give {hint}." for name, hint in board.needs.items()}
        hints |= {name: f"You may give {hint}." for name, hint in board.optional.items()}
        settings = [{"name": name, "hint": hint} for name, hint in hints.items()]
        offers.append({"name": board.name, "title": board.title, "settings": settings})
    return offers


def open_requested(request: Connect, clock: Clock) -> tuple[Source, Person | None]:
    if request.kind in ("simulated", "unresponsive"):
        responds = request.kind == "simulated"
        person = Person(strength=1.0 if responds else 0.0)
        name = "Simulated person" if responds else "Simulated person without responses"
        return ClockedSource(SimulatedHeadset(name, person, clock)), person
    if request.kind == "board":
        for name, hint in settings_of(request.name)[0].items():
            if not request.settings.get(name):
                raise InputError(f"“{name.replace('_', ' ').capitalize()}” is empty. Give {hint}.")
    names = request.electrodes.replace(",", " ").split()
    # Markers of other programs are not listened to: they could start an attempt, or label one.
    which: dict[str, Any] = {request.kind: request.name}
    try:
        return open_source(**which, settings=request.settings, markers="", channel_names=names), None
    except InputError as error:
        raise InputError(f"{_without_flags(str(error))} {_WHAT_TO_TRY[request.kind]}") from None


def _without_flags(message: str) -> str:
    """The page has fields where the command line has flags."""
    sentences = re.split(r"(?<=\.)\s+", re.sub("^--channel-names", "Your list of electrodes", message))
    return " ".join(sentence for sentence in sentences if "--" not in sentence)
