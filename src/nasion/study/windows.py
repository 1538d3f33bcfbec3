"""Where a recording's windows lie, and their samples. Every method is scored on the same windows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from nasion.dsp.resampling import n_samples, n_samples_each
from nasion.io.events import Event, event_key
from nasion.io.recording import Recording
from nasion.stages.blocks import filtered_blocks
from nasion.stages.needs import Needs
from nasion.stages.window import offsets
from nasion.study.attempts import find_attempts, lit_keys
from nasion.study.design import Design
from nasion.study.keyboard import Keyboard

REASONS = {
    "edge": "run off an end of their file or trial",
    "gap": "span a gap",
    "marked": "lie in a stretch annotated as bad",
    "amplitude": "exceed the rejection limit",
    "conflict": "belong to two classes at once",
    "short": "belong to an event shorter than a window",
    "uncued": "come before the first cue",
}


@dataclass(frozen=True)
class Windows:
    """One recording's windows, in time order; each array is (n_windows,)."""

    starts: np.ndarray  # samples
    floors: np.ndarray  # where each one's unbroken stretch begins
    labels: np.ndarray  # numbers of classes; -1 where none is known
    trials: np.ndarray
    onsets: np.ndarray  # seconds
    dropped: dict[str, int]  # by key of REASONS
    undecided: np.ndarray  # the labels of those that were dropped for a fault of the signal
    attempts: np.ndarray | None = None  # each one's place among the recording's attempts, where the study selects


def trial_events(recording: Recording, design: Design, label: str | None = None) -> list[tuple[Event, int]]:
    """The events that start a trial, each with its class. ``label`` is the code of a whole file."""
    if design.keyboard and design.keyboard.flashes:
        return _cued_flashes(recording, design.keyboard)
    class_of = design.class_of()
    if label is not None:
        whole = [Event(0, label, recording.n_samples / recording.sfreq)]
        number = class_of.get(event_key(label))
        return [] if number is None else [(e, number) for e in (whole if recording.tmin is None else recording.events)]
    events = sorted({*recording.events, *recording.events_on_request(class_of)})
    known = {
        code: class_of.get(event_key(code), class_of.get(recording.aliases.get(code, "")))
        for code in {event.code for event in events}
    }
    return [(event, number) for event in events if (number := known[event.code]) is not None]


def distinct_events(recording: Recording, design: Design, label: str | None = None) -> list[tuple[Event, int]]:
    """``trial_events``, with one for each sample and class. ``Windows.trials`` are places in this list."""
    distinct = {(event.sample, number): event for event, number in trial_events(recording, design, label)}
    return [(event, number) for (_, number), event in distinct.items()]


def _cued_flashes(recording: Recording, keyboard: Keyboard) -> list[tuple[Event, int]]:
    """The flashes of all attempts: of class 1 where they light the key that was asked for, else of class 0."""
    events = []
    for attempt in find_attempts(recording, keyboard):
        goal = keyboard.goal(attempt.cue)
        for sample, lit in lit_keys(attempt, keyboard).items():
            events.append((Event(sample, "flash"), int(goal < len(lit) and lit[goal])))
    return events


def event_windows(recording: Recording, design: Design, label: str | None = None, *, skip_bad: bool = False) -> Windows:
    """The windows at a recording's events; with ``skip_bad``, not those that it annotates as bad, as in a study."""
    sfreq = recording.sfreq
    events = distinct_events(recording, design, label)
    shared = Counter(event.sample for event, _ in events)
    rows, dropped = [], Counter[str]()
    for trial, (event, number) in enumerate(events):
        shifts = offsets(design.window or (0.0, event.duration), design.length, design.step)
        if not len(shifts):
            dropped["short"] += 1
        elif shared[event.sample] > 1:
            dropped["conflict"] += len(shifts)
        else:
            # A cut trial's event can lie before its first sample; its stretch is where the trial starts.
            anchor = event.sample + (0 if recording.tmin is None else round(recording.tmin * sfreq))
            rows += [(event.sample + n_samples(shift, sfreq), anchor, number, trial) for shift in shifts.tolist()]
    starts, anchors, labels, trials = np.array(sorted(rows), dtype=int).reshape(-1, 4).T
    # A window locked to an event must not lie beyond a gap from it, where its time would be wrong.
    anchors = anchors if recording.tmin is not None or (design.window and label is None) else starts
    windows = _usable(recording, design, starts, anchors, labels, trials, dropped, skip_bad)
    samples = np.array([event.sample for event, _ in events], dtype=int)
    return _in_attempts(windows, samples, recording, design.keyboard) if design.keyboard else windows


