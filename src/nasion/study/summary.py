"""What a study's recordings gave, and the errors and warnings that take all of them to see."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from nasion.errors import InputError, Notice, counted, listing
from nasion.io.events import event_key
from nasion.io.recording import Recording
from nasion.stages.stream import match
from nasion.study.attempts import check_attempts
from nasion.study.design import Design, make_design
from nasion.study.keyboard import Keyboard
from nasion.study.settings import Settings
from nasion.study.sources import Source
from nasion.study.study import Study, prefix_errors
from nasion.study.windows import REASONS, Windows, event_windows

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
    windows = event_windows(recording, design, source.label, reject=True)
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
    codes = Counter([source.label] if source.label is not None else (event.code for event in recording.events))
    named = [*design.class_of(), *(design.keyboard.cue_of if design.keyboard else ())]
    aliases = [*recording.aliases.values(), *{event.code for event in recording.events_on_request(named)}]
    notices = [replace(notice, subject=source.subject) for notice in notices]
    return RecordingSummary(source.name, source.subject, recording.sfreq, windows, dict(codes), aliases, notices)


def check_recordings(name: str, design: Design, summaries: list[RecordingSummary]) -> list[Notice]:
    """Refuse a study in which a class has no windows; else give its warnings."""
    codes = sum((Counter(summary.codes) for summary in summaries), Counter[str]())
    aliases = [alias for summary in summaries for alias in summary.aliases]
    if design.keyboard and design.keyboard.flashes:
        notices = _check_keyboard(name, design.keyboard, codes, aliases)
    else:
        notices = _check_codes(name, design.classes, codes, aliases, len(summaries), "event")
    present = {label for summary in summaries for label in set(summary.windows.labels.tolist())}
    if empty := [label for number, label in enumerate(design.classes) if number not in present]:
        dropped = dropped_windows(summaries)
        cures = {
            "amplitude": "Raise reject, or check the unit.",
            "short": "Set window = [start, end], in seconds from each event.",
        }
        cure = cures.get(max(dropped, key=lambda reason: dropped[reason], default=""))
        cure = cure or "Check window and length: they are in seconds, not milliseconds."
        raise InputError(f"{name}: no window is left of {listing(empty)}: {_why(dropped)}.\n{cure}")
    for subject in dict.fromkeys(summary.subject for summary in summaries):
        own = [summary for summary in summaries if summary.subject == subject]
        if dropped := dropped_windows(own):
            total = sum(dropped.values()) + sum(len(summary.windows.starts) for summary in own)
            notices.append(Notice("dropped-windows", f"Of {counted(total, 'window')}, {_why(dropped)}.", subject))
            notices += _check_share_decided(own, list(design.classes))
    return [*(notice for summary in summaries for notice in summary.notices), *notices]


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
