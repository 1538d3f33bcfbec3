"""The app's state, and what each message from the page does to it."""

import asyncio
import traceback
from collections.abc import Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Any

from nasion.app import messages, view
from nasion.app.activity import ASKED_TO_PAUSE, Activity, Finished, Outcome
from nasion.app.clock import Clock
from nasion.app.connecting import boards_on_offer, open_requested, streams_on_offer
from nasion.app.folder import Folder
from nasion.app.headset import Headset
from nasion.app.signal_check import advice, electrode_states
from nasion.app.tabs import Tab
from nasion.app.task import Task
from nasion.app.tasks import TASKS
from nasion.errors import InputError
from nasion.live.outputs import Outputs
from nasion.live.source import Chunk

_PAUSES = {
    "asked": ASKED_TO_PAUSE,
    "hidden": "The page was hidden, and could show nothing.",
    "closed": "The page was closed or loaded again. Nothing was lost.",
}
_CLOCKS_AGREE = 60.0  # seconds; a frame that claims to be further from now is not believed


class Session:
    def __init__(self, folder: Folder, clock: Clock) -> None:
        self.folder, self.clock = folder, clock
        self.tabs: list[Tab] = []
        self.headset: Headset | None = None
        self.activity: Activity | None = None
        self.outcome: tuple[str, Outcome] | None = None  # of the latest activity, with its task's name
        self.media: dict[str, bytes | Path] = {}  # what the page may fetch, by url
        self.streams: list[dict[str, str]] | None = None
        self.boards: list[dict[str, Any]] = []
        self.unavailable = ""  # why no real headset can be connected
        self.outputs = Outputs()
        self.receivers_address = ""  # of the WebSocket for other programs
        self.problem = ""
        self.connecting = self.warned = False
        self._tasks_view: list[dict[str, Any]] = []
        self._running: set[asyncio.Task[None]] = set()
        self._scanning = self._unpublished = False

    def open_tab(self, tab: Tab) -> None:
        self.tabs.append(tab)
        if tab is self.tabs[0]:
            self.publish()
        else:
            tab.send("elsewhere")

    def close_tab(self, tab: Tab) -> None:
        if tab is self.tabs[0]:
            self._pause("closed")
        self.tabs.remove(tab)
        self.publish()

    def send(self, kind: str, **fields: Any) -> None:
        if self.tabs:
            self.tabs[0].send(kind, **fields)

    def publish(self) -> None:
        """Send the state to the page, once all that changes it for now has been done."""
        if not self._unpublished:
            self._unpublished = True
            asyncio.get_running_loop().call_soon(self._send_state)

    async def receive(self, tab: Tab, message: messages.Message) -> None:
        if isinstance(message, messages.Ping):
            tab.send("pong", sent=message.sent, now=self.clock.now())
        elif message.type == "control":
            self._give_control(tab)
        elif tab is not self.tabs[0]:
            return
        elif isinstance(message, messages.Frames):
            self._take_frames(message)
        elif isinstance(message, messages.Traces):
            tab.wants_traces = message.wanted
        else:
            self.problem = ""
            try:
                self._obey(message)
            except InputError as error:
                self.problem = str(error)
            self.publish()

    def connect(self, request: messages.Connect) -> None:
        if not self.connecting and not self.activity:
            self.connecting = True
            self._spawn(self._connect(request))

    async def close(self) -> None:
        """End the activity as Finish does, so that all is saved."""
        if self.activity:
            self.activity.end(Finished())
        while self.activity or self.connecting:
            await asyncio.wait(self._running, return_when=asyncio.FIRST_COMPLETED)
        if self.headset:
            await self.headset.close()
        await asyncio.gather(*self._running)
        self.outputs.close()

    def _obey(self, message: messages.Message) -> None:
        match message:
            case messages.Connect():
                self.connect(message)
            case messages.Set():
                self._set(message.name, message.value)
            case messages.Start() if message.task in TASKS:
                self._start(TASKS[message.task], message.stage)
            case messages.Pause():
                self._pause(message.reason)
            case messages.Answer() if self.activity:
                self.activity.take_answer(message.choice)
            case messages.Command(type="scan") if not self._scanning:
                self._scanning, self.streams = True, None
                self._spawn(self._scan())
            case messages.Command(type="accept"):
                self.warned = True
            case messages.Command(type="resume") if self.activity:
                self.activity.pause("")
            case messages.Command(type="finish") if self.activity:
                self.activity.end(Finished())
            case messages.Command(type="new-text"):
                self.folder.start_new_text()

    def _give_control(self, tab: Tab) -> None:
        if tab is not self.tabs[0]:
            self.send("elsewhere")
            self._pause("closed")
            self.tabs.sort(key=lambda other: other is not tab)
            self.publish()

    def _pause(self, reason: str) -> None:
        if self.activity:
            self.activity.pause(_PAUSES[reason])

    def _set(self, name: str, value: str) -> None:
        options = [*view.APP_OPTIONS, *(option for task in TASKS.values() for option in task.options)]
        option = next((option for option in options if option.name == name), None)
        if option and not self.activity:
            option.check(value)
            self.folder.remember(name, value)
            self.outcome = None

    def _take_frames(self, frames: messages.Frames) -> None:
        times = [frames.until, *(time for _, time in frames.drawn), *(time for time, _, _ in frames.seen)]
        if any(abs(time - self.clock.now()) > _CLOCKS_AGREE for time in times):
            self._pause("hidden")
            return
        if self.headset and (person := self.headset.person):
            for sight in frames.seen:
                person.see(*sight)
            person.seen_until = frames.until
        if self.activity:
            self.activity.take_frames(frames)

    def _take_chunk(self, headset: Headset, chunk: Chunk) -> None:
        if self.activity:
            self.activity.take_chunk(chunk)
        elif self.tabs and self.tabs[0].wants_traces:
            traces = headset.traces.push(chunk, headset.monitor.unit)
            if traces or headset.fault:
                self.send(
                    "signal",
                    electrodes=electrode_states(headset.channels, headset.monitor),
                    advice=[headset.fault, *advice(headset.monitor)] if headset.fault else advice(headset.monitor),
                    traces=traces or [[] for _ in headset.channels],
                    rate=headset.traces.rate,
                )

    async def _scan(self) -> None:
        try:
            self.boards = self.boards or await asyncio.to_thread(boards_on_offer)
            self.streams = await asyncio.to_thread(streams_on_offer)
            self.unavailable = ""
        except Exception as error:
            self.unavailable = _explained(error)
        self._scanning = False

    async def _connect(self, request: messages.Connect) -> None:
        try:
            if self.headset:  # a board can only be opened once
                await self.headset.close()
            source, person = await asyncio.to_thread(open_requested, request, self.clock)
            self.headset, self.outcome = Headset(source, self.clock, person), None
            self._spawn(self._read(self.headset))
            self.folder.remember("connection", request.model_dump(exclude={"type"}))
        except Exception as error:
            self.problem = _explained(error)
        self.connecting = False

    async def _read(self, headset: Headset) -> None:
        headset.on_chunk = lambda chunk: self._take_chunk(headset, chunk)
        try:
            await headset.keep_reading()
        except Exception as error:
            self.problem = _explained(error)
            with suppress(Exception):  # a device that cannot be read may fail to close, and the activity must end
                await headset.close()
            if self.activity:
                self.activity.end(error)
        if self.headset is headset:
            self.headset = None

    def _start(self, task: Task, stage: str) -> None:
        if self.activity or self.connecting or not self.headset:
            return
        if task.flashes and not self.warned:
            raise InputError("Read the warning about flashing light first.")
        if stage not in view.actions(task, self.folder, self.headset):
            raise InputError("That needs a calibration which has passed its test today.")
        self.media.clear()
        self.outcome = None
        self.activity = Activity(self, self.headset, task.name, stage, view.setup_of(task, self.folder, self.headset))
        self._spawn(self._run(task, self.activity))

    async def _run(self, task: Task, activity: Activity) -> None:
        try:
            with suppress(Finished):
                outcome = await getattr(task, activity.stage)(activity)
                self.outcome = (task.name, outcome) if outcome else None
        except Exception as error:
            self.outcome = task.name, Outcome(False, "This could not go on", [_explained(error)])
        self.activity = None

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        running = asyncio.create_task(work)
        self._running.add(running)
        running.add_done_callback(self._running.discard)
        running.add_done_callback(lambda _: self.publish())

    def _send_state(self) -> None:
        self._unpublished = False
        if not self.activity or not self._tasks_view:  # this reads the folder, which must not hold up a selection
            self._tasks_view = [view.task_view(task, self.folder, self.headset) for task in TASKS.values()]
        self.send("state", state=view.state_view(self) | {"tasks": self._tasks_view})


def _explained(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    traceback.print_exception(error)
    return f"nasion has a fault here ({type(error).__name__}: {error}). The terminal has the details; all is saved."
