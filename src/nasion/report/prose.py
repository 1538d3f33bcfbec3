"""The report's sentences, written from what ran."""

import numpy as np
import pandas as pd

from nasion.decoder.spec import MethodSpec
from nasion.dsp.filters import highest_frequency
from nasion.errors import counted, listing
from nasion.evaluation.checks.chance import above_chance
from nasion.evaluation.results import Run
from nasion.evaluation.statistics.group import FEWEST_SUBJECTS
from nasion.evaluation.statistics.subject import ALPHA
from nasion.report.selections import selection_sentence
from nasion.version import __version__

# The warnings that can undo a score, each in a few words.
WORRIES = {
    "leaky-split": "the split leaks",
    "duplicate-recording": "a recording counts twice",
    "frequency-mismatch": "the frequencies seem to be assigned wrongly",
    "class-follows-time": "the classes differ in when they were recorded",
    "artifact-driven": "decisions follow eye or muscle activity",
    "upper-bound": "this split gives an upper bound",
    "at-chance": "some scores are at chance",
    "too-few-trials": "there are too few trials to test each subject",
    "missing-class": "a class is missing from some training folds",
    "method-failed": "a method failed",
    "skipped-subject": "some subjects could not be scored",
}
_CONFOUNDS = ("duplicate-recording", "class-follows-time", "artifact-driven")
_SPLITS = {
    "run": "Each run was held out in turn, with training on the subject's other runs",
    "session": "Each session was held out in turn, with training on the subject's other sessions",
    "trial": "Within each session, whole trials were held out in up to five folds, neighbours together",
    "block": "Within each session, five contiguous stretches of time were held out in turn",
    "subject": "Each subject was held out in turn, with training on the others",
    "adapt": "Each method was trained on the other subjects, adapted on one contiguous half of each of a subject's "
    "classes and tested on the other half, both ways round",
    "shuffled": "Each session's windows were shuffled into ten folds, which leaks between training and test",
}


def p_text(p_value: float) -> str:
    return "–" if np.isnan(p_value) else "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"


def verdict(run: Run, metric: str) -> tuple[str, str, list[tuple[str, str]]]:
    """Does it work, in a tone and a sentence; then the other questions with their answers."""
    codes = {notice.code for notice in run.notices}
    worries = [words for code, words in WORRIES.items() if code in codes]
    doubts = (
        f"{'; '.join(worries).capitalize()}. Details are below." if worries else "No check casts doubt on the score."
    )
    if not run.prepared[0].activity.eye_power.shape[1]:
        doubts += " No channel is known to be at the forehead, so eye activity was not checked."
    worry = ("What should worry me?", doubts)
    if run.leak_free_scores.empty:
        return "doubt", "It cannot be told: these data allow only a leaky split.", [worry]
    summary, passed = run.leak_free_summary, above_chance(run.leak_free_scores)
    best = summary.iloc[0]
    own = run.leak_free_scores[run.leak_free_scores["method"] == best["method"]].set_index("subject")["score"]
    # Among many subjects one passes by luck, so one must pass over all of them, or the group must.
    shown = run.leak_free_scores["p_value"].min() * run.leak_free_scores["p_value"].count() < ALPHA
    if (shown or best["p_value"] < ALPHA) and (passed == 0).any() and (passed == 1).any():
        tone, answer = "doubt", f"It works for {int(passed.sum())} of {len(passed)} subjects."
    elif best["p_value"] < ALPHA and (passed == 0).all():
        tone, answer = "doubt", "The mean is above chance, but no subject's own score is."
    elif best["p_value"] < ALPHA or (passed == 1).all():
        tone, answer = "good", "It works: the score is above chance."
    elif np.isnan(best["p_value"]) or passed.isna().all():
        tone, answer = "doubt", "It cannot be told yet: there are too few independent trials and subjects."
    else:
        tone, answer = "bad", "It does not work yet: the score cannot be told from chance."
    if tone == "good" and codes.intersection(_CONFOUNDS):
        tone, answer = "doubt", "The score is above chance, but perhaps not because of the brain."
    interval = "" if np.isnan(best["ci_low"]) else f" (95% interval {best['ci_low']:.2f} to {best['ci_high']:.2f})"
    how = f"{metric} {best['score']:.2f}{interval}, where chance is {best['chance']:.2f}."
    how = f"Without the leak, {how}" if run.split == "shuffled" else how[0].upper() + how[1:]
    which = (
        f"{best['method']}, the best of {len(summary)}; picking it on these data flatters it a little."
        if len(summary) > 1
        else f"{best['method']}."
    )
    whom = f"One subject, {own.index[0]}."
    if len(own) > 1:
        whom = (
            f"{len(own)} subjects, from {own.min():.2f} (subject {own.idxmin()}) to {own.max():.2f} (subject "
            f"{own.idxmax()})."
        )
    if (passed == 0).any():
        whom += f" At chance: subject {listing(passed.index[passed == 0])}."
    if run.design.paradigm == "attention":
        whom += f" {(own < 0.7).mean():.0%} of subjects are under 70%."
    return tone, answer, [("How well?", how), ("With which method?", which), ("For whom?", whom), worry]


