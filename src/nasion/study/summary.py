"""What a study's recordings gave, and the errors and warnings that take all of them to see."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from nasion.errors import InputError, Notice, counted, listing
from nasion.io.events import event_key
from nasion.io.recording import Recording, shortened
from nasion.stages.stream import match
from nasion.study.attempts import check_attempts
from nasion.study.design import Design, make_design
from nasion.study.earlier_filter import EarlierFilter, earlier_filter
from nasion.study.keyboard import Keyboard
from nasion.study.settings import Settings
from nasion.study.sources import Source
from nasion.study.study import Study, prefix_errors
from nasion.study.windows import REASONS, Windows, event_windows, trial_events

_LIKE_MILLISECONDS = 100  # seconds that no window of EEG is likely to reach
_PERSON = re.compile(r"(?<![a-z])(?:sub-[a-z0-9]+|(?:sub|subj|subject|participant)[-_ ]?\d+)", re.I)
_LEAST_DECIDED = 0.8  # of a class; above it, guessing the rest would lower a two-class score by 0.1 at most


@dataclass(frozen=True)
class RecordingSummary:
    """One recording without its samples."""

    name: str
    subject: str
    sfreq: float
    windows: Windows
    codes: dict[str, int]  # how often each event occurs
    aliases: list[str]  # other names that a class may use
    notices: list[Notice]
    coinciding: list[str]  # the codes of different classes that share samples
    earlier_filter: EarlierFilter


def open_study(study: Study) -> tuple[list[Source], Recording, Design]:
    """The sources that hold a class, the first one's recording, and the design that follows from it."""
    settings, sources = study.settings, study.sources
    if not sources:
        raise InputError(
            f'{study.name}: has no recordings, which only `train` can do without. Add files = "run{{run}}.edf".'
        )
    labelled = sources[0].label is not None
    if labelled:
        labels = Counter(source.label or "" for source in sources)
        _check_codes(study.name, settings.classes, labels, [], len(sources), "{label}")
        wanted = {event_key(code) for codes in settings.classes.values() for code in codes}
        sources = [source for source in sources if source.label is None or event_key(source.label) in wanted]
    first = sources[0].read(settings.read)
    with prefix_errors(study.name):
        return sources, first, make_design(settings, first, labelled)


def summarize_recording(source: Source, recording: Recording, design: Design, settings: Settings) -> RecordingSummary:
    if recording.features != design.features:
        raise InputError(f"{source.name}: one study cannot mix signals with supplied features. Narrow `files`.")
    windows = event_windows(recording, design, source.label, skip_bad=True)
    notices = list(recording.notices)
    if design.keyboard:
        notices += check_attempts(recording, design.keyboard, labelled=True)
    if recording.sfreq != design.sfreq:
        message = f"{source.name}: is converted from {recording.sfreq:g} Hz to the first file's {design.sfreq:g} Hz."
        notices.append(Notice("converted-rate", message, file=source.name))
    used = match(design.inputs, recording.channels, source.name, "")
    if not settings.channels and (extra := [name for row, name in enumerate(recording.channels) if row not in used]):
        message = f"{source.name}: {listing(extra)} not used, since the first file lacks them. Set `channels`."
        notices.append(Notice("unused-channels", message, file=source.name))
    if not len(windows.starts):
        notices.append(
            Notice("no-windows", f"{source.name}: gives no window of any class. Run `nasion inspect` on it.")
        )
    codes = Counter(
        [source.label] if source.label is not None else (shortened(event.code) for event in recording.events)
    )
    named = [*design.class_of(), *(design.keyboard.cue_of if design.keyboard else ())]
    aliases = [*recording.aliases.values(), *{event.code for event in recording.events_on_request(named)}]
    notices = [replace(notice, subject=source.subject) for notice in notices]
    coinciding = _coinciding(recording, design) if "conflict" in windows.dropped else []
    return RecordingSummary(
        source.name,
        source.subject,
        recording.sfreq,
        windows,
        dict(codes),
        aliases,
        notices,
        coinciding,
        earlier_filter(recording),
    )


