"""A decoder's decisions and selections on a whole recording, for ``Decoder`` and for ``nasion predict``."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from nasion.decoder.model import Model
from nasion.decoder.selector import select_in_recording, selecting_parts
from nasion.errors import InputError, counted, listing, warn
from nasion.io.options import ReadOptions
from nasion.io.reading import read_like
from nasion.io.recording import Recording
from nasion.selection.loop import Selection
from nasion.study.windows import REASONS, Windows, distinct_events, event_windows, sliding_windows

Reword = Callable[[str], str]  # puts a reader's warning in the caller's terms

_BATCH = 512  # windows held at a time


def decision_table(
    model: Model,
    recording: Any,
    read: dict[str, Any],
    every: float | None,
    events: Sequence[str | int] | None,
    learn: bool,
    reword: Reword = str,
) -> pd.DataFrame:
    """With ``events``, a last column says which of them each decision answers."""
    every = model.step_for(every, events)
    found, design = _read(model, recording, read, reword), model.design_for(events)
    if every is None:
        windows = _at_events(found, model, events)
    else:
        windows = sliding_windows(found, design, model.check_every(every, found.sfreq))
    why = listing(f"{counted(count, 'window')} that {REASONS[reason]}" for reason, count in windows.dropped.items())
    if not len(windows.starts) and "amplitude" not in windows.dropped:
        raise InputError(f"{found.name}: holds no whole window of {design.length:g} s. Use a longer recording.")
    if not len(windows.starts):
        raise InputError(f"{found.name}: every window exceeds {design.reject:g} µV. Train with a higher `reject`.")
    if windows.dropped:
        warn("dropped-windows", f"{found.name}: no decision on {why}.")
    if learn:
        model = model.learning((every or design.step) / design.length)
    stream, window = model.stages(found.sfreq)
    filtered, parts = stream.push(found.data, found.breaks), []
    for first in range(0, len(windows.starts), _BATCH):
        X = window.cut(filtered, windows.starts[first : first + _BATCH], windows.floors[first : first + _BATCH])
        if not first:
            model.check_unit(X)
        parts.append(model.decide(X))
    probabilities, predicted = (np.concatenate(part) for part in zip(*parts, strict=True))
    classes = list(model.design.classes)
    columns = {f"p_{name}": probabilities[:, place] for place, name in enumerate(classes)}
    if events:
        columns["event"] = np.array([event.code for event, _ in distinct_events(found, design)])[windows.trials]
    return pd.DataFrame({"onset": windows.onsets, "predicted": np.array(classes)[predicted]} | columns)


def selection_table(
    model: Model, recording: Any, read: dict[str, Any], learn: bool, sure: float | None = None, reword: Reword = str
) -> pd.DataFrame:
    selecting_parts(model)
    selections = select_in_recording(model, _read(model, recording, read, reword), learn, sure)
    return pd.DataFrame(selections, columns=[field.name for field in fields(Selection)]).fillna({"selected": ""})


def _read(model: Model, recording: Any, read: dict[str, Any], reword: Reword) -> Recording:
    """The recording, with the decoder's inputs as its rows."""
    from nasion.study.settings import validated

    options = validated(ReadOptions, read) if read else None
    found = read_like(recording, options or model.read, model.family, given=bool(options))
    found.channels = model.named(found.channels)
    signal = model.without_silent(model.design.signal(found, "The decoder cannot do without it."))
    for notice in found.notices:
        warn(notice.code, reword(notice.message))
    return replace(found, data=signal, channels=model.design.inputs)


def _at_events(recording: Recording, model: Model, events: Sequence[str | int] | None) -> Windows:
    design = model.design_for(events)
    windows = event_windows(recording, design)
    wanted = [code for codes in design.classes.values() for code in codes]
    if not len(windows.starts) and not windows.dropped:
        if recording.tmin is not None and not events:  # trials whose classes are not known
            return event_windows(recording, design, wanted[0])
        have = listing(dict.fromkeys(event.code for event in recording.events))
        cure = "Name others with --events" + ("." if model.locked else ", or slide a window with --every.")
        raise InputError(f"{recording.name}: has no event {listing(wanted, last='or')}; its events are: {have}. {cure}")
    return windows
