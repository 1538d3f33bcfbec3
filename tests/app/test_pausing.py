"""What reaches other programs around a pause, and what an attempt waits for. None of it needs a browser."""

import asyncio
import threading
from contextlib import closing
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest

from nasion import Selection
from nasion.app import selecting
from nasion.app.activity import Activity, Finished, Step
from nasion.app.calibration import Setup
from nasion.app.clock import Clock
from nasion.app.folder import Folder
from nasion.app.messages import Frames
from nasion.app.outputs import sending
from nasion.app.session import Session
from nasion.live.outputs import keys
from nasion.live.source import Chunk


@pytest.fixture
def activity(tmp_path):
    session = Session(Folder(tmp_path), MagicMock(Clock, now=lambda: 10.0))
    session.publish, session.send = MagicMock(), MagicMock()
    source = MagicMock(signals=["Oz"], eeg=[0], sfreq=256.0, device="generic")
    headset = SimpleNamespace(fault="", latest=0.0, source=source, monitor=SimpleNamespace(unit="uV"))
    headset.restart = lambda: asyncio.sleep(0)
    with closing(session.outputs):
        yield Activity(session, headset, "keypad", "use", Setup(variant="", channels=["Oz"], simulated=False))


async def until_all_wait():
    for _ in range(10):
        await asyncio.sleep(0)


def test_nothing_is_sent_while_paused_or_after_finish(activity):
    activity.outputs = MagicMock()
    activity.pause("asked")
    activity.send_out({"selected": "while paused"})
    activity.pause("")
    activity.send_out({"selected": "A"})
    activity.end(Finished())
    activity.send_out({"selected": "after the end"})
    activity.outputs.send.assert_called_once_with({"selected": "A"})


def test_escape_in_another_program_pauses_and_going_on_frees_the_keys(activity, monkeypatch):
    keyboard = MagicMock()
    monkeypatch.setattr(keys, "_keyboard", lambda: keyboard)
    activity.folder.remember("press", "left=a")

    async def steer():
        with sending(activity, ["left", "right"]):
            on_press = keyboard.Listener.call_args.kwargs["on_press"]
            output, press = on_press.__self__, keyboard.Controller().press
            escape = threading.Thread(target=on_press, args=[keyboard.Key.esc])
            escape.start()
            escape.join()
            output.send({"selected": "left"})
            await until_all_wait()
            output.send({"selected": "left"})
            assert activity.paused and not press.called
            activity.pause("")
            output.send({"selected": "left"})
            press.assert_called_once_with("a")

    asyncio.run(steer())


def test_a_selection_from_late_samples_comes_before_the_next_attempt(activity, tmp_path):
    told = []
    activity.feeder = lambda *_: SimpleNamespace(add=lambda _: [Selection(10.1, "A", 3.0, 1.0)])

    def steps(chosen):
        told.append(chosen)
        return [Step(3.0)]

    async def attempt():
        decoder = MagicMock(keys=["A"])
        running = asyncio.create_task(selecting.keep_selecting(activity, decoder, tmp_path, steps, lambda _: None))
        await until_all_wait()
        play = activity._session.send.call_args.kwargs["id"]
        activity.take_frames(
            Frames(type="frames", play=play, over=True, drawn=[], seen=[], until=10, frames=1, dropped=0, hertz=60)
        )
        await until_all_wait()
        activity.headset.latest = 10.0
        activity.take_chunk(Chunk(np.zeros((1, 1)), np.array([10.0])))
        await until_all_wait()
        activity.end(Finished())
        with pytest.raises(Finished):
            await running

    asyncio.run(attempt())
    assert told == [None, "A"]
