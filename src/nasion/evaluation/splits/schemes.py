"""The ways to split a table of windows into folds."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from nasion.dsp.runs import even_chunks, grouped_folds
from nasion.errors import InputError, Notice, listing
from nasion.evaluation.splits.folds import Fold
from nasion.io.events import spell
from nasion.study.settings import ListedSplit

_FOLDS = 5
_SHUFFLED_FOLDS = 10  # as in the papers that shuffle
_MANY_TRIALS = 10  # in a session with fewer trials, `block` cuts through them


class SplitError(InputError):
    """One subject's data do not allow a split."""


Parts = Iterator[tuple[str, np.ndarray, np.ndarray]]  # name, training rows, test rows


def make_folds(table: pd.DataFrame, split: str | ListedSplit, seed: int = 0) -> tuple[list[Fold], list[Notice]]:
    """Every subject's folds, and a warning for each subject that must be left out."""
    folds, notices = [], []
    for subject, own in table.groupby("subject", sort=False):
        try:
            folds += _subject_folds(table, own, split, seed)
        except SplitError as reason:
            notices.append(Notice("skipped-subject", f"Not scored: {reason}", str(subject)))
    if not folds:
        reason_text = notices[0].message.removeprefix("Not scored: ")
        raise SplitError(f"{_title(split)} is not possible: {reason_text}")
    return folds, notices


def default_split(table: pd.DataFrame, paradigm: str) -> str:
    """The strictest split within a subject that scores the most subjects."""
    reach = {}
    for split in ("session", "run", "trial"):
        try:
            reach[split] = len({fold.subject for fold in make_folds(table, split)[0]})
        except SplitError:
            continue
        if reach[split] == table["subject"].nunique():
            break
    if reach:
        return max(reach, key=lambda split: reach[split])
    if paradigm == "emotion":
        raise InputError(f"the default split holds out whole clips, which is not possible: {_ONE_TRIAL}")
    return "block"


_ONE_TRIAL = (
    "some class has only one trial or clip in a session.\nRecord a second of each class; or set split = "
    '"subject", which asks whether the classes carry over to a new person; or split = "block", which only asks '
    "whether these recordings can be told apart, for whatever reason."
)


def _title(split: str | ListedSplit) -> str:
    return f'split = "{split}"' if isinstance(split, str) else "[split]"


def _subject_folds(table: pd.DataFrame, own: pd.DataFrame, split: str | ListedSplit, seed: int) -> list[Fold]:
    subject = str(own["subject"].iloc[0])
    if own["label"].nunique() < 2:
        raise SplitError(f"subject {subject} has windows of one class only. Check its events with `nasion inspect`.")
    if isinstance(split, ListedSplit):
        folds = list(_listed(own, split))
    elif split in ("subject", "adapt"):
        others = np.setdiff1d(table.index, own.index, assume_unique=True)
        if not len(others):
            raise SplitError('the study has one subject. Put {subject} into `files`, or use split = "run".')
        folds = [Fold(subject, f"subject {subject}", others, own.index.to_numpy())]
        folds = list(_halves(folds[0], own)) if split == "adapt" else folds
    else:
        cut = {"trial": _by_trial, "block": _by_block, "shuffled": lambda session: _shuffled(session, seed)}
        parts = _within_sessions(own, cut[split]) if split in cut else _in_turn(own, split)
        folds = [Fold(subject, *part) for part in parts]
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


def _in_turn(own: pd.DataFrame, unit: str) -> Parts:
    names = unit + " " + own[unit].map(spell)
    if unit == "run" and own["session"].nunique() > 1:
        names = "session " + own["session"] + ", " + names
    if names.nunique() < 2:
        raise SplitError(
            f"subject {own['subject'].iloc[0]} has only one {unit}. "
            f'Put {{{unit}}} into `files` if there are more, or use split = "trial" or "block".'
        )
    for name in names.unique():
        yield name, own.index[names != name].to_numpy(), own.index[names == name].to_numpy()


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


def _by_trial(session: pd.DataFrame) -> np.ndarray:
    fewest = int(session.groupby("label")["trial"].nunique().min())
    if fewest < 2:
        raise SplitError(_ONE_TRIAL)
    return grouped_folds(session["label"].to_numpy(), session["trial"].to_numpy(), min(fewest, _FOLDS))


def _by_block(session: pd.DataFrame) -> np.ndarray:
    def stretches(windows: pd.DataFrame) -> pd.Series:
        trials, names = pd.factorize(windows["trial"])
        if len(names) >= _MANY_TRIALS:
            return pd.Series(even_chunks(len(names), _FOLDS)[trials], windows.index)
        return pd.Series(even_chunks(len(windows), _FOLDS), windows.index)

    if session.groupby("source")["label"].nunique().max() == 1:
        pieces = session.groupby("source")
    elif session.groupby("label")["trial"].nunique().min() == 1 and session["trial"].nunique() < _MANY_TRIALS:
        pieces = session.groupby("trial")  # a class is one stretch of a file, which is as if it had its own
    else:
        return stretches(session).to_numpy()
    return pd.concat([stretches(piece) for _, piece in pieces]).loc[session.index].to_numpy()


def _shuffled(session: pd.DataFrame, seed: int) -> np.ndarray:
    order = np.lexsort((np.random.default_rng(seed).random(len(session)), session["label"]))
    return np.argsort(order) % _SHUFFLED_FOLDS


def _halves(fold: Fold, own: pd.DataFrame) -> Iterator[Fold]:
    late = pd.Series(False, own.index)
    for _, windows in own.groupby("label"):
        trials, names = pd.factorize(windows["trial"])
        if len(windows) < 2:
            raise SplitError(f"a class of subject {fold.subject} has one window, which cannot be halved.")
        halves = even_chunks(len(names), 2)[trials] if len(names) > 1 else even_chunks(len(windows), 2)
        late[windows.index] = halves == 1
    for name, tested in (("first half", ~late), ("second half", late)):
        yield replace(fold, name=name, test=own.index[tested].to_numpy(), adapt=own.index[~tested].to_numpy())
