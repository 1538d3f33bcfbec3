"""The report's paragraph on methods. It says what was done, from what ran, and nothing else."""

import textwrap
from collections import Counter
from typing import Any

import numpy as np

from nasion.decoder.spec import MethodSpec
from nasion.dsp.filters import highest_frequency
from nasion.errors import counted, listing
from nasion.evaluation.results import Run
from nasion.evaluation.statistics.group import FEWEST_SUBJECTS
from nasion.methods.erp.auto import AutoERP
from nasion.methods.nesting import transfers
from nasion.paradigms import PARADIGMS
from nasion.report.selections import selection_sentence
from nasion.version import __version__

_LONGEST_VALUE = 60  # letters of an option's value


def methods_paragraph(run: Run) -> str:
    specs = [spec for spec in run.specs if spec.name in set(run.summary["method"])]
    sentences = [
        *_data(run),
        *_filters(run),
        *_split(run, specs),
        f"We scored {'; '.join(_method(spec, run) for spec in specs)}",
        _learning(run, specs),
        *_statistics(run),
        selection_sentence(run),
        f"The seed was {run.settings.seed}",
    ]
    return ". ".join(filter(None, sentences)) + "."


def _data(run: Run) -> list[str]:
    design, table = run.design, run.table
    recordings = counted(table["source"].nunique(), "simulated recording" if run.simulated else "recording")
    where, span = "from whole trials", np.inf
    if design.window:
        start, stop = design.window
        where, span = f"from {start:g} to {stop:g} s after each event", stop - start
    if span > design.length + design.step - 1e-6:
        where += f", one every {design.step:g} s"
    return [
        f"We analysed {recordings} of {counted(table['subject'].nunique(), 'subject')} "
        f"({counted(len(design.channels), 'channel')}, {design.sfreq:g} Hz) with nasion {__version__}",
        f"{counted(len(table), 'window')} of {design.length:g} s were cut {where}, from "
        f"{counted(table['trial'].nunique(), 'trial')} in {counted(len(design.classes), 'class')}",
    ]


def _filters(run: Run) -> list[str]:
    design, found = run.design, [part.summary.earlier_filter for part in run.prepared]
    if design.features:
        return ["The data set's own features were used, whose smoothing is not causal"]
    ours = "Our own filters were causal Butterworth filters"
    if notches := [f"{hz:g}" for hz in design.notches if hz < 0.49 * design.sfreq]:
        ours += f" and notches at {listing(notches)} Hz"
    if n_cut := sum(own.cut for own in found):
        ours += f"; they started afresh in each trial of {_some(n_cut, found)}, which came cut into trials"
    return [_earlier_filters(run), ours, _rejection(run)]


def _earlier_filters(run: Run) -> str:
    found, signs = [part.summary.earlier_filter for part in run.prepared], []
    if stated := [own for own in found if own.highpass or own.lowpass]:
        edges = [f"a high-pass at {own.highpass:.3g} Hz" for own in stated if own.highpass]
        edges += [f"a low-pass at {own.lowpass:.4g} Hz" for own in stated if own.lowpass]
        signs.append(f"the header of {_some(len(stated), found)} states {listing(dict.fromkeys(edges), 4)}")
    if silent := [own.silent_above for own in found if own.silent_above and not own.lowpass]:
        signs.append(f"there is almost no power above about {np.median(silent):.0f} Hz in {_some(len(silent), found)}")
    if not signs:
        return "Neither a header nor a spectrum showed that the recordings had been filtered before"
    return f"The signals came filtered, by filters that may not have been causal: {', and '.join(signs)}"


def _some(count: int, recordings: list[Any]) -> str:
    if count < len(recordings):
        return f"{count} of the {len(recordings)} recordings"
    return "every recording" if count > 1 else "the recording"


def _rejection(run: Run) -> str:
    unscaled = {notice.file for notice in run.notices if notice.code == "implausible-unit"}
    if not run.design.reject or len(unscaled) >= len(run.prepared):
        return ""
    count = sum(part.summary.windows.dropped.get("amplitude", 0) for part in run.prepared)
    sentence = (
        f"Windows beyond {run.design.reject:g} µV after a 0.5 Hz high-pass, of which there were {count:,}, were not "
        "trained on and got no decision"
    )
    return (
        f"{sentence}, but for those of {counted(len(unscaled), 'recording')} of unknown unit" if unscaled else sentence
    )


