"""A study's windows as MNE Epochs."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from nasion.dsp.filters import highest_frequency
from nasion.errors import InputError, Notice
from nasion.stages.needs import Needs
from nasion.study.study import Study
from nasion.study.summary import check_recordings, open_study, summarize_recording
from nasion.study.windows import cut_windows

_PAUSE = 10.0  # seconds that are put between recordings on the events' common clock


def study_epochs(study: Study) -> tuple[Any, list[Notice]]:
    """The windows that a user's own classifier would get, but in volts; and the warnings about them."""
    settings = study.settings
    sources, recording, design = open_study(study)
    if design.features:
        raise InputError(f"{study.name}: holds supplied features, and Epochs hold signals. Read the signal files.")
    needs = Needs(band=(settings.band[0] or None, settings.band[1])) if settings.band else Needs()
    parts, tables, summaries, times = [], [], [], []
    n_trials, elapsed = 0, _PAUSE
    for number, source in enumerate(sources):
        recording = source.read(settings.read) if number else recording
        summaries.append(summarize_recording(source, recording, design, settings))
        windows = summaries[-1].windows
        if len(windows.starts):
            parts.append(cut_windows(recording, design, needs, windows))
            owner = {"subject": source.subject, "session": source.session, "run": source.run}
            own = {"trial": n_trials + windows.trials, "file": source.name, "onset": windows.onsets}
            tables.append(pd.DataFrame(owner | own))
            times.append(elapsed + windows.onsets - windows.onsets.min())
            n_trials, elapsed = n_trials + windows.trials.max() + 1, times[-1].max() + design.length + _PAUSE
    notices = check_recordings(study.name, design, summaries)

    X = np.concatenate(parts, dtype=np.float64)
    X *= 1e-6
    # The events keep their spacing, so that it still shows which windows overlap.
    samples = np.rint(np.concatenate(times) * design.sfreq).astype(int)
    if (np.diff(samples) <= 0).any():
        samples = X.shape[-1] * np.arange(len(X))
    labels = np.concatenate([summary.windows.labels for summary in summaries])
    events = np.column_stack([samples, np.zeros_like(samples), labels + 1])
    event_id = {name: label for label, name in enumerate(design.classes, 1)}

    low, high = needs.band[0] or 0.0, min(needs.band[1] or np.inf, highest_frequency(design.sfreq))
    info = mne.Info(mne.create_info(design.channels, design.sfreq, "eeg"), highpass=low, lowpass=high)
    info.set_montage("spherical_1005", on_missing="ignore", verbose="error")
    tmin, metadata = design.window[0] if design.window else 0.0, pd.concat(tables, ignore_index=True)
    return mne.EpochsArray(X, info, events, tmin, event_id, metadata=metadata, verbose="error"), notices
