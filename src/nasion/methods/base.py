"""What every method shares: checks, scaling, class bookkeeping and a state of named arrays."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PositiveFloat
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from nasion.dsp.rows import in_batches, thinned_by_class
from nasion.dsp.runs import even_chunks, grouped_folds
from nasion.errors import InputError, Unsuited, listing, warn
from nasion.methods.epochs import as_windows, epochs_facts
from nasion.methods.options import check_options
from nasion.stages.needs import Needs

if TYPE_CHECKING:
    from nasion.methods.networks.network import Network

State = dict[str, np.ndarray]
Share = Annotated[float, Field(ge=0, lt=1)]
Groups = ArrayLike | None
Pair = tuple[ArrayLike, ArrayLike] | None  # windows and their labels
T = TypeVar("T")

_PREDICT_VALUES = 1 << 21  # samples scored at a time


@dataclass_transform(kw_only_default=True)
def estimator(cls: type[T]) -> type[T]:
    """Give a method an ``__init__`` that only stores its annotated fields, as scikit-learn requires."""
    return dataclass(kw_only=True, eq=False, repr=False)(cls)


@dataclass(frozen=True)
class Training:
    """A training fold, in time order and already divided by the method's scale."""

    X: np.ndarray  # (n_windows, n_channels, n_times), float32
    y: np.ndarray  # (n_windows,), indices into ``classes_``
    groups: np.ndarray | None = None  # (n_windows,): what an inner split must keep whole
    validation: tuple[np.ndarray, np.ndarray] | None = None  # (X, y) that a protocol sets aside for early stopping

    def inner_folds(self, n_folds: int) -> np.ndarray:
        """A fold for each window: by group, or by contiguous stretches where a class has just one group.

        Every class is in each fold, so few trials give fewer folds, and a class with one window gives only one.
        """
        labels = np.unique(self.y)
        if self.groups is not None:
            fewest = min(len(np.unique(self.groups[self.y == label])) for label in labels)
            if fewest > 1:
                return grouped_folds(self.y, self.groups, min(n_folds, fewest))
        fewest = min(int(np.sum(self.y == label)) for label in labels)
        if fewest == 1:
            return even_chunks(len(self.y), 1)
        return grouped_folds(self.y, np.arange(len(self.y)), min(n_folds, fewest))

    def subset(self, rows: np.ndarray | slice) -> "Training":
        return Training(self.X[rows], self.y[rows], None if self.groups is None else self.groups[rows])


