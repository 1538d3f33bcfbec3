"""Decisions as key presses, into whichever program has the focus."""

import threading
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from importlib.util import find_spec
from string import ascii_lowercase, digits
from types import ModuleType
from typing import Any

from nasion.errors import InputError, require, suggest, warn
from nasion.live.outputs.base import Message, Output, chosen

_TAP = 0.05  # seconds; a game that polls the keyboard misses anything shorter than its frame
_HOLD = 0.6  # seconds for which a sliding window holds its key, unless the next window comes sooner
_START = 5.0  # seconds for the watch on Escape to start
_OTHER_NAMES = {"escape": "esc", "return": "enter", "comma": ",", "equals": "="}


def parse_keys(text: str) -> dict[str, str]:
    """``left=a,right=d`` as a key for each class."""
    keys: dict[str, str] = {}
    for pair in text.split(","):
        name, _, key = (part.strip() for part in pair.rpartition("="))
        if not name or not key:
            raise InputError(f'"{pair}" is not CLASS=KEY. Write it as in left=a,right=d; the key "," is called comma.')
        if name in keys:
            raise InputError(f'"{name}" has two keys. Give it one.')
        keys[name] = key
    return keys


class KeyOutput(Output):
    """Presses ``keys[class]``. Escape stops that for good, and a bad signal for as long as it lasts.

    A selection, or a decision at a marker, taps its key. Sliding windows hold it down while their decision stays.
    ``on_escape`` is called on another thread, in place of a warning. Whoever gives it may clear ``stopped`` again.
    """

    name = "The keyboard"

    def __init__(
        self, keys: Mapping[str, str], classes: Sequence[str], on_escape: Callable[[], object] | None = None
    ) -> None:
        for name in keys:
            if name not in classes:
                raise InputError(f'The decoder has no class or key "{name}" to press for. {suggest(name, classes)}')
        keyboard = _keyboard()
        self._keys = {name: _key_named(key, keyboard) for name, key in keys.items()}
        self._escape, self._controller = keyboard.Key.esc, keyboard.Controller()
        self.stopped = self._said_stopped = self._bad_signal = False
        self._on_escape, self._lock = on_escape, threading.RLock()
        self._down: Any = None
        self._timer: threading.Timer | None = None
        self._listener = keyboard.Listener(on_press=self._on_press)
        self._listener.start()
        starting = threading.Thread(target=self._listener.wait, daemon=True)  # its own wait has no time-out
        starting.start()
        starting.join(_START)
        if starting.is_alive() or not getattr(self._listener, "IS_TRUSTED", True):
            raise InputError(
                "No key is pressed, since nasion cannot watch for Escape. On macOS, allow your terminal under "
                "Privacy & Security, for Accessibility and Input Monitoring. On Linux, log in with X11."
            )

    def send(self, message: Message) -> None:
        key = self._keys.get(chosen(message) or "")
        slides = "selected" not in message and message.get("event") is None
        with self._lock:
            if slides and key is not None and key == self._down and self._timer:
                self._timer.cancel()
            elif slides or key is not None:
                self._release()
            if key is None or self.stopped or self._bad_signal:
                return
            if self._down is None:
                self._down = key
                self._controller.press(key)
            self._timer = threading.Timer(_HOLD if slides else _TAP, self._expire)
            self._timer.start()

    def set_bad_signal(self, bad: bool) -> None:
        if bad and not self._bad_signal:
            self._bad_signal = True
            threading.Thread(target=self._release, daemon=True).start()
        self._bad_signal = bad
        if self.stopped and not self._said_stopped and not self._on_escape:
            self._said_stopped = True
            warn("keys-stopped", "Escape was pressed, so no more keys are. Decoding goes on.")

    def close(self) -> None:
        self.stopped = True
        if self._timer:
            self._timer.join(_TAP)
        self._release()
        self._listener.stop()

    def _on_press(self, key: Any) -> None:
        if key == self._escape:
            self.stopped = True
            self._release()
            if self._on_escape:
                self._on_escape()

    def _expire(self) -> None:
        with self._lock:
            if threading.current_thread() is self._timer:  # else a later window has renewed the key meanwhile
                self._release()

    def _release(self) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
            if self._down is not None:
                key, self._down = self._down, None
                self._controller.release(key)


def _keyboard() -> ModuleType:
    if not find_spec("pynput"):
        require("pynput", "keys", "Pressing keys")
    try:
        return import_module("pynput.keyboard")
    except ImportError:
        raise InputError("Keys cannot be pressed, since no desktop was found. On Linux, log in with X11.") from None


def _key_named(name: str, keyboard: ModuleType) -> Any:
    word = name if len(name) == 1 else _OTHER_NAMES.get(name.lower(), name.lower())
    if len(word) == 1:
        # On X11, pynput sends a character as an event that many games ignore, and a key code as the keyboard would.
        on_x11 = keyboard.Controller.__module__.endswith("xorg")
        return keyboard.KeyCode.from_vk(ord(word)) if on_x11 and word in ascii_lowercase + digits else word
    if word == "esc":
        raise InputError("Escape stops the key presses, so it cannot be one of them. Choose another key.")
    if word not in keyboard.Key.__members__:
        raise InputError(
            f'There is no key "{name}". Give one character or a name. {suggest(word, keyboard.Key.__members__)}'
        )
    return keyboard.Key[word]
