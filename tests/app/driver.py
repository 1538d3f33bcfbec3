"""Runs the app, and uses its page as a person would: with the mouse and the keyboard."""

import asyncio
import re
import shutil
import subprocess
import sys
import threading
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path

from nasion.app import messages
from nasion.app.clock import Clock
from nasion.app.folder import opened
from nasion.app.server import serving
from nasion.app.session import Session

ROOT = Path(__file__).parents[2]
QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
PATIENCE = 1800  # seconds on the page's clock; only a test that is failing waits that long
MARGIN = 12  # as in keyboard.js


class VirtualClock(Clock):
    """Stands still until it is set."""

    def __init__(self):
        self.time, self.read_until = 1000.0, None
        self._changed, self._woken_at = threading.Condition(), None

    def now(self):
        return self.time

    def sleep(self, seconds):
        with self._changed:
            if self._woken_at == self.time:
                self.read_until = self.time
                self._changed.wait(0.02)
            self._woken_at = self.time

    def set(self, time):
        with self._changed:
            self.time = time
            self._changed.notify_all()


class VirtualSession(Session):
    """Each ping sets the clock to the page's, and is answered once the server has nothing left to do."""

    async def receive(self, tab, message):
        if isinstance(message, messages.Ping) and tab is self.tabs[0]:
            await self._settled()
            if not hasattr(tab, "origin"):
                tab.origin = self.clock.time - message.sent
            self.clock.set(tab.origin + message.sent)
            await self._settled()
        await super().receive(tab, message)

    async def _settled(self):
        while self._is_busy():
            await asyncio.sleep(0.0002)

    def _is_busy(self):
        news = self.activity and self.activity._news
        reading = self.headset and self.clock.read_until != self.clock.time
        return self.connecting or self._unpublished or reading or (news and (news.is_set() or not news._waiters))


@contextmanager
def running_app(folder, *, virtual=True):
    """The session and its address, served from a thread."""
    started = Future()

    async def serve():
        with opened(folder) as held:
            session = VirtualSession(held, VirtualClock()) if virtual else Session(held, Clock())
            async with serving(session, 0) as address:
                stop = asyncio.Event()
                started.set_result((session, address, asyncio.get_running_loop(), stop))
                await stop.wait()

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    session, address, loop, stop = started.result(60)
    try:
        yield session, address
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()


@contextmanager
def served_by(*command):
    """A process, and the address that it prints."""
    with subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE, text=True, cwd=ROOT) as process:
        try:
            yield process, re.search(r"http://127\.0\.0\.1:\S+", process.stdout.readline())[0]
        finally:
            process.kill()


def app_process(folder, *flags):
    return served_by(sys.executable, "-m", "nasion", "app", folder, "--no-browser", *flags)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET.split())
        yield browser
        browser.close()


class User:
    """``hertz`` is the rate of a virtual screen; None takes the real one, and real time.

    Without a graphics card, pixels are most of what a frame costs, so by default there are few.
    """

    def __init__(self, browser, address, hertz=60, pixel_ratio=0.25):
        self.page = browser.new_page(viewport={"width": 1280, "height": 640}, device_scale_factor=pixel_ratio)
        self.page.set_default_timeout(300_000)
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        script = Path(__file__).with_name("screen.js").read_text(encoding="utf-8")
        self.page.add_init_script(f"window.virtualHertz = {hertz or 0};\n{{\n{script}\n}}")
        self.page.goto(address)
        self.page.wait_for_selector("h1")

    @property
    def state(self):
        return self.page.evaluate("state")

    @property
    def scene(self):
        return self.page.evaluate("state.activity.scene")

    def run_until(self, condition, seconds=PATIENCE):
        """Let time pass until a JavaScript expression holds."""
        assert self.run(seconds, condition), f"{condition} never held: {self.page.inner_text('body')}"

    def run(self, seconds, condition="false"):
        return self.page.evaluate(f"runUntil(() => {condition}, {seconds})")

    def click(self, name):
        self.page.click(f"#{name}")
        self.run(0)

    def choose(self, option, value):
        control = self.page.locator(f"#option-{option}")
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(value)
        else:
            control.fill(value)
            control.blur()
        self.run(0.1)

    def connect(self, button="simulate"):
        self.click("to-connect")
        self.click(button)
        self.run_until("document.querySelector('#advice .good, #advice .doubt')")

    def open_task(self, name):
        self.click("to-choose")
        self.click(f"task-{name}")
        self.page.wait_for_selector("#accept, [id^=start-]")
        if self.page.locator("#accept").count():
            self.click("accept")

    def start(self, stage):
        self.page.click(f"#start-{stage}")
        self.run_until("state.outcome?.good === false || Object.keys(state.activity?.scene ?? {}).length > 0")

    def finish(self):
        self.run(0.1)
        self.click("finish")
        self.run_until("!state.activity")

    def point(self, across, down):
        """At a place on the stage, given in shares of it."""
        stage = self.page.locator("#stage").bounding_box()
        x = stage["x"] + MARGIN + across * (stage["width"] - 2 * MARGIN)
        self.page.mouse.move(x, stage["y"] + MARGIN + down * (stage["height"] - 2 * MARGIN))

    def look_at(self, name):
        self.run_until("state.activity.scene.keys")
        left, top, width, height = next(key["box"] for key in self.scene["keys"] if key["name"] == name)
        self.point(left + width / 2, top + height / 2)

    def look_away(self):
        self.page.mouse.move(5, 5)

    def follow_cues(self, stage="calibrate"):
        """Look at each key that is asked for, until that ends. Gives the outcome."""
        self.start(stage)
        goal = None
        while True:
            self.run_until(f"!state.activity || (state.activity.scene.goal ?? 'None') !== '{goal}'")
            activity = self.state["activity"]
            if not activity:
                return self.state["outcome"]
            self.look_at(goal := activity["scene"]["goal"])

    def sit_through(self, stage="calibrate"):
        self.start(stage)
        if self.state["activity"]:
            self.point(0.5, 0.5)
        self.run_until("!state.activity")
        return self.state["outcome"]

    def select(self, name):
        """Look at a key until the text or the keys' labels change."""
        self.look_at(name)
        now = "JSON.stringify([state.text, state.activity.scene.keys, state.activity.scene.speech])"
        self.page.evaluate(f"window.before = {now}")
        self.run_until(f"{now} !== before")
        self.run(0.2)

    def spell(self, text, select=None):
        """Type ``text``, and delete what comes out wrong."""
        for _ in range(4 * len(text) + 8):
            typed = self.state["text"]
            if typed == text:
                return
            wanted = text[len(typed)].replace(" ", "space") if text.startswith(typed) else "delete"
            (select or self.select)(wanted)
        raise AssertionError(f"{text!r} came out as {typed!r}")


if __name__ == "__main__":  # on the virtual clock, in a process that a test can kill
    with running_app(Path(sys.argv[1])) as (_, own_address):
        print(own_address, flush=True)
        threading.Event().wait()
