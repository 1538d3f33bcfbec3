"""The ways to split a table of windows into folds."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from nasion.dsp.runs import even_chunks, grouped_folds
from nasion.errors import InputError, Notice, counted, listing
from nasion.evaluation.splits.folds import Fold
from nasion.io.events import spell
from nasion.study.settings import ListedSplit

_ACROSS_SUBJECTS, _WITHIN_SESSIONS = ("subject", "adapt"), ("trial", "block", "shuffled")
_FOLDS = 5
_SHUFFLED_FOLDS = 10  # as in the papers that shuffle
_MANY_TRIALS = 10  # in a session with fewer trials, `block` cuts through them


class SplitError(InputError):
    """One subject's data do not allow a split."""


Parts = Iterator[tuple[str, np.ndarray, np.ndarray]]  # name, training rows, test rows


def make_folds(
    table: pd.DataFrame, split: str | ListedSplit, seed: int = 0, n_folds: int | None = None
) -> tuple[list[Fold], list[Notice]]:
    """Every subject's folds, and a warning for each subject that must be left out."""
    folds, notices = [], []
    if "attempt" in table:
        if split == "shuffled":
            raise SplitError('split = "shuffled" would cut through attempts. Use "trial", which keeps each whole.')
        table = table.assign(trial=table["attempt"])
    for subject, own in table.groupby("subject", sort=False):
        try:
            folds += _subject_folds(table, own, split, seed, n_folds)
        except SplitError as reason:
            notices.append(Notice("skipped-subject", f"Not scored: {reason}", str(subject)))
    if not folds:
        reason_text = notices[0].message.removeprefix("Not scored: ")
        raise SplitError(f"{_title(split)} is not possible: {reason_text}")
    return folds, notices


def check_fold_count(table: pd.DataFrame, split: str | ListedSplit, folds: list[Fold], n_folds: int) -> list[Notice]:
    """A warning for each subject whose data allow fewer folds than the study asks for."""
    notices, n_sessions = [], table.groupby("subject")["session"].nunique()
    for subject, count in Counter(fold.subject for fold in folds).items():
        n_made = len(n_sessions) if split in _ACROSS_SUBJECTS else count
        if n_made < n_folds * (n_sessions[subject] if split in _WITHIN_SESSIONS else 1):
            message = f"The data allow only {counted(n_made, 'fold')} in all, though folds = {n_folds}."
            notices.append(Notice("fewer-folds", message, subject))
    return notices


def default_split(table: pd.DataFrame, paradigm: str, n_folds: int | None = None) -> tuple[str, int | None]:
    """The strictest split within a subject that scores the most subjects, with every class in each of their folds.

    A fold of one class leaves that class the rarer in training, and so scores below chance on data without a signal.
    Where some runs or sessions lack a class, several share a fold: the second value is then the number of folds.
    """
    merits: dict[tuple[str, int | None], tuple[int, int]] = {}
    labels, n_classes = table["label"].to_numpy(), table.groupby("subject")["label"].nunique()
    for split, count in _candidates(table, n_folds):
        with suppress(SplitError):
            folds = make_folds(table, split, n_folds=count)[0]
            scored = {fold.subject for fold in folds}
            lacking = {fold.subject for fold in folds if len(np.unique(labels[fold.test])) < n_classes[fold.subject]}
            merits[split, count] = len(scored), -len(lacking)
            if len(scored) == (n_classes > 1).sum() and not lacking:
                break
    if merits:
        return max(merits, key=lambda candidate: merits[candidate])
    if paradigm == "emotion":
        raise InputError(f"the default split holds out whole clips, which is not possible: {_ONE_TRIAL}")
    return "block", n_folds


def _candidates(table: pd.DataFrame, n_folds: int | None) -> Iterator[tuple[str, int | None]]:
    for unit, columns in (("session", ["subject", "session"]), ("run", ["subject", "session", "run"])):
        yield unit, n_folds
        if not n_folds and table.groupby(columns)["trial"].nunique().max() > 1:  # else grouping is a split by trial
            with_class = table.drop_duplicates([*columns, "label"]).groupby(["subject", "label"]).size()
            most = with_class.groupby("subject").min().max()
            yield from ((unit, count) for count in range(min(most, _FOLDS), 1, -1))
    yield "trial", n_folds


_ONE_TRIAL = (
    "some class has only one trial or clip in a session.\nRecord a second of each class; or set split = "
    '"subject", which asks whether the classes carry over to a new person; or split = "block", which only asks '
    "whether these recordings can be told apart, for whatever reason."
)


def _title(split: str | ListedSplit) -> str:
    return f'split = "{split}"' if isinstance(split, str) else "[split]"


def _subject_folds(
    table: pd.DataFrame, own: pd.DataFrame, split: str | ListedSplit, seed: int, n_folds: int | None
) -> list[Fold]:
    subject = str(own["subject"].iloc[0])
    if own["label"].nunique() < 2:
        raise SplitError(f"subject {subject} has windows of one class only. Check its events with `nasion inspect`.")
    if isinstance(split, ListedSplit):
        folds = list(_listed(own, split))
    elif split in _ACROSS_SUBJECTS:
        folds = [Fold(subject, f"subject {subject}", _other_subjects(table, subject, n_folds), own.index.to_numpy())]
        folds = list(_halves(folds[0], own)) if split == "adapt" else folds
    elif split in _WITHIN_SESSIONS:
        cuts: dict[str, Callable[..., np.ndarray]] = {"trial": _by_trial, "block": _by_block}
        cut = cuts.get(split, partial(_shuffled, seed=seed))
        count = n_folds or (_SHUFFLED_FOLDS if split == "shuffled" else _FOLDS)
        folds = [Fold(subject, *part) for part in _within_sessions(own, partial(cut, n_folds=count))]
    else:
        folds = [Fold(subject, *part) for part in _in_turn(own, split, n_folds)]
    labels, other = table["label"].to_numpy(), "block" if split == "trial" else "trial"
    for fold in folds:
        taught = np.unique(labels[fold.train])
        # With many classes, a rare one may be missing from a fold; with two, or in most windows, nothing is learnt.
        if len(taught) < 2 or np.isin(labels[fold.test], taught).mean() < 0.5:
            raise SplitError(
                f"with {fold.name} of subject {subject} held out, its classes are missing from training. "
                f'Record each class all through, or use split = "{other}".'
            )
    return folds