def _coinciding(recording: Recording, design: Design) -> list[str]:
    events = trial_events(recording, design)
    n_classes = Counter(sample for sample, _ in {(event.sample, number) for event, number in events})
    return list(dict.fromkeys(event.code for event, _ in events if n_classes[event.sample] > 1))


def check_recordings(name: str, design: Design, summaries: list[RecordingSummary]) -> list[Notice]:
    """Refuse a study in which a class has no windows; else give its warnings."""
    codes = sum((Counter(summary.codes) for summary in summaries), Counter[str]())
    aliases = [alias for summary in summaries for alias in summary.aliases]
    if design.keyboard and design.keyboard.flashes:
        notices = _check_keyboard(name, design.keyboard, codes, aliases)
    else:
        _check_clash(name, design, codes, aliases, summaries)
        notices = _check_codes(name, design.classes, codes, aliases, len(summaries), "event")
    present = {label for summary in summaries for label in set(summary.windows.labels.tolist())}
    if empty := [label for number, label in enumerate(design.classes) if number not in present]:
        dropped = dropped_windows(summaries)
        cure = _cure(dropped, design, summaries)
        raise InputError(f"{name}: no window is left of {listing(empty)}: {_why(dropped)}.\n{cure}")
    for subject in dict.fromkeys(summary.subject for summary in summaries):
        own = [summary for summary in summaries if summary.subject == subject]
        if dropped := dropped_windows(own):
            total = sum(dropped.values()) + sum(len(summary.windows.starts) for summary in own)
            cure = f" {_coincidence(own)}" if "conflict" in dropped else ""
            notices.append(Notice("dropped-windows", f"Of {counted(total, 'window')}, {_why(dropped)}.{cure}", subject))
            notices += _check_share_decided(own, list(design.classes))
    # By now the classes have settled any clash of labels.
    of_files = [notice for summary in summaries for notice in summary.notices if notice.code != "label-clash"]
    return [*of_files, *notices, *_check_people(summaries)]


def _cure(dropped: dict[str, int], design: Design, summaries: list[RecordingSummary]) -> str:
    """What to do about the commonest reason for which windows were dropped."""
    reach = max(design.length, *map(abs, design.window or (0.0,)))
    cures = {
        "amplitude": "Raise reject, or check the unit.",
        "short": "Set window = [start, end], in seconds from each event, or a shorter length.",
        "conflict": _coincidence(summaries),
        "gap": "The signal has too many gaps for windows this long; `nasion inspect` shows them. Set a shorter length.",
        "marked": "Their events lie where the files are annotated as bad. Check those annotations.",
        "uncued": "Check [cues]: every attempt starts with one.",
        "edge": f"They reach {reach:g} s from their events, beyond the ends of their files or trials. Shorten window.",
    }
    if reach >= _LIKE_MILLISECONDS:
        cures["edge"] = cures["short"] = "Check window and length: they are in seconds, not milliseconds."
    return cures.get(
        max(dropped, key=lambda reason: dropped[reason], default=""), "Check its events with `nasion inspect`."
    )


def _coincidence(summaries: list[RecordingSummary]) -> str:
    codes = listing(dict.fromkeys(code for summary in summaries for code in summary.coinciding), 6)
    return f"The events {codes} coincide. Delete from [classes] what is no class."


def _check_clash(
    name: str, design: Design, codes: Counter[str], aliases: list[str], summaries: list[RecordingSummary]
) -> None:
    """A code that two label columns share is in no file, but that is not what is wrong with it."""
    known = {event_key(code) for code in (*codes, *aliases)}
    clashes = [notice for summary in summaries for notice in summary.notices if notice.code == "label-clash"]
    if clashes and any(not known & set(map(event_key, wanted)) for wanted in design.classes.values()):
        have = listing((f'"{code}" ({count})' for code, count in sorted(codes.items())), 20)
        raise InputError(f"{name}: {clashes[0].message}\nIts events are {have}.")


