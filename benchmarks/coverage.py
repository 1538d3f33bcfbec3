"""How often the 95% intervals hold the truth, on simulated features under nasion's own splits and statistics.

A window is its class's pattern plus Gaussian noise, half of which its trial's windows share. Subjects differ in
pattern and strength, and runs in strength. Two nearest-mean decoders are compared, one of which sees half the features.
The truth is what the fitted decoders score on endless new runs of the same subject; for a mean over eight subjects, it
is the mean of that over all subjects.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from benchmarks.harness import Row
from nasion.evaluation.splits.schemes import make_folds
from nasion.evaluation.statistics.group import mean_difference, mean_score
from nasion.evaluation.statistics.permutation import FoldAnswers
from nasion.evaluation.statistics.subject import SubjectScore, assess
from nasion.study.settings import ListedSplit

N_FEATURES = 16
EFFECTS = {"none": 0.0, "weak": 1.0, "strong": 2.4}  # the distance between two classes, in standard deviations
_RUN_GAINS = np.linspace(0.7, 1.3, 5)
_ROTATION = [{"train": a, "validation": a % 4 + 1, "test": [(a + 1) % 4 + 1, (a + 2) % 4 + 1]} for a in (1, 2, 3, 4)]
SPLITS = {  # each with the number of a subject's recordings
    "session": ("session", 2),
    "run": ("run", 4),
    "trial": ("trial", 1),
    "block": ("block", 1),
    "shuffled": ("shuffled", 1),
    "subject": ("subject", 1),
    "adapt": ("adapt", 1),
    "listed, one fold": (ListedSplit(by="run", folds=[{"train": 1, "test": 2}]), 2),
    "listed, PLNet's": (ListedSplit(by="run", folds=_ROTATION), 4),
}


@dataclass(frozen=True)
class Task:
    trials: tuple[int, ...]  # of each class, for one subject
    windows: int  # in a trial
    is_auc: bool = False


TASKS = {
    "2 classes": Task((40, 40), 3),
    "4 classes": Task((24, 24, 24, 24), 1),
    "AUC, 80 targets": Task((400, 80), 1, is_auc=True),
    "AUC, 12 targets": Task((588, 12), 1, is_auc=True),
}


class Subject(NamedTuple):
    scores: list[SubjectScore]  # of the two decoders
    truths: np.ndarray


class Simulation:
    """Studies of one design, whose folds are made once."""

    def __init__(self, split: str, task: str, effect: str, n_subjects: int, seed: int) -> None:
        scheme, n_runs = SPLITS[split]
        self.task, self.effect, self.rng = TASKS[task], EFFECTS[effect], np.random.default_rng(seed)
        self.run_gains = _RUN_GAINS if n_runs > 1 else np.ones(1)
        n_windows = 1 if split == "shuffled" else self.task.windows  # with more it leaks, and gets no interval
        own_labels = np.repeat(np.arange(len(self.task.trials)), np.array(self.task.trials) // n_runs)
        labels = np.concatenate([self.rng.permutation(own_labels) for _ in range(n_subjects * n_runs)])
        self.trials = np.arange(len(labels)).repeat(n_windows)
        self.labels, self.runs = labels[self.trials], self.trials // len(own_labels)
        self.subjects = self.runs // n_runs
        names = {"subject": self.subjects.astype(str), "run": (self.runs % n_runs + 1).astype(str)}
        table = pd.DataFrame(names | {"source": self.runs, "trial": self.trials, "label": self.labels})
        self.folds = make_folds(table.assign(session=table["run"] if split == "session" else "1"), scheme)[0]
        self.fresh_noise = self.rng.normal(size=(2000, N_FEATURES))

    def study(self) -> list[Subject]:
        rng, n_subjects, n_classes = self.rng, self.subjects.max() + 1, len(self.task.trials)
        # Each class raises one of the features that both decoders see, and one that only the first sees.
        shared = (np.eye(n_classes, N_FEATURES) + np.eye(n_classes, N_FEATURES, N_FEATURES // 2)) / 2
        patterns = shared + rng.normal(0, 0.07, (n_subjects, *shared.shape))
        patterns *= self.effect * rng.uniform(0.6, 1.4, (n_subjects, 1, 1))
        gains = rng.choice(self.run_gains, self.runs.max() + 1)[self.runs]
        noise = rng.normal(size=(2, len(self.trials), N_FEATURES))
        X = gains[:, None] * patterns[self.subjects, self.labels] + (noise[0] + noise[1, self.trials]) / np.sqrt(2)
        return [self._subject(X, subject, patterns[subject]) for subject in range(n_subjects)]

    def _subject(self, X: np.ndarray, subject: int, patterns: np.ndarray) -> Subject:
        folds = [fold for fold in self.folds if fold.subject == str(subject)]
        first_trial = min(self.trials[fold.test[0]] for fold in folds)
        answers: tuple[list[FoldAnswers], ...] = ([], [])
        truths = np.zeros(2)
        for fold in folds:
            means = self._class_means(X, fold.train)
            if len(fold.adapt):
                means = (means + self._class_means(X, fold.adapt)) / 2
            for decoder, weights in enumerate((means, means * (np.arange(N_FEATURES) < N_FEATURES // 2))):
                logits = _logits(X[fold.test], weights)
                outputs = logits[:, 1] - logits[:, 0] if self.task.is_auc else logits.argmax(axis=1)
                answers[decoder].append(
                    FoldAnswers(self.labels[fold.test], outputs, self.trials[fold.test] - first_trial)
                )
                truths[decoder] += self._true_score(weights, patterns) / len(folds)
        return Subject([assess(own, self.task.is_auc, len(self.run_gains) > 1) for own in answers], truths)

    def _class_means(self, X: np.ndarray, rows: np.ndarray) -> np.ndarray:
        members = self.labels[rows] == np.arange(len(self.task.trials))[:, None]
        return members @ X[rows] / members.sum(axis=1, keepdims=True)

    def _true_score(self, weights: np.ndarray, patterns: np.ndarray) -> float:
        if not self.effect:
            return 1 / len(patterns)
        clean = _logits(self.run_gains[:, None, None] * patterns, weights)  # (n_gains, n_classes, n_classes)
        if len(patterns) > 2:  # no closed form
            noise = (self.fresh_noise @ weights.T).reshape(len(clean), -1, 1, len(patterns))
            return float(np.mean((clean[:, None] + noise).argmax(axis=-1) == np.arange(len(patterns))))
        margins = (clean[..., 1] - clean[..., 0]) / np.linalg.norm(weights[1] - weights[0])
        return float(np.mean(ndtr(np.diff(margins) / np.sqrt(2) if self.task.is_auc else margins * [-1, 1])))


def _logits(X: np.ndarray, means: np.ndarray) -> np.ndarray:
    return X @ means.T - (means**2).sum(axis=1) / 2


def coverage(split: str, task: str, effect: str, n_subjects: int = 500, seed: int = 0) -> dict[str, float]:
    """The share of intervals that hold the truth, by their kind, from about ``n_subjects`` simulated subjects."""
    held_out = split in ("subject", "adapt")
    if held_out:
        pairs, eights = (Simulation(split, task, effect, size, seed) for size in (2, 8))
        twos = [pairs.study() for _ in range(n_subjects // 2)]
        groups = [eights.study() for _ in range(n_subjects // 3)]
        everyone = [subject for group in groups for subject in group]
    else:  # subjects are independent, so groups are drawn from them
        simulation = Simulation(split, task, effect, 1, seed)
        everyone = [simulation.study()[0] for _ in range(n_subjects)]
        twos = [[one, other] for one, other in zip(everyone, [*everyone[1:], everyone[0]], strict=True)]
        groups = [[everyone[at] for at in draw] for draw in simulation.rng.integers(n_subjects, size=(n_subjects, 8))]
    population = np.mean([subject.truths for subject in everyone], axis=0)
    shares = {}
    for size, studies in ((1, [[subject] for subject in everyone[:n_subjects]]), (2, twos), (8, groups)):
        held = []
        for study in studies:
            first, second = ([subject.scores[decoder] for subject in study] for decoder in (0, 1))
            truths = population if size == 8 else np.mean([subject.truths for subject in study], axis=0)
            mean, gain = mean_score(first, held_out), mean_difference(first, second, held_out)
            held.append((_holds(mean, truths[0]), _holds(gain, truths[0] - truths[1])))
        shares[f"mean of {size}"], shares[f"difference over {size}"] = np.mean(held, axis=0)
    return dict(sorted(shares.items(), key=lambda item: not item[0].startswith("mean")))


def _holds(estimate: tuple[float, ...], truth: float) -> bool:
    return estimate[1] - 1e-9 <= truth <= estimate[2] + 1e-9


def rows() -> Iterator[Row]:
    """Every split is run with every score and effect. A row pools one split's scores, or one score's splits."""
    designs = list(product(SPLITS, TASKS, EFFECTS))
    shares = [coverage(*design, seed=seed) for seed, design in enumerate(designs)]
    table = 100 * pd.DataFrame(shares, pd.MultiIndex.from_tuples(designs, names=["split", "task", "effect"]))
    for level in ("split", "task"):
        for name, own in table.groupby(level, sort=False):
            by_effect = own.groupby("effect", sort=False).mean()
            yield {"split or score": name} | {kind: ", ".join(map("{:.0f}".format, by_effect[kind])) for kind in table}
    ranges = {kind: f"{table[kind].min():.0f} to {table[kind].max():.0f}" for kind in table}
    yield {"split or score": "single designs"} | ranges
