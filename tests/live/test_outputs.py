"""Outputs to other programs, with the receivers in examples/."""

import ast
import asyncio
import os
import select
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import aiohttp
import pytest
from aiohttp import web

import nasion
from nasion.live.outputs import OscOutput, Output, Outputs, WebSocketOutput, parse_keys

ROOT = Path(__file__).parents[2]
WINDOW = {"time": 5.0, "event": None, "probabilities": {"left hand": 0.75, "a/b?": 0.25}, "decision": "left hand"}
SELECTION = {"time": 6.0, "selected": "Ü", "seconds": 2.0, "confidence": 0.99}


@contextmanager
def example(name, argument):
    command = [sys.executable, "-X", "utf8", ROOT / "examples" / name, str(argument)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            yield process
        finally:
            process.kill()


def received(process, outputs, greeting, is_greeting, messages, count):
    """Greets a receiver until it listens. Returns the ``count`` lines that it then prints for ``messages``."""
    while not select.select([process.stdout], [], [], 0.05)[0]:
        outputs.send(greeting)
    for message in messages:
        outputs.send(message)
    lines = []
    while len(lines) < count:
        line = process.stdout.readline().decode().strip()
        assert line, "the receiver has ended"
        if not is_greeting(line):
            lines.append(line)
    return lines


def free_port(kind):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_a_stuck_output_delays_neither_the_sender_nor_another_output():
    free, got = threading.Event(), {"stuck": [], "quick": []}

    class Kept(Output):
        def __init__(self, name):
            self.name = name

        def send(self, message):
            assert self.name == "quick" or free.wait(60)
            got[self.name].append(message["n"])

    quick = Kept("quick")
    outputs = Outputs(Kept("stuck"), quick)
    for n in range(100):
        outputs.send({"n": n})
    outputs.remove(quick)
    assert got == {"stuck": [], "quick": list(range(100))}
    with pytest.warns(nasion.NasionWarning, match="stuck cannot keep up"):
        for n in range(100, 5000):
            outputs.send({"n": n})
    free.set()
    outputs.close()
    assert got["stuck"][-1] == 4999 and len(got["stuck"]) < 5000


def test_an_output_that_fails_is_said_and_gets_the_next_message():
    class Fussy(Output):
        def send(self, message):
            got.append(1 / message["n"])

    got, outputs = [], Outputs(Fussy())
    with pytest.warns(nasion.NasionWarning, match="division by zero"), closing(outputs):
        outputs.send({"n": 0})
        outputs.send({"n": 2})
    assert got == [0.5]


@pytest.mark.usefixtures("sockets")
def test_the_osc_example_gets_probabilities_decisions_and_selections():
    port = free_port(socket.SOCK_DGRAM)
    messages = [WINDOW, {"probabilities": {"x": 1}, "decision": None}, {"selected": None}, SELECTION]
    with closing(Outputs(OscOutput(f"127.0.0.1:{port}"))) as outputs, example("receive_osc.py", port) as process:
        lines = received(process, outputs, {"selected": "hello"}, lambda line: "hello" in line, messages, 5)
    assert lines == [
        "/nasion/probability/left_hand 0.75",
        "/nasion/probability/a%2Fb%3F 0.25",
        "selected left hand",
        "/nasion/probability/x 1.00",
        "selected Ü",
    ]


@pytest.mark.parametrize("target", ["9000", "127.0.0.1", "127.0.0.1:0", "127.0.0.1:70000", ":9000", "127.0.0.1:x"])
def test_an_osc_address_needs_a_host_and_a_port(target):
    with pytest.raises(nasion.InputError, match="is not HOST:PORT"):
        OscOutput(target)


@pytest.mark.usefixtures("sockets")
def test_the_websocket_example_gets_every_message_and_ends_with_the_server():
    output = WebSocketOutput()
    address, outputs = output.serve(0), Outputs(output)
    assert address.startswith("ws://127.0.0.1:")
    with example("receive_websocket.py", address) as process:
        with closing(outputs):
            lines = received(process, outputs, {}, lambda line: line == "{}", [WINDOW, SELECTION], 2)
        assert process.wait(30) == 0
    assert [ast.literal_eval(line) for line in lines] == [WINDOW, SELECTION]


@pytest.mark.usefixtures("sockets")
def test_another_server_serves_the_handler_with_its_own_token_and_a_deaf_receiver_holds_up_no_other():
    output = WebSocketOutput("secret")

    async def run():
        application = web.Application()
        application.router.add_get("/decisions", output.handle)
        runner = web.AppRunner(application, shutdown_timeout=0.1)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        address = f"ws://127.0.0.1:{runner.addresses[0][1]}/decisions"
        async with aiohttp.ClientSession() as session:
            for query in ("", "?token=", "?token=secre", "?token=%C3%BC"):
                with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                    await session.ws_connect(address + query)
            deaf, listening = [await session.ws_connect(f"{address}?token=secret") for _ in range(2)]
            for n in range(1500):  # far more than the deaf one's buffers and queue hold
                output.send({"n": n, "padding": "x" * 20_000})
                assert (await listening.receive_json())["n"] == n
            output.close()
            assert (await listening.receive()).type == aiohttp.WSMsgType.CLOSE
            assert not deaf.closed
        await runner.cleanup()

    asyncio.run(run())


@pytest.mark.usefixtures("sockets")
def test_a_port_that_is_taken_is_said():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(nasion.InputError, match="Choose another"):
        WebSocketOutput().serve(taken.getsockname()[1])


def test_keys_are_parsed():
    assert parse_keys("left hand=a, x=1=space") == {"left hand": "a", "x=1": "space"}
    for text in ("left", "left=", "=a", "left=a,", "left=a,left=b"):
        with pytest.raises(nasion.InputError):
            parse_keys(text)


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
@pytest.mark.usefixtures("sockets")
def test_keys_reach_another_program_until_escape_and_not_during_a_bad_signal():
    command = ["xvfb-run", "--auto-servernum", sys.executable, "-m", "tests.live.key_window"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a desktop")
def test_keys_without_a_desktop_are_refused():
    code = "from nasion.live.outputs import KeyOutput; KeyOutput({'left': 'a'}, ['left'])"
    without = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    assert (
        "no desktop" in subprocess.run([sys.executable, "-c", code], env=without, capture_output=True, text=True).stderr
    )
