"""Finds the LSL streams that are there, and the one that is meant."""

import time
from contextlib import closing, suppress

from nasion import electrodes
from nasion.devices.table import SLOWEST
from nasion.errors import InputError, listing
from nasion.live.lsl import Inlet, Resolver, StreamHeader, StreamLost

LOOK = 1.0  # seconds within which every stream has answered
_POLL = 0.1


def list_streams(seconds: float = LOOK) -> list[StreamHeader]:
    with closing(Resolver()) as resolver:
        time.sleep(seconds)
        return resolver.streams()


def find_eeg(resolver: Resolver, wanted: str | None, wait: float, n_names: int = 0) -> StreamHeader:
    """The one EEG stream, or the one whose name, source id or uid is ``wanted``.

    ``n_names`` is the number of channel names that the user gave, by which a stream of any type can be told.
    """
    deadline = time.monotonic() + wait
    has_electrodes: dict[str, bool] = {}
    time.sleep(LOOK)
    while True:
        seen = resolver.streams()
        signals = [header for header in seen if not header.is_text and (header.sfreq or header.usable)]
        if wanted:
            signals = [header for header in signals if wanted in (header.name, header.source_id, header.uid)]
        found = [header for header in signals if header.usable]
        if not found:
            fast = [header for header in signals if header.sfreq >= SLOWEST]  # not each electrode's contact quality
            unasked = [header for header in fast if header.uid not in has_electrodes]
            has_electrodes |= {header.uid: _has_electrodes(header) for header in unasked}
            found = [header for header in fast if has_electrodes[header.uid] or header.n_channels == n_names]
        if wanted and not found:
            found = signals
        if len(found) == 1:
            return found[0]
        if found:
            choices = listing((f"--stream {_telling_name(header, found)}" for header in found), last="or")
            raise InputError(f"Several EEG streams were found: {listing(found)}.\nChoose one with {choices}.")
        if time.monotonic() > deadline:
            raise _not_found(wanted, wait, seen)
        time.sleep(_POLL)


def _has_electrodes(header: StreamHeader) -> bool:
    with suppress(TimeoutError, StreamLost), closing(Inlet(header, recover=False)) as inlet:
        return sum(map(electrodes.is_electrode, inlet.channels(LOOK).labels)) > header.n_channels / 2
    return False


def _telling_name(header: StreamHeader, among: list[StreamHeader]) -> str:
    others = {name for other in among if other is not header for name in (other.name, other.source_id)}
    name = next(name for name in (header.name, header.source_id, header.uid) if name and name not in others)
    return f'"{name}"'


def _not_found(wanted: str | None, wait: float, seen: list[StreamHeader]) -> InputError:
    which = f'named "{wanted}"' if wanted else "of type EEG"
    if any(wanted == header.name for header in seen):
        cure = "That one holds markers, not a signal with a rate. Give it as --markers."
    elif any(header.sfreq and not header.is_text for header in seen):
        cure = "If one of these is the EEG, name it with --stream. Else start the headset's LSL program."
    else:
        cure = "Start the headset's LSL program, or try it all with `nasion replay RECORDING`."
    return InputError(f"No stream {which} was found in {wait:g} s. Streams seen: {listing(seen)}.\n{cure}")
