"""Simulated recordings, in memory or as ordinary files with a study.toml."""

import string
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import mne
import numpy as np

from nasion import files
from nasion.simulate.attempts import NO_KEY, simulate_speller, speller_tables
from nasion.simulate.head import background, make_head
from nasion.simulate.tasks import TASKS
from nasion.study.drafting import toml
from nasion.study.study import SIMULATED

_MARGIN = 2.0  # seconds before the first trial and after the last


def simulate(
    paradigm: str,
    subject: int = 1,
    run: int = 1,
    *,
    seed: int = 0,
    sfreq: float = 256.0,
    channels: Sequence[str] | None = None,
    strength: float = 1.0,
    **changes: Any,
) -> Any:
    """One run as an MNE Raw, with classes as annotations. ``changes`` are to the paradigm's ``Task``."""
    task = replace(TASKS[paradigm], **changes)
    names = list(channels or task.channels.split())
    head = make_head(names, sfreq, np.random.default_rng([seed, subject]))
    rng = np.random.default_rng([seed, subject, run, 1])
    edges = np.cumsum(list(task.classes.values())) / sum(task.classes.values())
    order = rng.permutation(np.searchsorted(edges, (np.arange(task.n_trials) + 0.5) / task.n_trials))
    labels = np.array(list(task.classes))[order].tolist()
    starts = np.rint((_MARGIN + task.every * np.arange(task.n_trials)) * sfreq).astype(int)
    signal = background(head, round((2 * _MARGIN + task.every * task.n_trials) * sfreq), rng)
    trials = list(zip(starts.tolist(), labels, strict=True))
    task.plant(signal, replace(head, gain=head.gain * strength), trials, round(task.lasts * sfreq), rng)
    signal *= 1e-6
    raw = mne.io.RawArray(signal, mne.create_info(names, sfreq, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(starts / sfreq, task.lasts, labels))


def study_keys(paradigm: str) -> dict[str, Any]:
    task = TASKS[paradigm]
    return {"paradigm": paradigm, **task.study, "classes": {name: name for name in task.classes}}


def write_study(folder: Path, paradigm: str, n_subjects: int = 3, n_runs: int = 3, **settings: Any) -> Path:
    """Write FIF files and their study.toml, and return its path. ``settings`` go to ``simulate``."""
    owners = product(range(1, n_subjects + 1), range(1, n_runs + 1))
    raws = ((subject, run, simulate(paradigm, subject, run, **settings)) for subject, run in owners)
    return _write(folder, raws, study_keys(paradigm))


def write_speller_study(folder: Path, word: str) -> Path:
    """As ``write_study``, for a person who copies some letters, and in a second run ``word``. They also look away."""
    keys = [*string.ascii_uppercase, *string.digits]
    goals = {1: [*"QUICK", NO_KEY, *"FOX"], 2: [*word, NO_KEY, NO_KEY]}
    raws = ((1, run, simulate_speller(keys, own, 1, run, n_flashes=84, strength=1.6)) for run, own in goals.items())
    return _write(folder, raws, speller_tables(keys))


def _write(folder: Path, raws: Iterable[tuple[int, int, Any]], keys: dict[str, Any]) -> Path:
    files.writable_folder(folder)
    for subject, run, raw in raws:
        path = folder / f"simulated{subject}_run{run}_raw.fif"
        try:
            raw.save(path, overwrite=True, verbose="error")
        except OSError as error:
            raise files.cannot_write(path, error) from error
    keys = {"files": "simulated{subject}_run{run}_raw.fif"} | keys
    files.write(folder / "study.toml", toml.document([SIMULATED], keys))
    return folder / "study.toml"
