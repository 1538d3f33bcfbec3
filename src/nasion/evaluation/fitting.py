"""One job: fit a method on a training fold, and predict what is held out."""

import copy
import time
import traceback
import warnings
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from nasion.errors import InputError, NasionWarning, Unsuited
from nasion.evaluation.attempts import SelectionJob
from nasion.jobs.store import code_version, digest, load_entry, save_entry
from nasion.methods.base import Method, State, nest, unnest
from nasion.methods.learning import learner, warn_of_blocks
from nasion.methods.sharing import sharing
from nasion.methods.state import dump

_BATCH = 256  # windows copied at a time
_ARRAYS = ("probabilities", "predicted", "selections", "courses")


@dataclass(frozen=True)
class StoredWindows:
    """Some windows, by their files and their rows in each."""

    parts: list[tuple[Path, np.ndarray]]
    labels: np.ndarray
    groups: np.ndarray

    def load(self, n_times: int | None = None) -> np.ndarray:
        out, filled = np.zeros(0, np.float32), 0
        for path, rows in self.parts:
            for first in range(0, len(rows), _BATCH):
                # Mapped afresh for each piece, so that its pages do not stay in this process's memory.
                piece = np.load(path, mmap_mode="r")[rows[first : first + _BATCH], :, :n_times]
                out = out if filled else np.empty((len(self.labels), *piece.shape[1:]), np.float32)
                out[filled : filled + len(piece)] = piece
                filled += len(piece)
        return out

    def key(self) -> str:
        places = (part for path, rows in self.parts for part in (path.stem, rows))
        return digest(*places, self.labels, np.unique(self.groups, return_inverse=True)[1])


@dataclass(frozen=True)
class _Unread:
    """Stored windows as an array that is read only as far as it is indexed: a method may use a tenth of them."""

    stored: StoredWindows
    n_times: int | None

    def __len__(self) -> int:
        return len(self.stored.labels)

    def __array__(self, dtype: object = None, copy: object = None) -> np.ndarray:
        return self.stored.load(self.n_times)

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        """The windows at rising ``rows``."""
        ends = np.cumsum([len(own) for _, own in self.stored.parts])
        wanted = np.split(np.isin(np.arange(len(self)), rows), ends[:-1])
        parts = [(path, own[kept]) for (path, own), kept in zip(self.stored.parts, wanted, strict=True)]
        return StoredWindows(parts, self.stored.labels[rows], self.stored.groups[rows]).load(self.n_times)


@dataclass(frozen=True)
class FoldJob:
    method: Method
    classes: list[str]
    train: StoredWindows
    validation: StoredWindows | None
    tests: list[tuple[StoredWindows | None, StoredWindows]]  # those to adapt on first, if any, and those to predict
    n_times: int | None = None  # use only the start of each window
    keep_state: bool = False
    path: Path | None = None  # where the result is stored
    learning_share: float | None = None  # as ``learner`` takes it; None: the method stays as it was fitted
    selection: SelectionJob | None = None

    def key(self) -> str:
        parts = (self.train, self.validation, self.selection, *(part for test in self.tests for part in test))
        settings = (type(self.method).__name__, self.method.get_params(deep=False), self.classes, self.n_times)
        return digest(
            code_version(), *settings, self.keep_state, self.learning_share, [part and part.key() for part in parts]
        )


@dataclass
class FoldResult:
    probabilities: list[np.ndarray] = field(default_factory=list)  # for each test, in the study's order of classes
    predicted: list[np.ndarray] = field(default_factory=list)
    selections: list[np.ndarray] = field(default_factory=list)  # for each test, as a SelectionJob gives them
    courses: list[np.ndarray] = field(default_factory=list)
    seconds: float = 0.0
    n_parameters: int = 0
    has_network: bool = False
    curves: dict[str, list[float]] = field(default_factory=dict)
    notices: list[tuple[str, str]] = field(default_factory=list)  # code and message
    error: str = ""
    error_kind: Literal["", "unsuited", "input", "crash"] = ""


