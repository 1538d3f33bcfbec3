"""A study's settings made definite by its first recording: all that is needed to cut any recording alike."""

from dataclasses import dataclass, replace

import numpy as np

from nasion.dsp.resampling import n_samples
from nasion.errors import InputError, listing
from nasion.io.events import event_key
from nasion.io.recording import Recording
from nasion.paradigms import PARADIGMS
from nasion.stages.needs import Needs
from nasion.stages.stream import Derivation, StreamStage, derive, inputs_of, match
from nasion.stages.window import WindowStage
from nasion.study.keyboard import NONTARGET, TARGET, Keyboard, make_keyboard
from nasion.study.settings import Settings

_MAINS = (50.0, 60.0)
_FEATURE_BANDS = 5
_REJECTION = Needs(band=(0.5, None), highpass_order=2)


@dataclass(frozen=True)
class Design:
    paradigm: str
    classes: dict[str, list[str]]  # each class's event codes
    channels: list[str]
    derivations: list[Derivation]
    sfreq: float
    window: tuple[float, float] | None  # None: as long as the event or the file lasts
    length: float
    step: float
    notches: list[float]
    reject: float = 0.0  # microvolts beyond which a window gets no decision; 0: no limit
    features: bool = False
    keyboard: Keyboard | None = None  # where the study selects

    @property
    def inputs(self) -> list[str]:
        return inputs_of(self.derivations)

    def class_of(self) -> dict[str, int]:
        """The class's number for each ``event_key``."""
        return {event_key(code): number for number, codes in enumerate(self.classes.values()) for code in codes}

    def rate_for(self, needs: Needs) -> float:
        return min(needs.sfreq or self.sfreq, self.sfreq)

    def stages(self, needs: Needs, source_sfreq: float) -> tuple[StreamStage, WindowStage]:
        return (
            StreamStage(self.derivations, source_sfreq, needs, self.notches),
            WindowStage(self.length, needs, source_sfreq, self.rate_for(needs)),
        )

    def rejection_stage(self, source_sfreq: float) -> StreamStage:
        """Gives the signal that is held against ``reject``."""
        return StreamStage(self.derivations, source_sfreq, _REJECTION, self.notches)

    def signal(self, recording: Recording, cure: str = "Set `channels` to those that every file has.") -> np.ndarray:
        """The recording's rows for ``inputs``."""
        recording.admit(self.inputs)
        rows = match(self.inputs, recording.channels, recording.name, cure)
        return recording.data if rows == list(range(len(recording.channels))) else recording.data[rows]


def make_design(settings: Settings, first: Recording, labelled: bool) -> Design:
    """``labelled`` says that file names, and not events, give the classes."""
    paradigm = PARADIGMS[settings.paradigm]
    first.admit(settings.channels or ())
    derivations = [derive(name, first.channels) for name in settings.channels or first.channels]
    channels = ["-".join(names) for names in derivations]
    if twice := sorted({name for name in channels if channels.count(name) > 1}):
        raise InputError(f"channels has {listing(twice)} twice. Name each once.")
    window = settings.window or (None if labelled and first.tmin is None else paradigm.window)
    if window and not settings.window and first.tmin is not None:  # the default must fit trials that are already cut
        start, stop = max(window[0], first.tmin), min(window[1], first.tmin + int(first.edges[1]) / first.sfreq)
        window = (start, stop) if start < stop else window
    span = window[1] - window[0] if window else None
    if window and not settings.window and settings.length and span and settings.length > span:
        window = (window[0], window[0] + settings.length)
    # A window that the study gives is one window, but in paradigms of lasting states.
    whole = span if paradigm.window else None
    length = settings.length or whole or min(paradigm.length or 0.8, span or np.inf)
    if first.features and not settings.length:
        length = max(length, _FEATURE_BANDS / first.sfreq)
    step = settings.step or (length if settings.length or not paradigm.step else min(paradigm.step, length))
    stimuli = settings.frequencies.values()
    if settings.line is None:
        notches = [hz for hz in _MAINS if all(abs(hz - stimulus) > 1 for stimulus in stimuli)]
    else:
        notches = [settings.line] if settings.line else []
    reject = settings.reject or 0.0
    keyboard = make_keyboard(settings, window, length)
    if keyboard and (labelled or first.features):
        raise InputError("an attempt starts at an event, so a study that selects cannot use {label} or features.")
    # Any flash can be of either class; its attempt's cue says which.
    classes = dict.fromkeys((NONTARGET, TARGET), keyboard.flashes) if keyboard and settings.keys else settings.classes
    design = Design(
        settings.paradigm, classes, channels, derivations, first.sfreq, window, length, step, notches, reject
    )
    design = replace(design, keyboard=keyboard)
    if first.features:
        return _for_features(design)
    if n_samples(length, first.sfreq) < 8 or step * first.sfreq < 1:
        raise InputError(f"windows of {length:g} s every {step:g} s are too short at {first.sfreq:g} Hz. Use seconds.")
    if too_fast := [name for name, hz in settings.frequencies.items() if hz >= first.sfreq / 2]:
        raise InputError(f"{listing(too_fast)} flickers faster than {first.sfreq:g} Hz can hold. Check [frequencies].")
    return design


def _for_features(design: Design) -> Design:
    unit = _FEATURE_BANDS / design.sfreq
    times = np.array([design.length, design.step, *(design.window or ())]) / unit
    if design.paradigm != "emotion" or not np.allclose(times, np.rint(times)):
        raise InputError(f'supplied features need paradigm = "emotion", and times in whole steps of {unit:g} s.')
    return replace(design, notches=[], reject=0.0, features=True)
