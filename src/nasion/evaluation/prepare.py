"""Reads and filters each recording once, and leaves its windows on disk for the jobs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from nasion import files
from nasion.dsp.resampling import n_samples
from nasion.evaluation.attempts import StoredSignal
from nasion.evaluation.checks.artifacts import Activity, activity
from nasion.evaluation.checks.duplicates import Landmarks, landmarks, window_keys
from nasion.evaluation.checks.flicker import flicker_power
from nasion.io.reading import files_of
from nasion.io.recording import Recording
from nasion.jobs.store import save_parts
from nasion.selection.signal import filter_recording
from nasion.stages.needs import Needs
from nasion.study.attempts import Attempt, find_attempts
from nasion.study.design import Design
from nasion.study.settings import Settings
from nasion.study.sources import Source
from nasion.study.summary import RecordingSummary, summarize_recording
from nasion.study.windows import cut_in_parts


@dataclass(frozen=True)
class ReadJob:
    source: Source
    settings: Settings
    design: Design
    needs: list[Needs]
    folder: Path


@dataclass(frozen=True)
class PreparedRecording:
    summary: RecordingSummary
    paths: dict[Needs, Path]
    hashes: dict[str, str]
    landmarks: Landmarks  # this and the rest are for the checks
    window_keys: np.ndarray
    activity: Activity
    flicker: np.ndarray
    attempts: list[Attempt]  # this and the signals only where the study selects
    signals: dict[Needs, StoredSignal]


def prepare(job: ReadJob, recording: Recording | None = None) -> PreparedRecording:
    source, design = job.source, job.design
    recording = recording or source.read(job.settings.read)
    summary = summarize_recording(source, recording, design, job.settings)
    signal = design.signal(recording)
    marks = landmarks(signal, recording.sfreq, recording.breaks)
    keys = window_keys(signal, summary.windows.starts, n_samples(design.length, recording.sfreq))
    del signal  # it may be a copy
    signs = activity(recording, design, summary.windows)
    paths, flicker = {}, np.zeros(0)
    for needs in job.needs:
        shape = (len(summary.windows.starts), len(design.channels), design.stages(needs, recording.sfreq)[1].n_times)
        windows = cut_in_parts(recording, design, needs, summary.windows)
        paths[needs] = save_parts(job.folder, windows, shape, np.dtype(np.float32))
        if job.settings.frequencies and len(paths) == 1:
            flicker = flicker_power(np.load(paths[needs]), design.rate_for(needs), job.settings.frequencies)
    parts = files_of(source.path, source.options(job.settings.read)) if source.path else []
    hashes = {Path(source.name).with_name(path.name).as_posix(): files.sha256(path) for path in parts}
    attempts, signals = [], {}
    if design.keyboard:
        attempts = find_attempts(recording, design.keyboard)
        signals = {own: StoredSignal.save(filter_recording(recording, design, own), job.folder) for own in job.needs}
    return PreparedRecording(summary, paths, hashes, marks, keys, signs, flicker, attempts, signals)


def window_table(sources: list[Source], summaries: list[RecordingSummary], design: Design) -> pd.DataFrame:
    """A row per window, as ``splits.folds`` describes it, and ``row``: its place in its source's file of windows."""
    parts, n_trials = [], 0
    for number, (source, summary) in enumerate(zip(sources, summaries, strict=True)):
        windows = summary.windows
        lasts = n_samples(design.length, summary.sfreq) / summary.sfreq
        owner = {"source": number, "subject": source.subject, "session": source.session, "run": source.run}
        own = {"row": np.arange(len(windows.starts)), "trial": n_trials + windows.trials, "label": windows.labels}
        if windows.attempts is not None:
            own["attempt"] = (number << 32) + windows.attempts
        parts.append(pd.DataFrame(owner | own | {"onset": windows.onsets, "end": windows.onsets + lasts}))
        n_trials += int(windows.trials.max(initial=-1)) + 1
    return pd.concat([part for part in parts if len(part)], ignore_index=True)