def _method_sentence(spec: MethodSpec, run: Run) -> str:
    (low, high), sfreq = spec.needs.band, spec.method.sfreq
    top = min(high or np.inf, highest_frequency(sfreq))
    facts = [spec.citation, "" if run.design.features else f"{low or 0:g} to {top:g} Hz, at {sfreq:g} Hz"]
    facts.append(f"{1000 * spec.needs.baseline:g} ms baseline" if spec.needs.baseline else "")
    facts.append(f"{spec.needs.context:g} s of past context" if spec.needs.context else "")
    facts += [f"{key} = {value}" for key, value in run.settings.options.get(spec.name, {}).items()]
    return f"{spec.name}, {spec.summary} ({'; '.join(filter(None, facts))})"


def methods_paragraph(run: Run, summary: pd.DataFrame, metric: str) -> str:
    design, table = run.design, run.table
    where = (
        f"from {design.window[0]:g} to {design.window[1]:g} s after each event"
        if design.window
        else "from whole trials"
    )
    pieces = (
        ""
        if design.window and design.window[1] - design.window[0] < design.length + design.step
        else f", one every {design.step:g} s"
    )
    notches = [f"{hz:g}" for hz in design.notches if hz < 0.49 * design.sfreq]
    filters = "Signals were filtered causally with Butterworth filters" + (
        f" and notches at {listing(notches)} Hz" if notches else ""
    )
    rejects = design.reject and not any(notice.code == "implausible-unit" for notice in run.notices)
    split = (
        _SPLITS[run.split]
        if isinstance(run.split, str)
        else f"Each subject's {run.split.by}s were divided as the study lists"
    )
    methods = [_method_sentence(spec, run) for spec in run.specs if spec.name in set(summary["method"])]
    recordings = counted(table["source"].nunique(), "simulated recording" if run.simulated else "recording")
    across = table["subject"].nunique() > 1
    over_subjects = " and then over subjects" if across else ""
    few = table["subject"].nunique() < FEWEST_SUBJECTS and run.scores["p_value"].notna().all()
    how = "by combining those tests (Stouffer's method)" if few else "with t-tests over subjects"
    sentences = [
        f"We analysed {recordings} of {counted(table['subject'].nunique(), 'subject')} "
        f"({counted(len(design.channels), 'channel')}, {design.sfreq:g} Hz) with nasion {__version__}",
        f"{counted(len(table), 'window')} of {design.length:g} s were cut {where}{pieces}, from "
        f"{counted(table['trial'].nunique(), 'trial')} in {counted(len(design.classes), 'class')}",
        "The data set's own features were used, whose smoothing is not causal" if design.features else filters,
        f"Windows beyond {design.reject:g} µV after a 0.5 Hz high-pass were rejected" if rejects else "",
        split + ("" if run.split == "shuffled" else "; training windows that overlapped a test window were dropped"),
        f"We scored {'; '.join(methods)}",
        f"The score is {metric} per fold, averaged over each subject's folds{over_subjects}",
        "Each subject was tested against chance by the permutation distribution of whole trials' labels"
        if run.scores["p_value"].notna().any()
        else "",
        f"Means were tested {how}, with Holm's correction (Holm 1979)" if across else "",
        selection_sentence(run),
        f"The seed was {run.settings.seed}",
    ]
    return ". ".join(filter(None, sentences)) + "."
