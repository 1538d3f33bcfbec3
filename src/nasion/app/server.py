"""Serves the page, its pictures and clips, and its WebSocket."""

import asyncio
import mimetypes
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import WSCloseCode, WSMsgType, web
from pydantic import ValidationError

from nasion.app.guard import HOST, LARGEST_MESSAGE, RateLimit, add_headers, guard
from nasion.app.messages import parse
from nasion.app.session import Session
from nasion.app.tabs import Tab
from nasion.errors import InputError
from nasion.live.outputs import websocket

_STATIC = Path(__file__).parent / "static"
_MOST_TABS = 8
_SESSION = web.AppKey("session", Session)


@asynccontextmanager
async def serving(session: Session, port: int) -> AsyncIterator[str]:
    """Serves ``session`` while the block lasts, and gives the page's address. Port 0 is any free one."""
    token = secrets.token_urlsafe(24)
    runner = web.AppRunner(_application(session, token), access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, HOST, port).start()
        except OSError as error:
            raise InputError(f"Port {port} cannot be used ({error.strerror}). Leave out --port.") from None
        host = f"{HOST}:{runner.addresses[0][1]}"
        session.receivers_address = f"ws://{host}{websocket.PATH}?token={token}"
        yield f"http://{host}/?token={token}"
    finally:
        await session.close()
        await runner.cleanup()


def _application(session: Session, token: str) -> web.Application:
    async def index(_: web.Request) -> web.Response:
        page = (_STATIC / "index.html").read_text(encoding="utf-8")
        return web.Response(text=page.replace("TOKEN", token), content_type="text/html")

    receivers = websocket.WebSocketOutput(token)
    session.outputs.add(receivers)
    application = web.Application(middlewares=[guard(token)], client_max_size=LARGEST_MESSAGE)
    application[_SESSION] = session
    application.on_response_prepare.append(add_headers)
    application.add_routes(
        [
            web.get("/", index),
            web.get(websocket.PATH, receivers.handle),
            web.get(f"/{token}/static/{{name:.+}}", _static),
            web.get(f"/{token}/media/{{name}}", _media),
            web.get(f"/{token}/page", _page),
        ]
    )
    return application


async def _static(request: web.Request) -> web.Response:
    # Types are stated, since Windows takes them from its registry, where a script can be plain text.
    types = {".js": "text/javascript", ".css": "text/css"}
    served = {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*") if path.suffix in types}
    if (path := served.get(request.match_info["name"])) is None:
        raise web.HTTPNotFound
    return web.Response(body=path.read_bytes(), content_type=types[path.suffix], charset="utf-8")


async def _media(request: web.Request) -> web.StreamResponse:
    """Only what a task has put on offer is served: a request never names a file."""
    offered = request.app[_SESSION].media.get(f"media/{request.match_info['name']}")
    if offered is None:
        raise web.HTTPNotFound
    if isinstance(offered, bytes):
        return web.Response(body=offered, content_type="image/jpeg")
    return web.FileResponse(offered, headers={"Content-Type": mimetypes.guess_type(offered.name)[0] or "video/mp4"})


async def _page(request: web.Request) -> web.WebSocketResponse:
    session = request.app[_SESSION]
    if len(session.tabs) >= _MOST_TABS:
        raise web.HTTPTooManyRequests(text="nasion is open in too many tabs.")
    socket = web.WebSocketResponse(max_msg_size=LARGEST_MESSAGE, compress=False)
    await socket.prepare(request)
    tab, limit = Tab(socket), RateLimit(session.clock.now)
    sending = asyncio.create_task(tab.keep_sending())
    session.open_tab(tab)
    try:
        async for message in socket:
            if message.type != WSMsgType.TEXT or not limit.allows():
                await socket.close(code=WSCloseCode.POLICY_VIOLATION, message=b"Too many messages, or not text.")
                break
            try:
                parsed = parse(message.data)
            except ValidationError:
                await socket.close(code=WSCloseCode.INVALID_TEXT, message=b"That is not a message of the page.")
                break
            await session.receive(tab, parsed)
    finally:
        session.close_tab(tab)
        sending.cancel()
    return socket
