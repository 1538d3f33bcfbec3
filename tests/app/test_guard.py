"""Who may talk to the server, and how much."""

import asyncio
from urllib.parse import urlsplit

import aiohttp
import pytest

from nasion import InputError
from nasion.app.folder import opened
from nasion.app.guard import LARGEST_MESSAGE, RateLimit
from tests.app.driver import User, running_app


@pytest.fixture
def app(sockets, tmp_path):
    with running_app(tmp_path) as (session, address):
        parts = urlsplit(address)
        yield session, f"http://{parts.netloc}", parts.query.removeprefix("token=")


def with_client(work):
    async def run():
        async with aiohttp.ClientSession() as client:
            return await work(client)

    return asyncio.run(run())


def status(url, **headers):
    async def get(client):
        async with client.get(aiohttp.client.URL(url, encoded=True), headers=headers) as response:
            return response.status

    return with_client(get)


def test_every_address_needs_the_token_the_host_and_the_origin(app):
    _, base, token = app
    assert base.startswith("http://127.0.0.1:")
    for path in (f"/?token={token}", f"/{token}/static/main.js"):
        assert status(base + path) == status(base + path, Origin=base) == 200
        assert status(base + path, Origin="http://other.example") == status(base + path, Origin="null") == 403
        assert status(base + path, Origin="http://127.0.0.1:1") == status(base + path, Host="other.example") == 403
    for path in (
        "/",
        "/?token=",
        "/?token=%C3%A9",
        f"/?token={token[:-1]}",
        "/static/main.js",
        "/decisions",
        "/x/page",
    ):
        assert status(base + path) == 403


@pytest.mark.parametrize("path", ["/{}/page", "/decisions?token={}"])
def test_a_websocket_is_refused_to_a_foreign_page_and_without_the_token(app, path):
    _, base, token = app

    async def connect(client):
        for url, origin in ((path.format(token), "http://other.example"), (path.format("guess"), base)):
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await client.ws_connect(base + url, origin=origin)
        await (await client.ws_connect(base + path.format(token), origin=base)).close()

    with_client(connect)


def test_no_request_names_a_file(app, tmp_path):
    _, base, token = app
    (tmp_path / "text.txt").write_text("private")
    for path in ("static/../server.py", "static/..%2Fserver.py", "media/text.txt", f"static/{tmp_path}/text.txt"):
        assert status(f"{base}/{token}/{path}") == 404


@pytest.mark.parametrize(
    "messages",
    [
        ['{"type": "set", "name": "own-words", "value": "' + "x" * LARGEST_MESSAGE + '"}'],
        ["not json"],
        ['{"type": "ping", "sent": NaN}'],
        ['{"type": "start", "task": "speller", "stage": "__init__"}'],
        ['{"type": "traces", "wanted": false}'] * (RateLimit.BURST + 1),
    ],
    ids=["large", "text", "nan", "stage", "many"],
)
def test_a_bad_message_ends_that_connection_only(app, messages):
    _, base, token = app

    async def talk(client):
        async with client.ws_connect(f"{base}/{token}/page") as socket:
            for message in messages:
                await socket.send_str(message)
            async for _ in socket:
                pass
            return socket.close_code

    assert with_client(talk) in (1006, 1007, 1008, 1009)
    assert status(f"{base}/?token={token}") == 200


def test_a_folder_serves_one_app_at_a_time(app, tmp_path):
    with pytest.raises(InputError, match="another `nasion app` is using it"), opened(tmp_path):
        pass


def test_one_tab_is_in_control(browser, sit_down):
    first = sit_down("keypad")
    first.start("use")
    second = User(browser, first.address)
    assert "another tab" in second.page.inner_text("h1")
    second.page.evaluate("socket.send(JSON.stringify({type: 'finish'}))")
    first.run(1)
    assert first.state["activity"]["paused"] == ""
    second.page.click("#take-over")
    second.page.wait_for_selector("#resume")
    first.page.wait_for_selector("#take-over")
    assert first.page.locator("#stage").is_hidden()
    second.page.close()