def _check_people(summaries: list[RecordingSummary]) -> list[Notice]:
    """Files that are named for different people, and yet count as one subject's."""
    people: dict[str, set[str]] = {}
    for summary in summaries:
        people.setdefault(summary.subject, set()).update(_PERSON.findall(summary.name)[-1:])
    message = (
        "The files of {} are pooled as one subject's. If these are different people, put {{subject}} into `files`."
    )
    pooled = {subject: names for subject, names in people.items() if len(names) > 1}
    return [
        Notice("pooled-subjects", message.format(listing(sorted(names), 4)), subject)
        for subject, names in pooled.items()
    ]


def share_decided(summaries: list[RecordingSummary], label: int | None = None) -> float:
    """Of the windows of one class or of all, the share that no artifact, gap or annotation left without a decision."""
    decided = np.concatenate([summary.windows.labels for summary in summaries])
    undecided = np.concatenate([summary.windows.undecided for summary in summaries])
    if label is not None:
        decided, undecided = decided[decided == label], undecided[undecided == label]
    return len(decided) / (len(decided) + len(undecided)) if len(undecided) else 1.0


def _check_share_decided(summaries: list[RecordingSummary], classes: list[str]) -> list[Notice]:
    shares = {name: share_decided(summaries, label) for label, name in enumerate(classes)}
    low = [f"{share:.0%} of {name}" for name, share in shares.items() if share < _LEAST_DECIDED]
    if not low:
        return []
    message = (
        f"{share_decided(summaries):.0%} of the windows get a decision, and only {listing(low, 4)}. A score says "
        "nothing of the others. Improve the electrodes' contact or the radio link, or raise `reject` if it is set."
    )
    return [Notice("few-decisions", message, summaries[0].subject)]


def dropped_windows(summaries: list[RecordingSummary]) -> dict[str, int]:
    return dict(sum((Counter(summary.windows.dropped) for summary in summaries), Counter[str]()))


def _why(dropped: dict[str, int]) -> str:
    return listing(f"{count:,} dropped that {REASONS[reason]}" for reason, count in dropped.items())


def _check_keyboard(name: str, keyboard: Keyboard, codes: Counter[str], aliases: list[str]) -> list[Notice]:
    """Not every key need be asked for, but some must be, and should all flash."""
    known = {event_key(code) for code in (*codes, *aliases)}
    have = listing((f"{code} ({count})" for code, count in sorted(codes.items())), 20) if codes else "no events"
    asked = [code for cue in keyboard.cues if cue in keyboard.keys for code in keyboard.cues[cue]]
    for kind, wanted in (("flash under [keys]", keyboard.flashes), ("key's cue under [cues]", asked)):
        if not known & set(map(event_key, wanted)):
            raise InputError(
                f'{name}: no {kind}, such as "{wanted[0]}", is in its files.\n'
                f"They have {have}. Run `nasion inspect .` to see them."
            )
    if absent := [f'"{code}"' for code in keyboard.flashes if event_key(code) not in known]:
        return [Notice("unused-code", f"The flash {listing(absent, last='or')} is in no file. Check its spelling.")]
    return []


def _check_codes(
    name: str, classes: dict[str, list[str]], codes: Counter[str], aliases: list[str], n_files: int, kind: str
) -> list[Notice]:
    known = {event_key(code) for code in (*codes, *aliases)}
    files = "not in the file" if n_files == 1 else f"in none of the {n_files} files"
    have = listing((f"{code} ({count})" for code, count in sorted(codes.items())), 20) if codes else "no events"
    notices = []
    for label, wanted in classes.items():
        if absent := [f'"{code}"' for code in wanted if event_key(code) not in known]:
            problem = f'class "{label}" is {kind} {listing(absent, last="or")}, which is {files}.'
            if len(absent) == len(wanted):
                they = "It has" if n_files == 1 else "They have"
                raise InputError(f"{name}: {problem}\n{they} {have}. Run `nasion inspect .` to see them.")
            notices.append(Notice("unused-code", f"The {problem} Check its spelling."))
    return notices
