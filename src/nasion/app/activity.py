"""A task at work. Its protocol is a coroutine, which waits only for the page and the headset, never for a timer."""

import asyncio
import itertools
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from nasion.app.calibration import Calibration, Setup, latest_calibration, new_calibration
from nasion.app.headset import Headset
from nasion.app.messages import Frames
from nasion.app.signal_check import advice
from nasion.decoder.decoder import Decoder
from nasion.errors import InputError
from nasion.live.feeder import Feeder, Target
from nasion.live.outputs import Message
from nasion.live.recorder import Recorder
from nasion.live.source import Chunk

if TYPE_CHECKING:
    from nasion.app.session import Session

T = TypeVar("T")
Listener = Callable[[Chunk], object]

ASKED_TO_PAUSE = "Nothing is shown until you go on."

_MARKERS_APART = 0.01  # seconds, so that a step's markers keep their order in any reader
_LONGEST_PAUSE = 15 * 60  # seconds; a forgotten tab must not fill the disk
_MANY_DROPPED = 0.05  # of the frames
_SLOW_SCREEN = 50  # Hz
_PLAY_IDS = itertools.count(1)


def _never() -> bool:
    return False


@dataclass(frozen=True)
class Step:
    """What the page shows for a while. Its markers get the time of the first frame that really showed it."""

    seconds: float
    look: dict[str, Any] = field(default_factory=dict)  # for the task's script; "moving" has it drawn every frame
    markers: Sequence[str] = ()


@dataclass(frozen=True)
class Outcome:
    good: bool
    title: str
    lines: list[str]
    gallery: list[dict[str, str]] = field(default_factory=list)  # each picture's url and caption


@dataclass
class Play:
    steps: Sequence[Step]
    marks_at_once: bool
    id: int = field(default_factory=lambda: next(_PLAY_IDS))
    drawn: dict[int, float] = field(default_factory=dict)  # the time at which each step began
    over: bool = False


class Interrupted(Exception):
    """The stimuli were stopped, so the trial must be done again."""


class Finished(Exception):
    """The user has had enough."""


