"""A trained decoder: both stages and a fitted method."""

from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nasion.arguments import as_arguments, errors_as_arguments
from nasion.decoder.file import save_model
from nasion.decoder.model import Model
from nasion.decoder.offline import decision_table, selection_table
from nasion.decoder.selector import Selector, selecting_parts
from nasion.decoder.stream import Stream
from nasion.errors import listing
from nasion.selection.tally import Tally

_in_python = partial(as_arguments, read_keys=True)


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
            table = decision_table(self.model, recording, read, every, _listed(events), learn, _in_python)
        return table.drop(columns="event", errors="ignore")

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
        with errors_as_arguments(read_keys=True):
            return selection_table(self.model, recording, read, learn, sure, _in_python)

    def selector(self, sfreq: float | None = None, *, learn: bool = False, sure: float | None = None) -> Selector:
        """A live selector that selects as ``select`` does.

        With ``learn``, it goes on learning from what it sees. ``sure`` replaces the study's.
        """
        return Selector(self.model, self.sfreq if sfreq is None else sfreq, learn, sure)

    def __repr__(self) -> str:
        return f"<Decoder: {self.model.design.paradigm} {self.model.name}, {listing(self.classes, 4)}>"


def _listed(events: Any) -> list[str | int] | None:
    return None if events is None else np.ravel(events).tolist()
