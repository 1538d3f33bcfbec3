"""A trained decoder: both stages and a fitted method."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nasion.decoder.file import save_model
from nasion.decoder.model import Model
from nasion.decoder.stream import Stream
from nasion.errors import InputError, counted, listing, warn
from nasion.io.options import ReadOptions
from nasion.io.reading import read_like
from nasion.io.recording import Recording
from nasion.study.windows import REASONS, Windows, event_windows, sliding_windows

_BATCH = 512  # windows held at a time


class Decoder:
    """Made by ``nasion.train`` or ``nasion.load``. The attribute ``model`` is for nasion's own packages."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @property
    def channels(self) -> list[str]:
        """The input electrodes, in the order that a stream's ``push`` wants."""
        return self.model.design.inputs

    @property
    def classes(self) -> list[str]:
        return list(self.model.design.classes)

    @property
    def sfreq(self) -> float:
        """The rate that it was trained at, and that a stream expects unless told otherwise."""
        return self.model.sfreq

    def save(self, path: str | PathLike[str]) -> None:
        save_model(self.model, Path(path))

    def predict(
        self,
        recording: Any,
        every: float | None = None,
        *,
        events: Sequence[str | int] | None = None,
        learn: bool = False,
        **read: Any,
    ) -> pd.DataFrame:
        """Decisions on a path or an MNE Raw or Epochs, in the columns ``onset``, ``predicted`` and ``p_<class>``.

        They are made at the decoder's events, at other ``events``, or on a window that slides by ``every`` seconds.
        With ``learn``, each decision also draws on the windows before it; the decoder itself stays as it is.
        ``read`` takes the keys of ``[read]``; without any, a file of the training files' kind is read as they were.
        """
        from nasion.study.settings import validated

        model, events = self.model, _listed(events)
        every = model.step_for(every, events)
        options = validated(ReadOptions, read) if read else None
        found = read_like(recording, options or model.read, model.family, given=bool(options))
        found.channels = model.named(found.channels)
        design = model.design_for(events)
        signal = model.without_silent(design.signal(found, "The decoder cannot do without it."))
        found = replace(found, data=signal, channels=design.inputs)
        if every is None:
            windows = _at_events(found, model, events)
        else:
            windows = sliding_windows(found, design, model.check_every(every, found.sfreq))
        for notice in found.notices:
            warn(notice.code, notice.message)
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
        filtered, parts = stream.push(signal, found.breaks), []
        for first in range(0, len(windows.starts), _BATCH):
            X = window.cut(filtered, windows.starts[first : first + _BATCH], windows.floors[first : first + _BATCH])
            if not first:
                model.doubt_unit(X)
            parts.append(model.decide(X))
        probabilities, predicted = (np.concatenate(part) for part in zip(*parts, strict=True))
        columns = {f"p_{name}": probabilities[:, place] for place, name in enumerate(self.classes)}
        return pd.DataFrame({"onset": windows.onsets, "predicted": np.array(self.classes)[predicted]} | columns)

    def stream(
        self,
        every: float | None = None,
        sfreq: float | None = None,
        *,
        events: Sequence[str | int] | None = None,
        learn: bool = False,
    ) -> Stream:
        """A live decoder that decides as ``predict`` does. ``sfreq`` is the source's rate, if it differs."""
        events = _listed(events)
        every = self.model.step_for(every, events)
        return Stream(self.model, every, self.sfreq if sfreq is None else sfreq, events, learn)

    def __repr__(self) -> str:
        return f"<Decoder: {self.model.design.paradigm} {self.model.name}, {listing(self.classes, 4)}>"


def _listed(events: Any) -> list[str | int] | None:
    return None if events is None else np.ravel(events).tolist()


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
