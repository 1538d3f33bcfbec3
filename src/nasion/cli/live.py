import json
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nasion import api, files
from nasion.cli import session
from nasion.cli.shared import DecoderFile, Events, Every, Learn, Select
from nasion.errors import InputError

if TYPE_CHECKING:
    from nasion.live.outputs import Outputs
    from nasion.live.selecting import LiveSelector
    from nasion.live.source import Chunk

_MOST_BARS = 8


def command(
    decoder: DecoderFile,
    stream: session.StreamName = None,
    board: session.BoardName = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each decision as a line of JSON.")] = False,
    every: Every = None,
    events: Events = None,
    threshold: Annotated[float, typer.Option(min=0, max=1, help="The least probability that counts.")] = 0.0,
    dwell: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="How long a class must lead to count.")] = 0.0,
    publish: Annotated[str, typer.Option(metavar="NAME", help="The LSL stream of decisions.")] = "nasion-decisions",
    record: Annotated[Path | None, typer.Option(metavar="FILE", help="Keep the raw stream, as `record` does.")] = None,
    board_option: session.BoardOptions = None,
    markers: session.MarkerName = None,
    channel_names: session.ChannelNames = None,
    unit: session.Unit = None,
    seconds: session.Seconds = None,
    wait: session.Wait = 10.0,
    osc: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Send decisions as OSC.")] = None,
    websocket: Annotated[
        int | None, typer.Option(metavar="PORT", min=0, max=65535, help="Serve decisions as JSON, on this machine.")
    ] = None,
    press: Annotated[
        str | None, typer.Option(metavar="CLASS=KEY,...", help="Press a key for a decision. Escape stops that.")
    ] = None,
    select: Select = False,
    learn: Learn = False,
    save: Annotated[
        Path | None, typer.Option(metavar="DECODER", help="At the end, write what a speller learnt to this new file.")
    ] = None,
) -> None:
    """Decode a live stream."""
    from nasion.jobs.threads import one_thread
    from nasion.live.decoding import Gate, LiveDecoder
    from nasion.live.monitor import checked_unit
    from nasion.live.outputs import Outputs
    from nasion.live.recorder import check_free
    from nasion.live.selecting import LiveSelector

    loaded, unit, codes = api.load(decoder), checked_unit(unit), events.split(",") if events else None
    # Refuse what cannot work before any stream is opened.
    if select and (every is not None or events or threshold or dwell):
        raise InputError("--select stops when it is sure. Leave out --every, --events, --threshold and --dwell.")
    if select:
        loaded.selector(learn=learn)
    else:
        loaded.stream(every, events=codes, learn=learn)
    if save:
        _check_save(save, learns_keys=select and learn and loaded.model.design.paradigm == "erp")
    if record:
        check_free(record)
    latest: dict[str, Any] = {}
    with ExitStack() as stack:
        outputs = stack.enter_context(closing(Outputs()))
        _add_outputs(outputs, publish, osc, websocket, press, loaded.keys if select else loaded.classes)
        opening = session.open_source(stream, board, board_option, markers, channel_names, wait, loaded.channels)
        source = stack.enter_context(opening)
        stack.enter_context(one_thread())
        live: LiveDecoder | LiveSelector
        if select:
            live = LiveSelector(loaded, source, unit, learn)
            stack.callback(_finish, live, as_json, save)
        else:
            live = LiveDecoder(loaded, source, every, codes, unit, Gate(threshold, dwell), learn)

        def handle(chunk: "Chunk") -> None:
            lines = live.add(chunk)
            outputs.set_bad_signal(live.feeder.bad_signal or live.monitor.stalled)
            for line in lines:
                latest.update(line)
                outputs.send(line)
                _print(line, as_json)

        def top() -> Any:
            if isinstance(live, LiveSelector):
                shares = {key or "no key": share for key, share in live.selector.probabilities.items()}
                return _bars("selected", latest.get("selected") or "no key", shares)
            return _bars("decision", latest.get("decision") or "no decision", latest.get("probabilities", {}))

        session.follow(source, live.monitor, handle, record, unit, seconds, top)


def _check_save(path: Path, learns_keys: bool) -> None:
    if not learns_keys:
        raise InputError("--save writes what an erp decoder has learnt with --select --learn. Add those, or drop it.")
    if path.exists():
        raise InputError(f"{path}: exists, and is not overwritten. Give --save a new name.")
    files.writable_folder(path.absolute().parent)


def _finish(live: "LiveSelector", as_json: bool, save: Path | None) -> None:
    """However the stream ended. Whoever stopped it wants no more keys pressed, so the last attempt is only printed."""
    lines = live.finish()
    if save:
        live.selector.decoder().save(save)
        print(f"{save}: the decoder, with what it has learnt.", file=sys.stderr)
    for line in lines:
        _print(line, as_json)


def _print(line: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(line), flush=True)
    elif sys.stdout.isatty() and sys.stderr.isatty():
        return  # the screen shows it
    elif "selected" in line:
        how = f"after {line['seconds']:.1f} s, confidence {line['confidence']:.3f}"
        print(f"{line['onset']:9.3f} s  {line['selected'] or 'no key'}  ({how})", flush=True)
    else:
        shares = "  ".join(f"{name} {share:.2f}" for name, share in line["probabilities"].items())
        print(f"{line['onset']:9.3f} s  {line['decision'] or 'no decision'}  ({shares})", flush=True)


def _add_outputs(
    outputs: "Outputs", publish: str, osc: str | None, websocket: int | None, press: str | None, names: list[str]
) -> None:
    from nasion.live.outputs import KeyOutput, LslOutput, OscOutput, WebSocketOutput, parse_keys

    if osc is not None:
        outputs.add(OscOutput(osc))
    if press is not None:
        outputs.add(KeyOutput(parse_keys(press), names))
        print("Keys go to whichever program has the focus. Escape stops them.", file=sys.stderr)
    if websocket is not None:
        outputs.add(server := WebSocketOutput())
        print(f"The WebSocket is at {server.serve(websocket)}", file=sys.stderr, flush=True)
    if publish:
        outputs.add(LslOutput(publish))


def _bars(title: str, chosen: str, shares: dict[str, float]) -> Any:
    from rich.progress_bar import ProgressBar
    from rich.table import Table

    table = Table.grid(padding=(0, 2))
    table.add_row(title, chosen)
    shown = sorted(shares, key=lambda name: shares[name])[-_MOST_BARS:]
    for name, share in shares.items():
        if name in shown:
            table.add_row(name, ProgressBar(1, share, width=40), f"{share:.2f}")
    return table
