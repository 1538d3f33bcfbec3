"""Options and output that several commands share."""

import sys
import time
import tomllib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nasion.errors import InputError, NasionWarning, Notice, abridged, grouped

if TYPE_CHECKING:
    from rich.console import Console

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, or a folder with a study.toml.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a study key, as in options.eegnet.epochs=20."),
]
ReadOverrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="What the file does not say, as in read.sfreq=250."),
]
DecoderFile = Annotated[Path, typer.Argument(metavar="DECODER", help="A file that `nasion train` wrote.")]
RecordingFile = Annotated[
    Path, typer.Argument(metavar="RECORDING", help="A recording in any format that nasion reads.")
]
Every = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Decide this often on a sliding window, and not at events.")
]
Events = Annotated[str | None, typer.Option(metavar="A,B", help="Decide at these events in place of the classes' own.")]
Select = Annotated[bool, typer.Option("--select", help="Give a key, or none, for each attempt that a cue starts.")]
Learn = Annotated[bool, typer.Option("--learn", help="Go on learning, without labels, from what has come so far.")]
_LOG_EVERY = 30.0  # seconds between lines of progress where there is no terminal


def parse_overrides(pairs: list[str] | None, flag: str = "--set", example: str = "split=subject") -> dict[str, Any]:
    overrides = {}
    for pair in pairs or []:
        key, equals, text = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f'{flag} "{pair}" is not KEY=VALUE. Write it as in {flag} {example}.')
        try:
            overrides[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key.strip()] = text
    return overrides


def console(*, stderr: bool = False) -> "Console":
    """A console on which a user's text is never markup."""
    from rich.console import Console

    plain = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not plain.is_terminal:
        plain.width = 200
    return plain


def show_table(header: list[str], rows: Iterable[Iterable[object]]) -> None:
    from rich import box
    from rich.table import Table

    table = Table(*header, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for row in rows:
        table.add_row(*map(str, row))
    console().print(table)


def show_notices(notices: Iterable[Notice]) -> None:
    """Each kind of warning once, with its first few cases."""
    sys.stdout.flush()
    out = console(stderr=True)
    for code, lines in grouped(notices).items():
        out.print(f"warning [{code}]", style="yellow", end=" ")
        out.print("\n  ".join(lines if "method" in code else abridged(lines)), soft_wrap=True)


@contextmanager
def warnings_shown() -> Iterator[None]:
    """Show nasion's warnings as plain messages, each once."""
    usual = warnings.showwarning

    def show(message: Warning | str, *details: Any) -> None:
        if isinstance(message, NasionWarning):
            show_notices(Notice(message.code, line) for line in str(message).splitlines())
        else:
            usual(message, *details)

    with warnings.catch_warnings():
        warnings.simplefilter("default", NasionWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def read_keys(pairs: list[str] | None) -> dict[str, Any]:
    """The keys of ``[read]`` that ``--set`` gave."""
    return {key.removeprefix("read."): value for key, value in parse_overrides(pairs).items()}


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    out = console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    bars = Progress(*columns, console=out, transient=True, disable=not out.is_terminal, speed_estimate_period=3600)
    tasks, logged = {}, time.monotonic()

    def update(name: str, done: int, total: int) -> None:
        nonlocal logged
        if name not in tasks:
            tasks[name] = bars.add_task(name, total=total, completed=done)
        bars.update(tasks[name], completed=done)
        if not out.is_terminal and time.monotonic() - logged > _LOG_EVERY:
            logged, left = time.monotonic(), bars.tasks[tasks[name]].time_remaining
            out.print(f"{name}: {done} of {total}" + (f", about {left:.0f} s left" if left else ""))

    with bars:
        yield update
