"""A trained decoder: both stages and a fitted method."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nasion.arguments import errors_as_arguments
from nasion.decoder.file import save_model
from nasion.decoder.model import Model
from nasion.decoder.selector import Selector, select_in_recording, selecting_parts, with_keyboard
from nasion.decoder.stream import Stream
from nasion.errors import InputError, counted, listing, warn
from nasion.io.options import ReadOptions
from nasion.io.reading import read_like
from nasion.io.recording import Recording
from nasion.selection.loop import Selection
from nasion.selection.tally import Tally
from nasion.study.windows import REASONS, Windows, distinct_events, event_windows, sliding_windows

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

    @property
    def keys(self) -> list[str]:
        """What it selects among; none if its study had no keys."""
        return list(self.model.design.keyboard.keys) if self.model.design.keyboard else []

    @property
    def expected(self) -> Tally:
        """What its training attempts came to, each scored by a method that had not seen it."""
        return selecting_parts(self.model)[1].expected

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
        with errors_as_arguments(read_keys=True):
            return self.decisions(recording, every, _listed(events), learn, read).drop(columns="event", errors="ignore")

    def decisions(
        self, recording: Any, every: float | None, events: Sequence[str | int] | None, learn: bool, read: dict[str, Any]
    ) -> pd.DataFrame:
        """For the command: as ``predict``, and with ``events`` a last column that says which each decision answers."""
        model = self.model
        every = model.step_for(every, events)
        found, design = self._read(recording, read), model.design_for(events)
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
        columns = {f"p_{name}": probabilities[:, place] for place, name in enumerate(self.classes)}
        if events:
            columns["event"] = np.array([event.code for event, _ in distinct_events(found, design)])[windows.trials]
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

    def select(self, recording: Any, *, learn: bool = False, sure: float | None = None, **read: Any) -> pd.DataFrame:
        """A row for each attempt in a recording: ``onset``, ``selected``, ``seconds`` and ``confidence``.

        ``selected`` is empty for no key. The other arguments are as in ``selector`` and ``predict``.
        """
        selecting_parts(self.model)
        selections = select_in_recording(self.model, self._read(recording, read), learn, sure)
        table = pd.DataFrame(selections, columns=[field.name for field in fields(Selection)])
        return table.fillna({"selected": ""})

    def selector(self, sfreq: float | None = None, *, learn: bool = False, sure: float | None = None) -> Selector:
        """A live selector that selects as ``select`` does.

        With ``learn``, it goes on learning from what it sees. ``sure`` replaces the study's.
        """
        return Selector(self.model, self.sfreq if sfreq is None else sfreq, learn, sure)

    def with_keys(self, keys: Mapping[str, Any], cues: Mapping[str, Any]) -> "Decoder":
        """This speller on another keyboard, given as a study's [keys] and [cues]. For nasion's own packages."""
        return Decoder(with_keyboard(self.model, keys, cues))

    def _read(self, recording: Any, read: dict[str, Any]) -> Recording:
        """The recording, with the decoder's inputs as its rows."""
        from nasion.study.settings import validated

        model, options = self.model, validated(ReadOptions, read) if read else None
        found = read_like(recording, options or model.read, model.family, given=bool(options))
        found.channels = model.named(found.channels)
        signal = model.without_silent(model.design.signal(found, "The decoder cannot do without it."))
        for notice in found.notices:
            warn(notice.code, notice.message)
        return replace(found, data=signal, channels=model.design.inputs)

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
