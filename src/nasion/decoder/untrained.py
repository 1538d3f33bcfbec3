"""An SSVEP decoder from the flickers' frequencies alone, with no recording."""

from typing import Any

import numpy as np

from nasion.decoder.model import Model
from nasion.decoder.spec import make_spec, requested_methods
from nasion.errors import InputError, listing
from nasion.io.options import ReadOptions
from nasion.io.recording import Recording
from nasion.methods.state import restore
from nasion.selection.selecting import untrained_selecting
from nasion.study.design import make_design
from nasion.study.settings import SelectionSettings, Settings

_RATE = 256.0  # where the study gives none; a stream of any other is converted
_SPAN = (0.14, 5.14)
# Logits for each unit of a method's score in a window of 1 s: about what training on real recordings finds.
_FACTORS = {"fbcca": 10.0, "cca": 20.0}
_MICROVOLTS = 10.0  # a usual amplitude, against which the unit is checked


def untrained_model(settings: Settings, method: Any) -> Model:
    wanted = list(requested_methods(settings, settings.methods[:1] if method is None else method).values())
    name = "fbcca" if wanted == ["auto"] else wanted[0]
    if len(wanted) > 1 or not isinstance(name, str) or name not in _FACTORS:
        raise InputError("without recordings, the method is auto, fbcca or cca. Others need `files` to train on.")
    if unlit := [name for name in settings.classes if name not in settings.frequencies]:
        raise InputError(f"{listing(unlit)} has no frequency, and needs recordings. Put what is no key under [cues].")
    table = settings.selection or SelectionSettings()
    settings = settings.model_copy(update={"selection": table.model_copy(update={"span": table.span or _SPAN})})
    sfreq = settings.read.sfreq or _RATE
    if isinstance(sfreq, str):
        raise InputError(f'sfreq = "{sfreq}" names a variable, and there is no file. Give the rate in Hz.')
    design = make_design(settings, Recording("", np.zeros((0, 0)), sfreq, []), labelled=False)
    assert design.keyboard
    spec = make_spec(name, name, settings, design)
    classes = sorted(design.classes)
    arrays = {
        "shape": np.array([len(design.channels), design.stages(spec.needs, sfreq)[1].n_times]),
        "scale": np.array(_MICROVOLTS),
        "shares": np.full(len(classes), 1 / len(classes)),
        "state.hertz": np.array([settings.frequencies[own] for own in classes]),
        "state.factor": np.array([_FACTORS[name] * design.length]),
        "state.bias": np.zeros(len(classes)),
    }
    fitted = restore(spec.method, classes, arrays)
    return Model(
        name=name,
        design=design,
        needs=spec.needs,
        method=fitted,
        sfreq=sfreq,
        locked=False,
        silent=[],
        amplitude=0.0,
        n_windows=0,
        n_subjects=0,
        precut=False,
        family="",
        read=ReadOptions(),
        rejects=bool(design.reject),
        selecting=untrained_selecting(design.keyboard, fitted),
    )
