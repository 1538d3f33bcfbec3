"""Keeps other web pages and other users of this computer out."""

import secrets
from collections.abc import Callable

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

HOST = "127.0.0.1"
LARGEST_MESSAGE = 64 * 1024  # bytes

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    # These two also give the page a finer clock.
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Embedder-Policy": "require-corp",
}


def guard(token: str) -> Middleware:
    """Admits requests to this very address, from its own page or from none, that carry the token.

    The token is in the query or is the path's first part. It is no cookie, as those go to every port of a host.
    """

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        port = request.transport.get_extra_info("sockname")[1] if request.transport else 0
        hosts = [f"{HOST}:{port}", f"localhost:{port}"]
        if request.headers.get("Host") not in hosts:
            raise web.HTTPForbidden(text="nasion answers only at its own address.")
        if request.headers.get("Origin") not in (None, *(f"http://{host}" for host in hosts)):
            raise web.HTTPForbidden(text="nasion does not answer other web pages.")
        given = request.query.get("token") or request.path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            raise web.HTTPForbidden(text="This address lacks its token. Open the one that `nasion app` printed.")
        return await handler(request)

    return check


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


class RateLimit:
    """A token bucket. The page sends about 50 messages a second, and they pile up while the server is busy."""

    PER_SECOND = 150
    BURST = 1500

    def __init__(self, now: Callable[[], float]) -> None:
        self._now, self._left, self._latest = now, float(self.BURST), now()

    def allows(self) -> bool:
        now = self._now()
        self._left = min(self._left + (now - self._latest) * self.PER_SECOND, self.BURST) - 1
        self._latest = now
        return self._left >= 0
