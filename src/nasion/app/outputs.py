"""The settings that send selections to other programs, and the outputs that they open."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from nasion.app.activity import ASKED_TO_PAUSE, Activity
from nasion.app.options import Option
from nasion.live.outputs import KeyOutput, LslOutput, OscOutput, Output, parse_keys


def _check_target(target: str) -> None:
    if target:
        OscOutput(target).close()


LSL = Option(
    "lsl",
    "Send to LSL",
    "no",
    {"no": "Off", "yes": "On"},
    "As the stream “nasion-decisions”, which anyone on your network can read.",
)
OSC = Option(
    "osc",
    "Send OSC to",
    "",
    hint="For example: 127.0.0.1:9000",
    parse=_check_target,
)
PRESS = Option(
    "press",
    "Press keys in another program",
    "",
    hint="For example: left=a, right=d. Escape pauses, whichever program you are in. A bad signal stops the keys too.",
    parse=lambda text: text and parse_keys(text),
)


@contextmanager
def sending(activity: Activity, names: Sequence[str]) -> Iterator[None]:
    """Add the outputs that the settings ask for. ``names`` are the keys or classes that may be selected."""
    with ExitStack() as stack:
        for output in _opened(activity, names):
            activity.outputs.add(output)
            stack.callback(activity.outputs.remove, output)
        yield


def _opened(activity: Activity, names: Sequence[str]) -> Iterator[Output]:
    folder = activity.folder
    if folder.get(LSL) == "yes":
        yield LslOutput()
    if target := folder.get(OSC):
        yield OscOutput(target)
    # One setting serves all tasks, so each takes the names that are its own.
    keys = parse_keys(folder.get(PRESS)) if folder.get(PRESS) else {}
    if own := {name: key for name, key in keys.items() if name in names}:
        yield _key_output(activity, own, names)


def _key_output(activity: Activity, keys: dict[str, str], names: Sequence[str]) -> KeyOutput:
    """The page does not hear an Escape that is pressed in the other program, so this output pauses for it."""

    def pause() -> None:
        activity.pause(ASKED_TO_PAUSE)
        output.stopped = False  # from here on the pause blocks the keys, and going on frees them

    loop = asyncio.get_running_loop()
    output = KeyOutput(keys, names, on_escape=lambda: loop.call_soon_threadsafe(pause))
    return output