def _split(run: Run, specs: list[MethodSpec]) -> list[str]:
    counts = Counter(fold.subject for fold in run.folds).values()
    low, high = min(counts), max(counts)
    folds = counted(high, "fold") if low == high else f"{low} to {high} folds"
    groups = min(run.settings.folds or np.inf, run.table["subject"].nunique())
    held_out = "Each subject was held out in turn"
    if groups < run.table["subject"].nunique():
        held_out = f"The subjects were held out in {groups} groups"
    if not isinstance(run.split, str):
        sentence = f"Each subject's {run.split.by}s were divided as the study lists, into {folds}"
    else:
        sentence = {
            "run": f"Whole runs were held out, in {folds} for each subject, with training on their other runs",
            "session": f"Whole sessions were held out, in {folds} for each subject, with training on their others",
            "trial": f"Within each session, whole trials were held out, neighbours together, in {folds} a subject",
            "block": f"Within each session, contiguous stretches of time were held out, in {folds} a subject",
            "shuffled": f"Each session's windows were shuffled, into {folds} a subject, which leaks into the test",
            "subject": f"{held_out}, with training on the others",
            "adapt": f"{held_out}, and tested on one contiguous half of each of their classes, then on the other",
        }[run.split]
    if run.split not in ("shuffled", "subject"):
        sentence += "; any training window that overlapped a test window was dropped"
    return [sentence, *(_adaptation(specs) if run.split == "adapt" else [])]


def _adaptation(specs: list[MethodSpec]) -> list[str]:
    sentences = []
    if names := [spec.name for spec in specs if transfers(spec.method)]:
        sentences.append(
            f"We trained {listing(names, len(names))} on the other subjects, and then on the remaining half"
        )
    if names := [spec.name for spec in specs if not transfers(spec.method)]:
        sentences.append(f"We trained {listing(names, len(names))} on the remaining half alone, without other subjects")
    return sentences


def _method(spec: MethodSpec, run: Run) -> str:
    (low, high), sfreq = spec.needs.band, spec.method.sfreq
    facts = [spec.citation] if spec.citation else []
    if not run.design.features:
        facts.append(f"{low or 0:g} to {min(high or np.inf, highest_frequency(sfreq)):g} Hz, at {sfreq:g} Hz")
    if spec.needs.baseline:
        facts.append(f"{1000 * spec.needs.baseline:g} ms baseline")
    if spec.needs.context:
        facts.append(f"{spec.needs.context:g} s of past context")
    if isinstance(spec.method, AutoERP):
        trained = [fit.result.has_network for fit in run.fits if fit.spec is spec]
        facts.append(f"EEGNet was trained in {sum(trained) or 'none'} of {counted(len(trained), 'fit')}")
    facts += [f"{key} = {textwrap.shorten(str(value), _LONGEST_VALUE)}" for key, value in spec.options.items()]
    return f"{spec.name}, {spec.summary} ({'; '.join(facts)})" if facts else f"{spec.name}, {spec.summary}"


def _learning(run: Run, specs: list[MethodSpec]) -> str:
    """A speller learns from its selections, which ``selection_sentence`` tells of."""
    names = [spec.name for spec in specs if spec.learns]
    if not names or run.design.paradigm == "erp":
        return ""
    return f"We let {listing(names, len(names))} go on learning from each test recording, in order and without labels"


def _statistics(run: Run) -> list[str]:
    counts = run.summary.set_index("method")["n_subjects"]
    most = int(counts.max())
    score = f"The score is {PARADIGMS[run.design.paradigm].score_title} per fold, averaged over each subject's folds"
    if most > 1:
        score += f" and then over {most} subjects"
    if fewer := [f"{count} for {method}" for method, count in counts.items() if count < most]:
        score += f", but over {listing(fewer, len(fewer))}"
    sentences = [score]
    if n_tested := run.scores.dropna(subset="p_value")["subject"].nunique():
        whom = "Each subject's score" if n_tested >= most else f"The score of {n_tested} of them"
        sentences.append(f"{whom} was tested against chance by permuting whole trials' labels")
    if most > 1:
        sentences.append(f"Means and paired differences were tested {how_means_were_tested(run)}")
    if len(counts) > 1:
        sentences.append("The p-values have Holm's correction for the number of methods or pairs (Holm 1979)")
    return sentences


def how_means_were_tested(run: Run) -> str:
    """The rule of ``statistics.group``, in the words that hold for this run's methods."""
    ways = set()
    for _, own in run.scores.dropna(subset="score").groupby("method"):
        few = len(own) < FEWEST_SUBJECTS or np.ptp(own["score"]) < 1e-12
        if len(own) == 1 or (few and own["p_value"].notna().all()):
            ways.add("over whole trials, so that they hold for these people only")
        else:
            ways.add("by t-tests over subjects")
    how = " or, with few subjects or equal scores, ".join(sorted(ways))
    if run.split in ("subject", "adapt"):
        how += ", allowing for the subjects having trained each other's decoders"
    return how