def run_fold(job: FoldJob) -> FoldResult:
    """A method's error is part of the result, so that it costs no other method its scores."""
    result, state = FoldResult(), State()
    with warnings.catch_warnings(record=True, action="always") as caught, sharing():
        try:
            state = _fit_and_predict(job, result)
        except FileNotFoundError:
            raise  # the windows are out of this worker's sight, which is no method's fault
        except InputError as error:
            result.error, result.error_kind = str(error), "unsuited" if isinstance(error, Unsuited) else "input"
        except Exception as error:
            origin = traceback.extract_tb(error.__traceback__)[-1]
            result.error = f"{type(error).__name__}: {error} ({Path(origin.filename).name}, line {origin.lineno})"
            result.error_kind = "crash"
    for warning in caught:
        if isinstance(warning.message, NasionWarning):
            result.notices.append((warning.message.code, str(warning.message)))
        elif issubclass(warning.category, RuntimeWarning | UserWarning):
            result.notices.append(("method-warning", str(warning.message).strip().partition("\n")[0]))
    result.notices = list(dict.fromkeys(result.notices))
    if job.path and not result.error:
        facts = asdict(result)
        arrays = {f"{name}.{index}": part for name in _ARRAYS for index, part in enumerate(facts.pop(name))}
        save_entry(job.path, facts, arrays | nest("fitted", state))
    return result


def stored_result(job: FoldJob) -> FoldResult | None:
    if (entry := load_entry(job.path, without="fitted.")) is None:
        return None
    facts, arrays = entry
    return FoldResult(**facts | {name: list(unnest(name, arrays).values()) for name in _ARRAYS})


def _fit_and_predict(job: FoldJob, result: FoldResult) -> State:
    names, train = np.array(job.classes), job.train
    validation = (job.validation.load(job.n_times), names[job.validation.labels]) if job.validation else None
    began = time.perf_counter()
    method = copy.copy(job.method)
    method.fit(_Unread(train, job.n_times), names[train.labels], train.groups, validation=validation, overwrite_x=True)
    result.seconds, result.n_parameters = time.perf_counter() - began, int(method.n_parameters())
    result.has_network = method.fitted_network() is not None
    result.curves = {name: losses.tolist() for name, losses in unnest("curve", method.state_).items()}
    columns = np.array([job.classes.index(name) for name in method.classes_])
    tested = []
    for own, test in job.tests:
        began = time.perf_counter()
        fitted = method.adapt(own.load(job.n_times), names[own.labels], own.groups) if own else method
        result.seconds += time.perf_counter() - began
        probabilities, predicted = _decide(fitted, test, job)
        if not np.isfinite(probabilities).all():
            raise FloatingPointError("the method gave probabilities that are not numbers")
        result.probabilities.append(np.zeros((len(predicted), len(names))))
        result.probabilities[-1][:, columns] = probabilities
        result.predicted.append(columns[predicted])
        tested.append(fitted)
    for selections, courses in job.selection.run(job.method, method, tested) if job.selection else ():
        result.selections.append(selections)
        result.courses.append(courses)
    return dump(method) if job.keep_state else {}


def _decide(method: Method, test: StoredWindows, job: FoldJob) -> tuple[np.ndarray, np.ndarray]:
    """While learning, each recording is decided in time order by a fresh learner, as ``predict`` does."""
    X, share = test.load(job.n_times), job.learning_share
    if share is None:
        return method.decide(X)
    ends = np.cumsum([len(rows) for _, rows in test.parts])[:-1]
    for labels in np.split(test.labels, ends):
        warn_of_blocks(method, labels, share)
    probabilities, predicted = zip(*(learner(method, share).decide(part) for part in np.split(X, ends)), strict=True)
    return np.concatenate(probabilities), np.concatenate(predicted)
