"""Fits one method on all that a study selects."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nasion.decoder.model import Model
from nasion.decoder.spec import MethodSpec, make_spec, narrowed_bands, requested_methods
from nasion.decoder.untrained import untrained_model
from nasion.errors import InputError, Notice, listing
from nasion.io.options import ReadOptions
from nasion.io.quality import typical_amplitude
from nasion.io.reading import sniff
from nasion.io.recording import Recording
from nasion.selection.held_out import RecordedAttempt
from nasion.selection.selecting import fit_selecting
from nasion.selection.signal import filter_recording
from nasion.stages.needs import Needs
from nasion.study.attempts import find_attempts
from nasion.study.design import Design
from nasion.study.settings import Settings
from nasion.study.sources import Source
from nasion.study.study import Study, prefix_errors
from nasion.study.summary import RecordingSummary, check_recordings, open_study, summarize_recording
from nasion.study.windows import cut_windows, trial_events


@dataclass(frozen=True)
class _Gathered:
    """All of a study's windows."""

    X: np.ndarray
    y: np.ndarray
    groups: np.ndarray  # subjects where there are several, else trials
    summaries: list[RecordingSummary]
    shortest: float  # seconds of the shortest event that gave a window
    silent: list[str]
    attempts: list[RecordedAttempt]  # where the study selects

    @property
    def n_subjects(self) -> int:
        return len({found.subject for found in self.summaries if len(found.windows.starts)})


def train_model(study: Study, method: Any = None, base: Model | None = None) -> tuple[Model, list[Notice]]:
    """A new model, or ``base`` adapted to the study's person."""
    settings = study.settings
    if not study.sources and not base:
        with prefix_errors(study.name):
            return untrained_model(settings, method), []
    sources, first, design = open_study(study)
    with prefix_errors(study.name):
        if design.features:
            raise InputError("supplied features make no decoder: their smoothing looks ahead. Use the signal files.")
        if base:
            design, notices = _inherited(base, design, method, given_window=bool(settings.window or settings.length))
            spec = MethodSpec(base.name, base.method, base.needs, "")
            settings = settings.model_copy(update={"channels": design.channels})
        else:
            wanted = requested_methods(settings, settings.methods[:1] if method is None else method)
            if len(wanted) > 1:
                raise InputError(f"a decoder has one method, not {listing(wanted)}. Name one.")
            spec, notices = make_spec(*wanted.popitem(), settings, design), []
    gathered = _gather(sources, first, design, settings, spec.needs)
    notices += check_recordings(study.name, design, gathered.summaries)
    notices += narrowed_bands([spec], design, min(found.sfreq for found in gathered.summaries))
    if gathered.n_subjects > 1:
        message = f"One decoder is fitted on all {gathered.n_subjects} subjects. For one person's, set `subjects`."
        notices.append(Notice("several-subjects", message))
    learn = spec.method.adapt if base else copy.copy(spec.method).fit
    with prefix_errors(f"{study.name}: {spec.name}"):
        fitted = learn(gathered.X, gathered.y, gathered.groups)
        selecting, earlier = None, base.selecting if base else None
        if design.keyboard:
            selecting = fit_selecting(gathered.attempts, design, spec.needs, spec.method, fitted, earlier)
    locked = design.paradigm == "erp" or fitted.locked()
    # A live marker has no duration, so the shortest in training stands for all. Whole files have no markers.
    window = None if sources[0].label is not None and not locked else design.window or (0.0, gathered.shortest)
    model = Model(
        name=spec.name,
        design=replace(design, window=window),
        needs=spec.needs,
        method=fitted,
        sfreq=first.sfreq,
        locked=locked,
        silent=gathered.silent,
        amplitude=typical_amplitude(design.signal(first), first.sfreq),
        n_windows=len(gathered.y),
        n_subjects=gathered.n_subjects,
        rejects=bool(design.reject) and not first.has("implausible-unit"),
        precut=first.tmin is not None,
        family=sniff(sources[0].path) if sources[0].path else "",
        read=settings.read if sources[0].path else ReadOptions(),
        selecting=selecting,
    )
    return model, notices


def _gather(sources: list[Source], first: Recording, design: Design, settings: Settings, needs: Needs) -> _Gathered:
    summaries, parts, durations, flat = [], [], [], np.ones(len(design.inputs), bool)
    attempts = []
    for source in sources:
        recording = first if source is sources[0] else source.read(settings.read)
        summaries.append(summarize_recording(source, recording, replace(design, sfreq=first.sfreq), settings))
        parts.append(cut_windows(recording, design, needs, summaries[-1].windows))
        durations += [event.duration for event, _ in trial_events(recording, design, source.label)]
        if design.keyboard:
            filtered = filter_recording(recording, design, needs)
            attempts += [
                RecordedAttempt(own, filtered, source.subject) for own in find_attempts(recording, design.keyboard)
            ]
        signal = design.signal(recording)
        flat &= np.fmax.reduce(signal, axis=1) == np.fmin.reduce(signal, axis=1)
    subjects = np.repeat([found.subject for found in summaries], [len(part) for part in parts])
    trials = np.concatenate([(number << 32) + found.windows.trials for number, found in enumerate(summaries)])
    return _Gathered(
        X=np.concatenate(parts),
        y=np.array(list(design.classes))[np.concatenate([found.windows.labels for found in summaries])],
        groups=np.unique(subjects if len(set(subjects)) > 1 else trials, return_inverse=True)[1],
        summaries=summaries,
        shortest=min((lasts for lasts in durations if lasts >= design.length), default=design.length),
        silent=[name for name, still in zip(design.inputs, flat, strict=True) if still],
        attempts=attempts,
    )


def _inherited(base: Model, own: Design, method: Any, given_window: bool) -> tuple[Design, list[Notice]]:
    """The base's channels, filters and window, with the study's event codes."""
    design = base.design
    if method not in (None, base.name):
        raise InputError(f"the decoder to start from is {base.name}, not {method}. Leave out --method.")
    if own.paradigm != design.paradigm or own.classes.keys() != design.classes.keys():
        raise InputError(
            f"is {own.paradigm} with {listing(own.classes)}, but the decoder to start from is "
            f"{design.paradigm} with {listing(design.classes)}. Give the classes the decoder's names."
        )
    same_length = abs(own.length - design.length) < 1e-9
    window = own.window if same_length and not base.locked and (given_window or not own.window) else design.window
    notices: list[Notice] = []
    if given_window and (not same_length or window != own.window):
        notices.append(Notice("inherited-window", f"The window stays the decoder's own, of {design.length:g} s."))
    classes = {name: own.classes[name] for name in design.classes}
    design = replace(design, keyboard=own.keyboard)
    return replace(
        design, classes=classes, window=window, reject=own.reject, step=own.step if same_length else design.step
    ), notices
