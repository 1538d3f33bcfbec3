"""The settings that send selections to other programs, and the outputs that they open."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from nasion.app.folder import Folder
from nasion.app.options import Option
from nasion.live.outputs import KeyOutput, LslOutput, OscOutput, Output, Outputs, parse_keys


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
    hint="For example: left=a, right=d. Escape stops that, and so does a bad signal.",
    parse=lambda text: text and parse_keys(text),
)


@contextmanager
def sending(outputs: Outputs, folder: Folder, names: Sequence[str]) -> Iterator[None]:
    """Add the outputs that the settings ask for. ``names`` are the keys or classes that may be selected."""
    with ExitStack() as stack:
        for output in _opened(folder, names):
            outputs.add(output)
            stack.callback(outputs.remove, output)
        yield


def _opened(folder: Folder, names: Sequence[str]) -> Iterator[Output]:
    if folder.get(LSL) == "yes":
        yield LslOutput()
    if target := folder.get(OSC):
        yield OscOutput(target)
    # One setting serves all tasks, so each takes the names that are its own.
    keys = parse_keys(folder.get(PRESS)) if folder.get(PRESS) else {}
    if own := {name: key for name, key in keys.items() if name in names}:
        yield KeyOutput(own, names)
