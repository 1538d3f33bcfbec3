"""Reads and filters each recording once, and leaves its windows on disk for the jobs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from nasion import files
from nasion.dsp.resampling import n_samples
from nasion.evaluation.checks.artifacts import Activity, activity
from nasion.evaluation.checks.duplicates import Landmarks, landmarks, window_keys
from nasion.evaluation.checks.flicker import flicker_power
from nasion.evaluation.jobs import Rows
from nasion.evaluation.store import save_windows
from nasion.io.reading import files_of
from nasion.io.recording import Recording
from nasion.stages.needs import Needs
from nasion.study.design import Design
from nasion.study.settings import Settings
from nasion.study.sources import Source
from nasion.study.summary import RecordingSummary, summarize_recording
from nasion.study.windows import cut_windows


@dataclass(frozen=True)
class Order:
    source: Source
    settings: Settings
    design: Design
    needs: list[Needs]
    folder: Path


@dataclass(frozen=True)
class Prepared:
    summary: RecordingSummary
    paths: dict[Needs, Path]
    hashes: dict[str, str]
    landmarks: Landmarks  # this and the rest are for the checks
    window_keys: np.ndarray
    activity: Activity
    flicker: np.ndarray


def prepare(order: Order, recording: Recording | None = None) -> Prepared:
    source, design = order.source, order.design
    recording = recording or source.read(order.settings.read)
    found = summarize_recording(source, recording, design, order.settings)
    signal = design.signal(recording)
    marks = landmarks(signal, recording.sfreq, recording.breaks)
    keys = window_keys(signal, found.windows.starts, n_samples(design.length, recording.sfreq))
    del signal  # it may be a copy
    signs = activity(recording, design, found.windows)
    paths, flicker = {}, np.zeros(0)
    for needs in order.needs:
        paths[needs] = save_windows(order.folder, X := cut_windows(recording, design, needs, found.windows))
        if order.settings.frequencies and len(paths) == 1:
            flicker = flicker_power(X, design.rate_for(needs), order.settings.frequencies)
        del X
    parts = files_of(source.path, source.options(order.settings.read)) if source.path else []
    hashes = {Path(source.name).with_name(path.name).as_posix(): files.sha256(path) for path in parts}
    return Prepared(found, paths, hashes, marks, keys, signs, flicker)


def window_table(sources: list[Source], summaries: list[RecordingSummary], design: Design) -> pd.DataFrame:
    """A row per window, as ``splits`` describes it, and ``row``: its place in its source's file of windows."""
    parts, n_trials = [], 0
    for number, (source, found) in enumerate(zip(sources, summaries, strict=True)):
        windows = found.windows
        lasts = n_samples(design.length, found.sfreq) / found.sfreq
        owner = {"source": number, "subject": source.subject, "session": source.session, "run": source.run}
        own = {"row": np.arange(len(windows.starts)), "trial": n_trials + windows.trials, "label": windows.labels}
        parts.append(pd.DataFrame(owner | own | {"onset": windows.onsets, "end": windows.onsets + lasts}))
        n_trials += int(windows.trials.max(initial=-1)) + 1
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def rows_on_disk(table: pd.DataFrame, prepared: list[Prepared], needs: Needs, rows: np.ndarray) -> Rows:
    """Rows of the table, in rising order. Inner splits keep subjects whole where there are several, else trials."""
    source, place = table["source"].to_numpy()[rows], table["row"].to_numpy()[rows].astype(np.int32)
    numbers, firsts, of_row = np.unique(source, return_index=True, return_inverse=True)
    pieces = zip(numbers.tolist(), np.split(place, firsts[1:]), strict=True)
    subjects = np.unique([prepared[number].summary.subject for number in numbers], return_inverse=True)[1]
    groups = subjects[of_row] if subjects.any() else table["trial"].to_numpy()[rows]
    labels = table["label"].to_numpy()[rows].astype(np.int16)
    return Rows([(prepared[number].paths[needs], own) for number, own in pieces], labels, groups.astype(np.int32))