class Activity:
    def __init__(self, session: "Session", headset: Headset, task: str, stage: str, setup: Setup) -> None:
        self.task, self.stage, self.headset = task, stage, headset
        self.folder, self.clock = session.folder, session.clock
        self.media, self.outputs = session.media, session.outputs
        self.calibration = latest_calibration(self.folder.path, task, setup)
        self.scene: dict[str, Any] = {}
        self.paused = ""  # why, until the user goes on
        self.fault = ""  # of the signal; it goes on by itself once that is back
        self.needs_signal = True
        self.answer: int | None = None  # the place among the scene's choices
        self.recording_file: Path | None = None
        self.n_frames = self.n_dropped = 0
        self._session, self._setup = session, setup
        self._listeners: list[Listener] = []
        self._play: Play | None = None
        self._hertz = 0.0
        self._news = asyncio.Event()
        self._interrupted, self._stopped_at = False, 0.0
        self._ending: Exception | None = None

    # For the task's protocol

    def show(self, **changes: Any) -> None:
        self.scene = self.scene | changes
        self._session.publish()

    def mark(self, code: str) -> None:
        self.headset.source.mark(self.clock.now(), code)

    def send_out(self, message: Message) -> None:
        """Tell other programs, unless the user has stopped: an attempt that was open then may still select."""
        if not self.paused and not self._ending:
            self.outputs.send(message)

    def new_calibration(self) -> Calibration:
        return new_calibration(self.folder.path, self.task, self._setup)

    async def play(
        self, steps: Sequence[Step], until: Callable[[], object] = _never, *, whole: bool = False
    ) -> dict[int, float]:
        """Have the page show ``steps``, or stop early once ``until()``. Gives the time at which each one began.

        With ``whole``, markers are only set once the play has ended well: they label all of a trial's seconds.
        """
        self._raise_if_stopped()
        play = self._play = Play(steps, marks_at_once=not whole)
        shown = [{"seconds": step.seconds, "look": step.look, "marked": bool(step.markers)} for step in steps]
        self._session.send("play", id=play.id, steps=shown)
        try:
            await self.until(lambda: play.over or until())
        finally:
            if not play.over:
                self._session.send("halt")
        await self.until(lambda: play.over)
        if whole:
            for place, time in play.drawn.items():
                self._mark_step(steps[place], time)
        return play.drawn

    async def play_through(
        self, steps: Sequence[Step], until: Callable[[], object] = _never, *, whole: bool = False
    ) -> dict[int, float]:
        """``play``, begun again after each pause."""
        return await self.uninterrupted(lambda: self.play(steps, until, whole=whole))

    async def until(self, done: Callable[[], object]) -> None:
        while True:
            self._raise_if_stopped()
            if done():
                return
            self._news.clear()
            await self._news.wait()

    async def catch_up(self, seconds: float = 0.1) -> None:
        """Wait until every listener has had the samples and markers up to ``seconds`` from now."""
        end = self.clock.now() + seconds
        while self.headset.latest < end and not self.fault and not self._ending:
            self._news.clear()
            await self._news.wait()

    async def uninterrupted(self, trial: Callable[[], Awaitable[T]]) -> T:
        """Do ``trial``, and after each pause begin it again, until it gets to its end."""
        while True:
            while (self.paused or self.fault) and not self._ending:
                self._news.clear()
                await self._news.wait()
            self._interrupted = False
            try:
                return await trial()
            except Interrupted:
                continue

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    @asynccontextmanager
    async def recording(self, path: Path, listener: Listener = lambda _: None) -> AsyncIterator[None]:
        """Record to ``path``. ``listener`` gets exactly what the file does, so replaying it gives the same."""
        await self.headset.restart()
        self.recording_file = path
        recorder = Recorder(path, self.headset.source, self.headset.monitor.unit)
        with closing(recorder), self.listening(recorder.add), self.listening(listener):
            try:
                yield
            finally:
                await self.headset.restart()

    def feeder(self, target: Target[T], decoder: Decoder) -> Feeder[T]:
        """For a stream or a selector of ``decoder`` that was made for the headset's rate."""
        return Feeder(target, decoder, self.headset.source, self.headset.monitor.unit)

    def troubles(self) -> list[str]:
        """What may have kept this activity from working."""
        return advice(self.headset.monitor) + ([self.warning] if self.warning else [])

    @property
    def warning(self) -> str:
        if self.n_frames > 300 and 0 < self._hertz < _SLOW_SCREEN:
            return f"The screen shows only {self._hertz:.0f} frames a second. Switch off battery saving."
        if self.n_frames > 300 and self.n_dropped > _MANY_DROPPED * self.n_frames:
            share = self.n_dropped / (self.n_frames + self.n_dropped)
            return f"The screen has dropped {share:.0%} of its frames. Close other programs and tabs."
        return ""

    # For the session

    def take_chunk(self, chunk: Chunk) -> None:
        for listener in list(self._listeners):
            try:
                listener(chunk)
            except Exception as error:
                self.end(error)
        self._block_keys_if_stopped()
        fault = self.headset.fault if self.needs_signal else ""
        if fault != self.fault:
            self._stop(self.paused, fault)
        if (self.paused or self.fault) and self.clock.now() - self._stopped_at > _LONGEST_PAUSE:
            self.end(InputError(f"It was paused for {_LONGEST_PAUSE // 60} minutes, and so has ended. All is saved."))
        self._news.set()

    def take_frames(self, frames: Frames) -> None:
        play = self._play
        if not play or play.id != frames.play or play.over:
            return
        for place, time in frames.drawn:
            if place < len(play.steps) and place not in play.drawn:
                play.drawn[place] = time
                if play.marks_at_once:
                    self._mark_step(play.steps[place], time)
        warned = bool(self.warning)
        self.n_frames += frames.frames
        self.n_dropped += frames.dropped
        self._hertz, play.over = frames.hertz, frames.over
        if frames.dropped:
            self.mark("dropped-frames")
        if bool(self.warning) != warned:
            self._session.publish()
        self._news.set()

    def take_answer(self, choice: int) -> None:
        if choice < len(self.scene.get("choices", ())):
            self.answer = choice
            self.mark(f"answer/{choice + 1}")
            self._news.set()

    def pause(self, why: str) -> None:
        """An empty ``why`` goes on."""
        self._stop(why, self.fault)

    def end(self, reason: Exception) -> None:
        self._ending = self._ending or reason
        self._news.set()

    def _stop(self, paused: str, fault: str) -> None:
        if not (self.paused or self.fault):  # a signal that comes and goes does not prolong a pause
            self._stopped_at = self.clock.now()
        self.paused, self.fault = paused, fault
        self._interrupted = self._interrupted or bool(paused or fault)
        self._block_keys_if_stopped()
        self._news.set()
        self._session.publish()

    def _block_keys_if_stopped(self) -> None:
        self.outputs.set_bad_signal(bool(self.headset.fault or self.paused))

    def _raise_if_stopped(self) -> None:
        if self._ending:
            raise self._ending
        if self._interrupted:
            raise Interrupted

    def _mark_step(self, step: Step, time: float) -> None:
        for earlier, code in enumerate(reversed(step.markers)):
            self.headset.source.mark(time - earlier * _MARKERS_APART, code)