@estimator
class Method(ClassifierMixin, BaseEstimator):
    """A scikit-learn classifier on (n_windows, n_channels, n_times) arrays.

    A subclass writes ``_fit`` and ``_logits``, and keeps all that it learns in the state that ``_fit`` returns.

    Parameters
    ----------
    sfreq : the windows' sampling rate in Hz. ``fit`` warns if neither this nor MNE Epochs give it.
    channels : the names of the rows, where known.
    tmin : the time of each window's first sample, in seconds from its event.
    frequencies : SSVEP stimulus frequencies in Hz, by class or in the order of ``classes_``.
    prior : "equal" gives probabilities as if all classes were equally common, "training" as common as they were
        in training. ``predict`` weighs all classes equally either way.
    random_state : the seed.
    """

    sfreq: PositiveFloat = 128.0
    channels: Sequence[str] | None = None
    tmin: float = 0.0
    frequencies: Mapping[Any, PositiveFloat] | Sequence[PositiveFloat | None] | None = None
    prior: Literal["equal", "training"] = "equal"
    random_state: int | None = 0

    NEEDS: ClassVar[Needs] = Needs()
    # Round the scale to a power of two, so that a window is the same in every fold, as ``sharing`` needs it.
    ROUND_SCALE: ClassVar[bool] = False

    _given: ClassVar[frozenset[str]] = frozenset()

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        # An option that was given its default value must be told from one that was left for a study to set.
        method = super().__new__(cls)
        method.__dict__["_given"] = frozenset(options)
        return method

    def set_params(self, **options: Any) -> Self:
        self.__dict__["_given"] = self._given | set(options)
        return super().set_params(**options)

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        twin.__dict__["_given"] = self._given
        return twin

    def given_options(self) -> dict[str, Any]:
        """The options that were set on this object, as against those left at their defaults."""
        defaults = {field.name: field.default for field in fields(self)}
        options = self.get_params(deep=False).items()
        return {
            name: value for name, value in options if name in self._given or repr(value) != repr(defaults.get(name))
        }

    def needs(self) -> Needs:
        """What the two stages should deliver. It may depend on options and ``frequencies``, but not on ``sfreq``."""
        return self.NEEDS

    def fit(
        self, X: ArrayLike, y: ArrayLike, groups: Groups = None, *, validation: Pair = None, overwrite_x: bool = False
    ) -> Self:
        """Learn from windows X (n_windows, n_channels, n_times) in time order, and labels y (n_windows,).

        X may be MNE Epochs, which then set ``sfreq``, ``channels`` and ``tmin``.
        Inner splits keep ``groups`` (n_windows,) whole. Networks stop early on ``validation``, an (X, y) pair.
        With ``overwrite_x``, a float32 X is scaled in place, which saves a copy of it.
        """
        if epochs := epochs_facts(X):
            self._take_facts(epochs)
        elif "sfreq" not in self.given_options():
            name = type(self).__name__
            warn(
                "assumed-rate",
                f"{name} was given no sfreq, and assumes {self.sfreq:g} Hz. Give the windows' rate, as in "
                f"{name}(sfreq=250), or fit it on MNE Epochs.",
            )
        check_options(type(self), self.get_params(deep=False))
        windows, labels, groups = self._used(X, y, groups)
        self.classes_, counts = np.unique(np.asarray(y), return_counts=True)
        if len(counts) < 2:
            raise InputError(f"y holds only the class {listing(self.classes_)}; a classifier needs two or more.")
        if self.channels is not None and len(self.channels) != windows.shape[1]:
            raise InputError(f"channels names {len(self.channels)} channels, but X has {windows.shape[1]}.")
        self.shape_ = windows.shape[1:]
        self.scale_ = self._scale(windows)
        self.shares_ = counts / counts.sum()
        fold = self._training(windows, labels, groups, overwrite_x)
        if validation is not None:
            held_out = self._training(*validation, None)
            fold = replace(fold, validation=(held_out.X, held_out.y))
        self.state_: State = self._fit(fold)
        return self

    def adapt(self, X: ArrayLike, y: ArrayLike, groups: Groups = None) -> Self:
        """A fitted copy of this fitted method, adapted to a new person's windows, which hold every class."""
        check_is_fitted(self, "state_")
        windows, labels = self._checked(X, y)
        if set(labels) != set(self.classes_):
            raise InputError(f"Adapting needs the classes {listing(self.classes_)}; got {listing(np.unique(labels))}.")
        adapted = copy.copy(self)
        adapted.shares_ = np.unique(labels, return_counts=True)[1] / len(labels)
        adapted.state_ = adapted._adapt(self._training(windows, labels, groups))
        return adapted

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Probabilities (n_windows, n_classes) in the order of ``classes_``."""
        return self.decide(X)[0]

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The class (n_windows,) whose probability is highest against its prior."""
        chosen = self.decide(X)[1]
        return self.classes_[chosen]

    def decide(self, X: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """``predict_proba``, and ``predict`` as places in ``classes_``, in one pass."""
        logits = self.logits(X)
        return softmax(logits + np.log(self.priors()), axis=1), logits.argmax(axis=1)

    def logits(self, X: ArrayLike) -> np.ndarray:
        """Log probabilities (n_windows, n_classes) under equal priors, up to a constant per window."""
        check_is_fitted(self, "state_")
        windows = self._array(X)
        self._check_shape(windows)
        if not len(windows):
            return np.zeros((0, len(self.classes_)))
        size = max(1, _PREDICT_VALUES // windows[0].size)
        return in_batches(lambda batch: self._logits(self.scaled(batch)), windows, size).astype(np.float64)

    def scaled(self, X: ArrayLike, overwrite: bool = False) -> np.ndarray:
        """Windows as ``_fit`` and ``_logits`` see them."""
        windows = np.asarray(X, dtype=np.float32)
        windows = np.divide(windows, np.float32(self.scale_), out=windows if overwrite else None)
        return _finite(windows)

    def priors(self) -> np.ndarray:
        return self.shares_ if self.prior == "training" else np.full(len(self.shares_), 1 / len(self.shares_))

    def locked(self) -> bool:
        """Whether the fitted method only works on windows that are locked to their events."""
        return False

    def fitted_network(self) -> "Network | None":
        """The fitted method itself if it is a network, else the network that is a part of it, if any."""
        return None

    def check_state(self) -> None:
        """Raise a ValueError if the options or the state of a restored method would size an array beyond its own."""

    def n_parameters(self) -> int:
        return sum(array.size for array in self.state_.values())

    def _fit(self, fold: Training) -> State:
        raise NotImplementedError

    def _logits(self, X: np.ndarray) -> np.ndarray:
        """As ``logits``, for scaled windows. A row must not depend on the other windows."""
        raise NotImplementedError

    def _adapt(self, fold: Training) -> State:
        """The state for a new person; ``state_`` is still the other people's and must not be changed."""
        return self._fit(fold)

    def _scale(self, X: np.ndarray) -> float:
        """A typical amplitude, which frees every method from the unit."""
        spreads = X[:: max(1, len(X) // 256)].std(axis=-1, dtype=np.float64)
        if not spreads.any():
            spreads = X.std(axis=-1, dtype=np.float64)
        if not spreads.any():
            raise Unsuited("every channel is flat in every training window. Check the recording with `nasion inspect`.")
        scale = np.median(spreads[spreads > 1e-6 * np.median(spreads.max(axis=1))])
        return float(2 ** np.round(np.log2(scale)) if self.ROUND_SCALE else scale)

    def _take_facts(self, facts: dict[str, Any]) -> None:
        if self.given_options().get("sfreq", facts["sfreq"]) != facts["sfreq"]:
            warn("assumed-rate", f"sfreq = {self.sfreq:g} is replaced by the Epochs' own {facts['sfreq']:g} Hz.")
        self.set_params(**facts)

    def _array(self, X: ArrayLike) -> np.ndarray:
        return as_windows(X, self.sfreq, self.channels)

    def _most_of_a_class(self, n_rarest: int) -> float:
        """How many windows of a common class are worth learning from, beside this many of the rarest."""
        return np.inf

    def _used(self, X: Any, y: ArrayLike, groups: Any) -> tuple[np.ndarray, np.ndarray, Groups]:
        """The windows to learn from, evenly spread. Where X lies on disk, no others are ever read."""
        X, labels = X if hasattr(X, "__array__") else self._array(X), np.asarray(y)
        aligned = labels.ndim == 1 and all(part is None or len(part) == len(labels) for part in (X, groups))
        if aligned and len(labels):
            counts = np.unique(labels, return_counts=True)[1]
            if counts.max() > (most := self._most_of_a_class(counts.min())):
                rows = np.sort(thinned_by_class(labels, int(most)))
                X, labels, groups = X[rows], labels[rows], None if groups is None else np.asarray(groups)[rows]
        return *self._checked(X, labels), groups

    def _checked(self, X: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        windows, labels = self._array(X), np.asarray(y)
        if windows.ndim != 3 or not windows.size:
            raise InputError(f"X must have the shape (n_windows, n_channels, n_times); got {windows.shape}.")
        if labels.shape != windows.shape[:1]:
            raise InputError(f"y must hold one label for each of the {len(windows)} windows; got {labels.shape}.")
        return _finite(windows), labels

    def _check_shape(self, X: np.ndarray) -> None:
        if X.shape[1:] != tuple(self.shape_):
            raise InputError(f"X must have the shape (n_windows, {self.shape_[0]}, {self.shape_[1]}); got {X.shape}.")

    def _training(self, X: ArrayLike, y: ArrayLike, groups: Groups, overwrite: bool = False) -> Training:
        windows, labels = self._array(X), np.asarray(y)
        self._check_shape(windows)
        known = np.isin(labels, self.classes_)
        if not known.all():
            windows, labels = windows[known], labels[known]
        if groups is not None and np.shape(groups) != labels.shape:
            raise InputError(f"groups must hold one value for each of the {len(labels)} windows.")
        indices = np.searchsorted(self.classes_, labels)
        return Training(self.scaled(windows, overwrite), indices, None if groups is None else np.asarray(groups))

    def _member(self, kind: Callable[..., "M"], state: State | None = None, **options: Any) -> "M":
        """Another method on the same scaled windows, for an ensemble: call its ``_fit``, or give it its state."""
        shared = {field.name: getattr(self, field.name) for field in fields(Method)}
        member = kind(**shared | options)
        member.classes_, member.shape_, member.shares_ = self.classes_, self.shape_, self.shares_
        member.scale_ = self.scale_
        if state is not None:
            member.state_ = state
        return member

    def _cached(self, name: str, make: Callable[[], T]) -> T:
        """Something derived from the present state, made once: a live decision cannot wait for it."""
        owner, cache = self.__dict__.get("_cache", (None, {}))
        if owner is not self.state_:
            cache = {}
            self._cache = (self.state_, cache)
        if name not in cache:
            cache[name] = make()
        return cache[name]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_cache"}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags


M = TypeVar("M", bound=Method)


def _finite(X: np.ndarray) -> np.ndarray:
    if X.size and not np.isfinite([X.min(), X.max()]).all():
        raise InputError("X holds NaN or infinite values. Leave those windows out.")
    return X


def nest(prefix: str, state: Mapping[str, np.ndarray]) -> State:
    """A part's state under its own prefix, to merge into a larger one."""
    return {f"{prefix}.{name}": array for name, array in state.items()}


def unnest(prefix: str, state: Mapping[str, np.ndarray]) -> State:
    return {name.removeprefix(f"{prefix}."): array for name, array in state.items() if name.startswith(f"{prefix}.")}
