"""The report's lead where a study has keys: what a user would feel."""

from typing import Any

import pandas as pd

from nasion.errors import counted
from nasion.evaluation.results import Run
from nasion.evaluation.selections import TestedAttempts
from nasion.report.figure import CHANCE, INK, ReportFigure, colours
from nasion.selection.tally import PAUSE

Table = list[dict[str, str]]
Answers = list[tuple[str, str]]
_USABLE = 0.7  # the share right under which errors come faster than they can be mended
_RESTLESS = 0.1  # the share of idle attempts that may select
_MOST_METHODS = 6  # with a panel each


def ranked(attempts: TestedAttempts) -> pd.DataFrame:
    """A row per method, with the most bits a minute first."""
    return attempts.summary(["method"]).sort_values("bits_per_minute", ascending=False, kind="stable")


def with_selections(run: Run, tone: str, answer: str, answers: Answers) -> tuple[str, str, Answers]:
    """The verdict on the windows, led by that on the keys."""
    if run.attempts is None:
        return tone, answer, answers
    summary = ranked(run.attempts)
    best = next(summary.itertuples())
    right = best.right / max(best.attempts, 1)
    if tone == "good" and right < _USABLE:
        tone, answer = "doubt", f"The signal is above chance, but only {right:.0%} of attempts end in the right key."
    elif tone == "good" and best.false_selections > _RESTLESS * best.idle_attempts:
        tone, answer = "doubt", "It selects the right key, but also selects while the person looks away."
    elif tone == "good":
        answer = f"It works: {right:.0%} of attempts end in the right key, in {best.seconds:.1f} s."
    return tone, answer, _answers(best, len(summary), len(run.attempts.keyboard.keys)) + answers


def _answers(best: Any, n_methods: int, n_keys: int) -> Answers:
    nothing = best.attempts - best.right - best.wrong
    keys = f"{best.right} right, {best.wrong} wrong and {nothing} with no key, of {counted(best.attempts, 'attempt')}"
    keys += f" among {counted(n_keys, 'key')}"
    speed = "No key was selected."
    if best.right + best.wrong:
        speed = (
            f"{best.seconds:.1f} s for a selection: {best.bits_per_minute:.1f} bits a minute, with a pause of "
            f"{PAUSE:g} s between attempts."
        )
    idle = "Not measured: no tested attempt was one of looking away."
    if best.idle_attempts:
        idle = f"{best.false_selections} of {counted(best.idle_attempts, 'attempt')} selected a key"
        idle += "." if pd.isna(best.false_per_minute) else f": {best.false_per_minute:.2f} a minute."
    return [
        ("Is the key right?", f"{keys}, with {best.method}." if n_methods > 1 else f"{keys}."),
        ("How fast?", speed),
        ("And looking away?", idle),
    ]


def selection_table(summary: pd.DataFrame) -> Table:
    """For a summary by one column, which stays the first."""
    return [{str(summary.columns[0]): str(row[1])} | _cells(row) for row in summary.itertuples()]


def selection_tables(run: Run) -> dict[str, Table]:
    """By heading."""
    if run.attempts is None:
        return {}
    methods, subjects = ranked(run.attempts), run.attempts.summary(["subject", "method"])
    tables, best = {"Selections": selection_table(methods)}, methods["method"].iloc[0]
    if subjects["subject"].nunique() > 1:
        tables[f"Each subject's selections, with {best}"] = selection_table(subjects[subjects["method"] == best])
    return tables


def selection_sentence(run: Run) -> str:
    """For the methods paragraph."""
    if run.attempts is None:
        return ""
    keyboard = run.attempts.keyboard
    sentence = (
        f"An attempt ended once a key's probability reached {keyboard.sure:g}, against the other keys and against no "
        "key, from evidence that was calibrated on held-out attempts of the training fold; one that ran out took "
        f"{'nothing' if keyboard.has_idle else 'the likeliest key'}"
    )
    if keyboard.language:
        sentence += f'; the prior over keys came from a word list ("{keyboard.language}") and the text so far'
    if run.settings.learn and keyboard.flashes:
        sentence += "; the decoder went on learning from its own sure selections, in time order"
    return f"{sentence}. Bits a minute are Wolpaw's, with a pause of {PAUSE:g} s between attempts"


def selection_figure(run: Run) -> ReportFigure | None:
    if (attempts := run.attempts) is None:
        return None
    fixed_name = "fixed repetitions" if attempts.keyboard.flashes else "fixed time"
    caption = (
        f"Stopping when sure, from 0.6 to 0.9999, with a ring at the study's {attempts.keyboard.sure:g}; against the "
        f"likeliest key after {fixed_name}, which selects in every attempt, idle or not. The dashed line is chance."
    )
    figure = ReportFigure("selections", "Accuracy against time", caption)
    methods = ranked(attempts)["method"].tolist()[:_MOST_METHODS]
    panels = figure.add_panels(methods, (270, 170), "seconds for a selection", "share of attempts right")
    blue, orange = colours(2)
    for axes, method in zip(panels, methods, strict=True):
        stopping, fixed = attempts.stopping_curve(method), attempts.fixed_curve(method)
        axes.axhline(1 / len(attempts.keyboard.keys), **CHANCE)
        for curve, colour in ((fixed, orange), (stopping, blue)):
            axes.plot(curve["seconds"], curve["right"], "o-", color=colour, markersize=3, clip_on=False)
        chosen = stopping[stopping["sure"] == attempts.keyboard.sure]
        axes.plot(chosen["seconds"], chosen["right"], "o", color=INK, fillstyle="none", markersize=9, clip_on=False)
        axes.set(xlim=(0, 1.04 * max([1.0, *fixed["seconds"], *stopping["seconds"]])), ylim=(0, 1.02))
    figure.add_legend(["stopping when sure", fixed_name])
    return figure


def _cells(row: Any) -> dict[str, str]:
    def share(count: int, total: int) -> str:
        return f"{count} ({count / total:.0%})" if total else "–"

    def number(value: float, digits: int) -> str:
        return "–" if pd.isna(value) else f"{value:.{digits}f}"

    cells = {
        "attempts": str(row.attempts),
        "right": share(row.right, row.attempts),
        "wrong": share(row.wrong, row.attempts),
        "seconds": number(row.seconds, 1),
        "bits/min": number(row.bits_per_minute, 1),
    }
    return cells | {
        "idle attempts": str(row.idle_attempts),
        "that select": share(row.false_selections, row.idle_attempts),
        "false/min": number(row.false_per_minute, 2),
    }
