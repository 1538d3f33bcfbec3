"""Messages as JSON on a WebSocket, for whoever has its token."""

import asyncio
import json
import secrets
import threading
from contextlib import suppress
from typing import Any

from nasion.errors import InputError, require
from nasion.live.outputs.base import Message, Output

PATH = "/decisions"
_MOST_RECEIVERS = 32
_MOST_WAITING = 1024  # messages for one receiver
_LONGEST_INCOMING = 1024  # bytes; receivers have nothing to say
_CLOSING = 1.0  # seconds


class WebSocketOutput(Output):
    """Route ``PATH`` to ``handle`` in an aiohttp server, or let ``serve`` start one."""

    name = "The WebSocket"

    def __init__(self, token: str | None = None) -> None:
        self._web = require("aiohttp.web", "live", "A WebSocket")
        self.token = token or secrets.token_urlsafe(16)
        self._receivers: dict[asyncio.Queue[str | None], asyncio.AbstractEventLoop] = {}
        self._server: tuple[asyncio.AbstractEventLoop, threading.Thread, Any] | None = None

    def send(self, message: Message) -> None:
        self._offer_all(json.dumps(message))

    async def handle(self, request: Any) -> Any:
        if not secrets.compare_digest(request.query.get("token", "").encode(errors="replace"), self.token.encode()):
            raise self._web.HTTPForbidden(text="The token is missing or wrong. Use the address that nasion printed.")
        if len(self._receivers) >= _MOST_RECEIVERS:
            raise self._web.HTTPServiceUnavailable(text=f"There are {_MOST_RECEIVERS} receivers already.")
        socket = self._web.WebSocketResponse(max_msg_size=_LONGEST_INCOMING, timeout=_CLOSING, compress=False)
        waiting: asyncio.Queue[str | None] = asyncio.Queue(_MOST_WAITING)
        self._receivers[waiting] = asyncio.get_running_loop()
        try:
            await socket.prepare(request)
            writer = asyncio.create_task(_write(waiting, socket))
            try:
                async for _ in socket:  # reading answers pings, and ends when either side closes
                    pass
            finally:
                writer.cancel()
        finally:
            del self._receivers[waiting]
        return socket

    def serve(self, port: int) -> str:
        """Listen on 127.0.0.1, on any free port if ``port`` is 0. Returns the address for receivers."""
        application = self._web.Application()
        application.router.add_get(PATH, self.handle)
        runner = self._web.AppRunner(application, access_log=None, shutdown_timeout=_CLOSING)
        loop = asyncio.new_event_loop()
        thread = threading.Thread(target=loop.run_forever, name=self.name, daemon=True)
        thread.start()
        self._server = loop, thread, runner

        async def start() -> None:
            await runner.setup()
            await self._web.TCPSite(runner, "127.0.0.1", port).start()

        try:
            asyncio.run_coroutine_threadsafe(start(), loop).result()
        except OSError as error:
            self.close()
            cure = "Choose another, or 0 for any free one."
            raise InputError(f"The WebSocket cannot use port {port} ({error.strerror}). {cure}") from None
        return f"ws://127.0.0.1:{runner.addresses[0][1]}{PATH}?token={self.token}"

    def close(self) -> None:
        """Ends each connection after its last message."""
        self._offer_all(None)
        if self._server:
            (loop, thread, runner), self._server = self._server, None
            asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()

    def _offer_all(self, text: str | None) -> None:
        for waiting, loop in self._receivers.copy().items():
            with suppress(RuntimeError):  # its server has stopped
                loop.call_soon_threadsafe(_offer, waiting, text)


def _offer(waiting: asyncio.Queue[str | None], text: str | None) -> None:
    if waiting.full():
        waiting.get_nowait()
    waiting.put_nowait(text)


async def _write(waiting: asyncio.Queue[str | None], socket: Any) -> None:
    with suppress(ConnectionError):
        while (text := await waiting.get()) is not None:
            await socket.send_str(text)
        await socket.close()
