"""A study file for a folder."""

import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from nasion.errors import InputError, counted, listing
from nasion.io.bci2000.speller import FREE_CUE
from nasion.io.events import Event
from nasion.io.options import ReadOptions
from nasion.io.reading import read_recording
from nasion.io.recording import Recording
from nasion.paradigms import PARADIGMS
from nasion.study.drafting import toml
from nasion.study.drafting.classes import Pair, class_lines, coinciding
from nasion.study.drafting.keys import is_speller, key_lines
from nasion.study.drafting.patterns import find_patterns, is_class_like
from nasion.study.folders import describe_folder
from nasion.study.settings import parse_settings, validated
from nasion.study.sources import Source, find_files, is_bids, natural

Facts = dict[str, Any]


@dataclass
class _Contents:
    """What the draft needs of each file beyond its facts, by its name."""

    events: dict[str, list[Event]] = field(default_factory=dict)
    keys: dict[str, dict[str, list[str]]] = field(default_factory=dict)

    def add(self, recording: Recording) -> None:
        self.events[recording.name], self.keys[recording.name] = recording.events, recording.keys


def draft_study(folder: Path, paradigm: str, read: dict[str, Any], prefix: str) -> str:
    """``read`` is the study's ``[read]`` table, and ``prefix`` leads from the study file to the folder."""
    options, contents = validated(ReadOptions, read), _Contents()
    found = describe_folder(folder, options, contents.add)
    chosen, left_out = _choose(found, contents, paradigm)
    names = [facts["file"] for facts in chosen]
    events = [contents.events[name] for name in names]
    counts = Counter(event.code for own in events for event in own)
    counts = Counter({code: counts[code] for code in sorted(counts, key=natural)})
    patterns, sources = _patterns(
        folder, names, {facts["file"] for facts in found if "error" in facts}, events, paradigm
    )
    labels = Counter(source.label for source in sources if source.label and source.name in names)
    files = [prefix + pattern for pattern in patterns]
    first = chosen[0]
    stated_keys = contents.keys[names[0]]

    def recordings() -> Iterator[Recording]:
        return (read_recording(folder / name, options) for name in names)

    if labels:
        tables = class_lines(labels, "file", paradigm, {})
    elif paradigm == "erp" and (stated_keys or is_speller(counts)):
        tables = key_lines(counts, events, stated_keys, recordings)
    elif paradigm == "erp" and "StimulusType" in first["columns"]:
        tables = ["[classes]", 'nontarget = "StimulusType=0"', 'target = "StimulusType=1"']
    else:
        tables = class_lines(counts, "event", paradigm, sum(map(coinciding, events), Counter[Pair]()))
    lines = [
        f"# {counted(len(names), 'recording')}: {first['format']}, {first['sfreq']:g} Hz.",
        "# Check the pattern, and the names of the classes or keys, then run: nasion evaluate study.toml",
        f'paradigm = "{paradigm}"',
        "",
        "# Relative to this file. The fields are {subject}, {session}, {run}, {label} and *.",
        f"files = {toml.value(files[0] if len(files) == 1 else files)}",
        *map(toml.comment, [*_people([source for source in sources if source.name in names]), *left_out]),
        "",
        *_window_lines(paradigm, labelled=bool(labels), trials=bool(first["n_trials"])),
        "",
        _channels_line(chosen),
        '# split = "run"  # or session, trial, block, subject, adapt; left out: the strictest within a subject',
        "",
        *tables,
    ]
    if read:
        lines += ["", "[read]", *(f"{key} = {toml.value(value)}" for key, value in read.items())]
    return "\n".join(lines) + "\n"


def still_missing(draft: str) -> str | None:
    """Why a draft is not a study yet."""
    try:
        parse_settings(tomllib.loads(draft))
    except InputError as error:
        return str(error)
    return None


def _choose(found: list[Facts], contents: _Contents, paradigm: str) -> tuple[list[Facts], list[str]]:
    """The files of the commonest kind, and a remark on each of the others."""
    readable = [facts for facts in found if "error" not in facts]
    endings = Counter(PurePosixPath(facts["file"]).suffix.lower() for facts in readable)
    # An archive may lie beside what was unpacked from it.
    ending = max(endings, key=lambda ending: (endings[ending], ending not in (".zip", ".gz")))
    chosen = [facts for facts in readable if PurePosixPath(facts["file"]).suffix.lower() == ending]
    free = [
        facts
        for facts in chosen
        if contents.keys[facts["file"]] and [code for code in facts["events"] if code.startswith("cue/")] == [FREE_CUE]
    ]
    if paradigm == "erp" and len(free) < len(chosen):
        chosen = [facts for facts in chosen if facts not in free]
    why = {facts["file"]: ", which does not say which keys were meant" for facts in free}
    remarks = [
        facts.get("error") or f"Not included: {facts['file']}{why.get(facts['file'], '')}"
        for facts in found
        if facts not in chosen
    ]
    return chosen, remarks


def _patterns(
    folder: Path, names: list[str], unread: set[str], events: list[list[Event]], paradigm: str
) -> tuple[list[str], list[Source]]:
    """Names give the classes where events cannot, or where events do not recur and the names sound like classes."""
    if is_bids(folder):
        return ["."], find_files(["."], folder)
    few_codes = len({event.code for own in events for event in own}) < 2
    recurring = any(sum(count > 1 for count in Counter(event.code for event in own).values()) > 1 for own in events)
    if few_codes or not (recurring or paradigm == "erp"):
        patterns = find_patterns(folder, names, unread, labelled=True)
        sources = find_files(patterns, folder)
        labels = [source.label for source in sources if source.label]
        if len(set(labels)) > 1 and (few_codes or is_class_like(labels)):
            return patterns, sources
    patterns = find_patterns(folder, names, unread, labelled=False)
    return patterns, find_files(patterns, folder)


def _people(sources: list[Source]) -> list[str]:
    subjects = sorted({source.subject for source in sources}, key=natural)
    if len(subjects) > 1:
        return [f"That makes {len(subjects)} subjects: {listing(subjects, 8)}."]
    if len(sources) > 1:
        return [
            "All files are taken for one person's. If they are not, put {subject} where their names tell people apart."
        ]
    return []


def _window_lines(paradigm: str, *, labelled: bool, trials: bool) -> list[str]:
    defaults = PARADIGMS[paradigm]
    window = f"window = {list(defaults.window or (0.0, 60.0))}"
    return [
        "# Seconds from each file's start. Left out: the whole file." if labelled else "# Seconds from each event.",
        window if defaults.window and not labelled and not trials else f"# {window}",
        f"# length = {defaults.length or 0.8}  # cut the window into shorter ones, each scored alone",
    ]


def _channels_line(chosen: list[Facts]) -> str:
    """In force only where the files differ."""
    first = chosen[0]["channels"]
    shared = [name for name in first if all(name in facts["channels"] for facts in chosen)]
    line = f"channels = {toml.value(shared)}"
    return line if shared and shared != first else f"# {line}"
