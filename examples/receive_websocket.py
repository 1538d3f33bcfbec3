"""Prints what `nasion live DECODER --websocket 8765` sends. Run it as: python receive_websocket.py "ADDRESS"."""

import asyncio
import sys

import aiohttp


async def receive(address):
    async with aiohttp.ClientSession() as session, session.ws_connect(address) as socket:
        async for message in socket:
            print(message.json(), flush=True)


asyncio.run(receive(sys.argv[1]))