def _in_attempts(windows: Windows, samples: np.ndarray, recording: Recording, keyboard: Keyboard) -> Windows:
    """The windows with their attempts. ``samples`` are those of the trials' events."""
    cues = [attempt.start for attempt in find_attempts(recording, keyboard)]
    first = cues[0] if cues else recording.n_samples
    uncued = sum(event.sample < first and event_key(event.code) in keyboard.flash_of for event in recording.events)
    return replace(
        windows,
        attempts=np.searchsorted(cues, samples[windows.trials], side="right") - 1,
        dropped=windows.dropped | ({"uncued": uncued} if uncued else {}),
    )


def sliding_windows(recording: Recording, design: Design, every: float) -> Windows:
    size = n_samples(design.length, recording.sfreq)
    edges = recording.edges if recording.tmin is not None else np.array([0, recording.n_samples])
    parts = []
    for first, stop in pairwise(edges):
        steps = np.arange(max(int((stop - first - size) / (every * recording.sfreq)) + 2, 0))
        starts = first + n_samples_each(steps * every, recording.sfreq)
        parts.append(starts[starts + size <= stop])
    starts = np.concatenate(parts)
    return _usable(
        recording, design, starts, starts, np.full(len(starts), -1), np.arange(len(starts)), Counter(), False
    )


def _usable(
    recording: Recording,
    design: Design,
    starts: np.ndarray,
    anchors: np.ndarray,
    labels: np.ndarray,
    trials: np.ndarray,
    dropped: Counter[str],
    skip_bad: bool,
) -> Windows:
    signal, edges = design.signal(recording), recording.edges
    stops = starts + n_samples(design.length, recording.sfreq)
    stretch = recording.stretch_of(anchors)
    outside = (starts < edges[stretch]) | (stops > edges[stretch + 1])
    missing = ~np.isfinite(signal.sum(axis=0))
    faults = {
        "edge": outside if recording.tmin is not None else (starts < 0) | (stops > recording.n_samples),
        "gap": outside | _touches(missing, starts, stops),
    }
    if skip_bad:
        faults["marked"] = _touches(_marked_bad(recording, design), starts, stops)
    if design.reject and not recording.has("implausible-unit"):
        filtered = design.rejection_stage(recording.sfreq).push(signal, recording.breaks)
        faults["amplitude"] = _touches((np.abs(filtered) > design.reject).any(axis=0), starts, stops)
    kept = np.ones(len(starts), dtype=bool)
    for reason, faulty in faults.items():
        dropped[reason] += int(np.sum(kept & faulty))
        kept &= ~faulty
    starts = starts[kept]
    restarts = np.union1d(edges[:-1], np.flatnonzero(missing) + 1)
    floors = restarts[np.searchsorted(restarts, starts, side="right") - 1]
    undecided = labels[~kept & ~faults["edge"]]
    return Windows(starts, floors, labels[kept], trials[kept], recording.seconds(starts), dict(+dropped), undecided)


def _touches(flags: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    flagged = np.flatnonzero(flags)
    return np.searchsorted(flagged, starts) < np.searchsorted(flagged, stops)


def _marked_bad(recording: Recording, design: Design) -> np.ndarray:
    flags, class_of = np.zeros(recording.n_samples, dtype=bool), design.class_of()
    for event in recording.events:
        if event.code[:3].lower() == "bad" and event_key(event.code) not in class_of:
            flags[max(event.sample, 0) : event.sample + round(event.duration * recording.sfreq) + 1] = True
    return flags


def cut_windows(recording: Recording, design: Design, needs: Needs, windows: Windows) -> np.ndarray:
    """Both stages over a whole recording: (n_windows, n_channels, n_times) in float32 microvolts."""
    n_times = design.stages(needs, recording.sfreq)[1].n_times
    X, filled = np.empty((len(windows.starts), len(design.channels), n_times), np.float32), 0
    for part in cut_in_parts(recording, design, needs, windows):
        X[filled : filled + len(part)] = part
        filled += len(part)
    return X


def cut_in_parts(recording: Recording, design: Design, needs: Needs, windows: Windows) -> Iterator[np.ndarray]:
    """As ``cut_windows``, some windows at a time."""
    stream, window = design.stages(needs, recording.sfreq)
    starts, signal = windows.starts, design.signal(recording)
    for rows, held, origin in filtered_blocks(stream, signal, recording.breaks, starts, window.past, window.size):
        yield window.cut(held, starts[rows] - origin, np.maximum(windows.floors[rows] - origin, 0))