def _other_subjects(table: pd.DataFrame, subject: str, n_folds: int | None) -> np.ndarray:
    """The rows of the subjects who are not in this one's fold."""
    numbers, subjects = pd.factorize(table["subject"])
    if len(subjects) < 2:
        raise SplitError('the study has one subject. Put {subject} into `files`, or use split = "run".')
    fold_of = even_chunks(len(subjects), n_folds or len(subjects))
    return table.index[fold_of[numbers] != fold_of[subjects.get_loc(subject)]].to_numpy()


def _in_turn(own: pd.DataFrame, unit: str, n_folds: int | None) -> Parts:
    names = unit + " " + own[unit].map(spell)
    if unit == "run" and own["session"].nunique() > 1:
        names = "session " + own["session"] + ", " + names
    if names.nunique() < 2:
        raise SplitError(
            f"subject {own['subject'].iloc[0]} has only one {unit}. "
            f'Put {{{unit}}} into `files` if there are more, or use split = "trial" or "block".'
        )
    folds = pd.factorize(names)[0]
    if n_folds and n_folds < names.nunique():
        folds = grouped_folds(own["label"].to_numpy(), folds, n_folds)
    for number in np.unique(folds):
        held = folds == number
        yield listing(names[held].unique()), own.index[~held].to_numpy(), own.index[held].to_numpy()


def _listed(own: pd.DataFrame, split: ListedSplit) -> Iterator[Fold]:
    subject, names = str(own["subject"].iloc[0]), own[split.by].map(spell)
    for fold in split.folds:
        parts = (fold.train, fold.test, fold.validation or [])
        if absent := [name for part in parts for name in part if name not in set(names)]:
            raise SplitError(f"subject {subject} has no {split.by} {listing(absent)}, only {listing(names.unique())}.")
        train, test, validation = (own.index[names.isin(part)].to_numpy() for part in parts)
        yield Fold(subject, f"{split.by} {listing(fold.test)}", train, test, validation)


def _within_sessions(own: pd.DataFrame, cut: Callable[[pd.DataFrame], np.ndarray]) -> Parts:
    for name, session in own.groupby("session", sort=False):
        prefix = f"session {name}, " if own["session"].nunique() > 1 else ""
        folds, rows = cut(session), session.index.to_numpy()
        for number in np.unique(folds):
            yield f"{prefix}part {number + 1}", rows[folds != number], rows[folds == number]


def _by_trial(session: pd.DataFrame, n_folds: int) -> np.ndarray:
    fewest = int(session.groupby("label")["trial"].nunique().min())
    if fewest < 2:
        raise SplitError(_ONE_TRIAL)
    return grouped_folds(session["label"].to_numpy(), session["trial"].to_numpy(), min(fewest, n_folds))


def _by_block(session: pd.DataFrame, n_folds: int) -> np.ndarray:
    def stretches(windows: pd.DataFrame) -> pd.Series:
        trials, names = pd.factorize(windows["trial"])
        if len(names) >= _MANY_TRIALS or "attempt" in windows:
            return pd.Series(even_chunks(len(names), n_folds)[trials], windows.index)
        return pd.Series(even_chunks(len(windows), n_folds), windows.index)

    if session.groupby("source")["label"].nunique().max() == 1:
        pieces = session.groupby("source")
    elif session.groupby("label")["trial"].nunique().min() == 1 and session["trial"].nunique() < _MANY_TRIALS:
        pieces = session.groupby("trial")  # a class is one stretch of a file, which is as if it had its own
    else:
        return stretches(session).to_numpy()
    return pd.concat([stretches(piece) for _, piece in pieces]).loc[session.index].to_numpy()


def _shuffled(session: pd.DataFrame, n_folds: int, seed: int) -> np.ndarray:
    order = np.lexsort((np.random.default_rng(seed).random(len(session)), session["label"]))
    return np.argsort(order) % n_folds


def _halves(fold: Fold, own: pd.DataFrame) -> Iterator[Fold]:
    late = pd.Series(False, own.index)
    # An attempt's flashes are of both classes, and it counts as of the targets' if it has any.
    for _, windows in own.groupby(own.groupby("trial")["label"].transform("max")):
        trials, names = pd.factorize(windows["trial"])
        if len(windows) < 2:
            raise SplitError(f"a class of subject {fold.subject} has one window, which cannot be halved.")
        if len(names) < 2 and "attempt" in own:
            raise SplitError(f"subject {fold.subject} has only one attempt of some kind, which cannot be halved.")
        halves = even_chunks(len(names), 2)[trials] if len(names) > 1 else even_chunks(len(windows), 2)
        late[windows.index] = halves == 1
    for name, tested in (("first half", ~late), ("second half", late)):
        yield replace(fold, name=name, test=own.index[tested].to_numpy(), adapt=own.index[~tested].to_numpy())
