"""A decoder that selects keys: on samples as they come, or on a whole recording."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from nasion.decoder.buffer import SignalBuffer, marker_text
from nasion.decoder.model import Model
from nasion.errors import InputError, listing, warn
from nasion.io.events import event_key
from nasion.io.recording import Recording
from nasion.paradigms import check_learning
from nasion.selection.classes import GrowingCalibration
from nasion.selection.loop import AttemptLoop, Selection
from nasion.selection.selecting import Selecting
from nasion.selection.signal import filter_recording
from nasion.study.attempts import check_attempts, named_events
from nasion.study.keyboard import NONTARGET, TARGET, Keyboard
from nasion.study.settings import parse_settings

if TYPE_CHECKING:
    from nasion.decoder.decoder import Decoder


class Selector:
    """Made by ``Decoder.selector``. Every cue gives one selection, of a key or of None.

    How samples are cut into chunks, and whether markers come before or after them, changes no selection.
    """

    def __init__(self, model: Model, sfreq: float, learn: bool, sure: float | None) -> None:
        keyboard = selecting_parts(model)[0]
        self._model, self._keys, self._loop = model, list(keyboard.keys), _make_loop(model, learn, sure)
        self.buffer = SignalBuffer(model, sfreq, keyboard.span or model.design.window or (0.0, model.design.length))
        self._loop.attach(self.buffer, self.buffer.window, model.check_unit)
        self._loop.warm_up(self.buffer.window)

    @property
    def probabilities(self) -> dict[str | None, float]:
        """In the latest attempt, the present probability of each key, and under None that of no key."""
        return dict(zip([*self._keys, None], self._loop.probabilities().tolist(), strict=True))

    def mark(self, time: float, code: str | int) -> list[Selection]:
        """Tell of a marker, on the clock of ``times``. Returns the selections now due."""
        if not self._loop.knows(text := marker_text(code)):
            return []
        self.buffer.mark(time, text)
        return self._due()

    def push(self, chunk: Any, times: Any = None, *, gaps: Sequence[int] | None = None) -> list[Selection]:
        """As ``Stream.push``, but returns the selections now due."""
        self.buffer.push(chunk, times, gaps)
        return self._due()

    def finish(self) -> list[Selection]:
        """End the attempt that is still open, as when a recording ends."""
        self.buffer.flush()
        return self._due() + self._loop.finish()

    def decoder(self) -> "Decoder":
        """A new decoder that selects with what this one has learnt from the attempts that are over."""
        from nasion.decoder.decoder import Decoder

        selecting = replace(selecting_parts(self._model)[1], calibration=self._loop.calibration())
        return Decoder(replace(self._model, selecting=selecting))

    def _due(self) -> list[Selection]:
        for sample, code in self.buffer.placed_markers():
            self._loop.mark(sample, code)
        return self._loop.advance()


def selecting_parts(model: Model) -> tuple[Keyboard, Selecting]:
    if model.design.keyboard is None or model.selecting is None:
        tables = "[keys] and [cues]" if model.design.paradigm == "erp" else "a [selection] table"
        raise InputError(f"This decoder cannot select: its study had no keys. Give the study {tables}, and train anew.")
    return model.design.keyboard, model.selecting


def check_selects(model: Model) -> None:
    """A ValueError unless a restored model can gather evidence, which is tried on noise."""
    keyboard, selecting = selecting_parts(model)
    longest = keyboard.span[1] - keyboard.span[0] if keyboard.span else 0.0
    if bool(keyboard.span) == bool(keyboard.flashes) or (keyboard.span and longest < model.design.length - 1e-9):
        raise ValueError("its keys need either flashes or a span that holds a window")
    if isinstance(grown := selecting.calibration, GrowingCalibration):
        if not ((grown.lengths > 0) & (grown.lengths <= longest + 1e-9)).all():
            raise ValueError("its windows do not fit its span")
        for method in grown.methods:
            method.check_state()
    loop = _make_loop(model, False, None)
    stage = model.design.stages(model.needs, model.method.sfreq)[1]
    try:
        loop.warm_up(stage)
    except (ArithmeticError, AssertionError, RuntimeError, InputError) as error:
        raise ValueError(f"its arrays do not give evidence: {error}") from None


def with_keyboard(model: Model, keys: Mapping[str, Any], cues: Mapping[str, Any]) -> Model:
    """What a speller has learnt is about flashes, and so holds for any keys that they light."""
    settings = parse_settings({"paradigm": model.design.paradigm, "keys": keys, "cues": cues})
    keyboard = replace(selecting_parts(model)[0], keys=settings.keys, cues=settings.cues)
    classes = dict.fromkeys((NONTARGET, TARGET), keyboard.flashes)
    return replace(model, design=replace(model.design, classes=classes, keyboard=keyboard))


def select_in_recording(model: Model, recording: Recording, learn: bool, sure: float | None) -> list[Selection]:
    """What a ``Selector`` would have selected. The recording's rows are the model's inputs."""
    keyboard, loop = selecting_parts(model)[0], _make_loop(model, learn, sure)
    events = named_events(recording, keyboard)
    if not any(event_key(code) in keyboard.cue_of for _, code in events):
        cues = listing((code for codes in keyboard.cues.values() for code in codes), 4, last="or")
        have = listing(dict.fromkeys(code for _, code in events))
        raise InputError(f"{recording.name}: has no cue, such as {cues}, to start an attempt. Its events are: {have}.")
    for notice in check_attempts(recording, keyboard, labelled=False):
        warn(notice.code, notice.message)
    design = replace(model.design, reject=model.design_for(None).reject)
    loop.attach(filter_recording(recording, design, model.needs), model.stages(recording.sfreq)[1], model.check_unit)
    selections = []
    for sample, code in events:
        loop.mark(sample, code)
        if recording.tmin is not None:  # a trial that is already cut ends by itself, wherever the next event lies
            selections += loop.advance()
    return selections + loop.finish()


def _make_loop(model: Model, learn: bool, sure: float | None) -> AttemptLoop:
    keyboard, selecting = selecting_parts(model)
    if learn:
        check_learning(model.design.paradigm)
    return AttemptLoop(model.design, model.method, selecting.calibration, selecting.rule(keyboard, sure), learn=learn)
