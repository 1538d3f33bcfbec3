"""The browser tabs that are open. The first is in control."""

import asyncio
import json
from typing import Any

from aiohttp import web

_MOST_UNSENT = 2000  # messages


class Tab:
    """Sending never waits, so a slow page never holds up a decision."""

    def __init__(self, socket: web.WebSocketResponse) -> None:
        self.wants_traces = False
        self._socket = socket
        self._unsent: asyncio.Queue[str] = asyncio.Queue()

    def send(self, kind: str, **fields: Any) -> None:
        if self._unsent.qsize() < _MOST_UNSENT:
            self._unsent.put_nowait(json.dumps({"type": kind, **fields}))

    async def keep_sending(self) -> None:
        """Runs until it is cancelled, or the tab is gone or has stopped reading."""
        try:
            while self._unsent.qsize() < _MOST_UNSENT:
                await self._socket.send_str(await self._unsent.get())
        except ConnectionError:
            return
        await self._socket.close()
