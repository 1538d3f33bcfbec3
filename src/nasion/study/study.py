"""A study: its settings and its recordings."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from nasion.arguments import as_arguments, errors_as_arguments
from nasion.errors import InputError, Notice, counted, listing, suggest, warn_all
from nasion.io.text import decode
from nasion.study.datasets import dataset_sources
from nasion.study.settings import NAMED_TABLES, Settings, parse_settings
from nasion.study.sources import FIELDS, ONLY, Source, arranged, find_files

SIMULATED = "# Simulated EEG: these scores say nothing about real recordings."


class Study:
    """Which recordings, what their events mean, which window and which split.

    ``Study.load(path)`` reads a study file. ``Study(recordings, **keys)`` takes the same keys, and in place of
    ``files`` any of: an MNE Raw or Epochs or a path; a list of them, as one subject's runs; a dict of either by
    subject; or a list of dicts, each with ``data`` and any of ``subject``, ``session``, ``run`` and ``label``.
    Epochs need no ``classes``: each name in their ``event_id`` is one.

    The attributes ``name``, ``settings``, ``sources``, ``simulated`` and ``from_toml`` are for nasion's own packages.
    """

    def __init__(self, recordings: Any = None, **keys: Any) -> None:
        self._set_up(keys, recordings, "study", Path.cwd())

    @classmethod
    def load(cls, path: str | PathLike[str], overrides: Mapping[str, Any] | None = None) -> "Study":
        """Read a study file. ``overrides`` replaces its values by dotted key, as ``--set`` does."""
        path = Path(path)
        path = path / "study.toml" if path.is_dir() else path
        with prefix_errors(str(path)):
            keys = read_toml(path)
            for key, value in (overrides or {}).items():
                _override(keys, key, value)
        study = cls.__new__(cls)
        study._set_up(keys, None, str(path), path.absolute().parent, from_toml=True)  # noqa: SLF001 (its own class)
        study.simulated = is_simulated(path)
        return study

    @classmethod
    def from_arrays(
        cls,
        X: Any,
        y: Any,
        *,
        sfreq: float,
        channel_names: Sequence[str] | None = None,
        tmin: float = 0.0,
        unit: str | None = None,
        subject: Any = None,
        session: Any = None,
        run: Any = None,
        **keys: Any,
    ) -> "Study":
        """A study of trials X (n_trials, n_channels, n_times) in time order, which share no samples.

        y, and ``subject``, ``session`` and ``run`` where given, hold a value for each trial.
        """
        trials, labels = np.asarray(X), np.asarray(y)
        owners = [np.full(len(trials), ONLY) if part is None else np.asarray(part) for part in (subject, session, run)]
        if trials.ndim != 3 or any(part.shape != trials.shape[:1] for part in (labels, *owners)):
            raise InputError(
                f"X must be (n_trials, n_channels, n_times), and y, subject, session and run (n_trials,); "
                f"X is {trials.shape} and y {labels.shape}."
            )
        for argument, values in zip(("y", *FIELDS[:3]), (labels, *owners), strict=True):
            _check_present(argument, values)
        table = np.column_stack([part.astype(str) for part in owners])
        recordings = []
        for owner in np.unique(table, axis=0):
            rows = (table == owner).all(axis=1)
            fields = dict(zip(FIELDS[:3], owner.tolist(), strict=True))
            recordings.append({"data": {"X": trials[rows], "y": labels[rows]}, **fields})
        read = {"signal": "X", "events": "y", "axes": ["trial", "channel", "time"], "sfreq": sfreq, "tmin": tmin}
        read |= {"unit": unit, "channel_names": None if channel_names is None else list(channel_names)}
        given = dict(keys.pop("read", None) or {})
        if taken := [key for key in given if read.get(key) is not None]:
            raise InputError(
                f"from_arrays sets read's {listing(taken)} itself, from its own arguments. Leave it out of read."
            )
        read |= given
        classes = {str(label): label for label in np.unique(labels).tolist()}
        return cls(
            recordings, **{"classes": classes, "window": (tmin, tmin + trials.shape[2] / sfreq)} | keys, read=read
        )

    def epochs(self) -> mne.BaseEpochs:
        """The study's windows in volts, filtered causally as for a user's own classifier: 1 to 40 Hz, or ``band``.

        Their ``metadata`` has the columns subject, session, run, trial, file and onset.
        """
        from nasion.study.epochs import study_epochs

        with errors_as_arguments(not self.from_toml):
            epochs, notices = study_epochs(self)
        warn_all(self.worded(notices))
        return epochs

    def worded(self, notices: list[Notice]) -> list[Notice]:
        """Warnings in the terms in which this study was given."""
        return notices if self.from_toml else [replace(each, message=as_arguments(each.message)) for each in notices]

    def _set_up(
        self, keys: Mapping[str, Any], recordings: Any, name: str, folder: Path, from_toml: bool = False
    ) -> None:
        self.name, self.simulated, self.from_toml = name, False, from_toml
        with errors_as_arguments(not from_toml), prefix_errors(name):
            if not {"classes", "keys"} & {key.lower() for key in keys} and (classes := _classes_of_epochs(recordings)):
                keys = {**keys, "classes": classes}
            self.settings = parse_settings(keys, from_toml)
            self.sources = arranged(_sources(self.settings, recordings, folder), self.settings)

    def __repr__(self) -> str:
        subjects = len({source.subject for source in self.sources})
        return f"<Study: {self.settings.paradigm}, recordings: {len(self.sources)}, subjects: {subjects}>"


@contextmanager
def prefix_errors(name: str) -> Iterator[None]:
    """Start the message of any input error in the block with the study's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error}). Check the path; `nasion init` writes a study.") from None


def _check_present(argument: str, values: np.ndarray) -> None:
    """A missing value would otherwise become a class, subject, session or run named "nan"."""
    texts = np.strings.strip(values.astype(str))
    missing = np.flatnonzero(pd.isna(values) | np.isin(texts, ["", "nan", "inf", "-inf"]))
    if len(missing):
        raise InputError(
            f"{argument} has no value for {counted(len(missing), 'trial')}, the first at index {missing[0]}. "
            "Give each one, or leave those trials out."
        )


def is_simulated(path: Path) -> bool:
    return path.read_bytes().startswith(SIMULATED.encode())


def read_toml(path: Path) -> dict[str, Any]:
    if path.stat().st_size > 1 << 20:
        raise InputError("is too large to be a study file. Give the study.toml; `nasion init` writes one.")
    text = decode(path.read_bytes())[0].replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*')|\u00a0""", lambda at: at[1] or " ", text)  # as pasted from a page
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cure = "Write paths with /." if "\\" in text else 'Text needs straight "quotes", and so do keys like "8.5Hz".'
        raise InputError(f"is not a TOML study file: {error}. {cure} `nasion init` writes one.") from None
    except (ValueError, RecursionError):
        raise InputError("holds a number too long, or brackets too deep, for a study. Check the file.") from None
    braced = set(re.findall(r"""([^\s"'{,.][^"'{,=\n.]{0,99}?)["']?\s{0,99}=\s*\{""", text))
    return {key: _undotted(value, braced) if key in NAMED_TABLES else value for key, value in keys.items()}


def _undotted(table: Any, braced: set[str], prefix: str = "") -> Any:
    """TOML reads the bare key 8.5Hz as a table 8 with a key 5Hz; a class's name is meant.

    The keys that were given a table in ``braced`` form keep it, since it names label columns.
    """
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        dotted = isinstance(value, dict) and key.rpartition(".")[2] not in braced
        flat |= _undotted(value, braced, f"{prefix}{key}.") if dotted else {prefix + key: value}
    return flat


def _override(keys: dict[str, Any], dotted: str, value: Any) -> None:
    *tables, last = dotted.split(".", 1 if dotted.partition(".")[0] in NAMED_TABLES else -1)
    for table in tables:
        if not isinstance(keys.get(table), dict):
            keys[table] = {}
        keys = keys[table]
    keys[last] = value


def _sources(settings: Settings, recordings: Any, folder: Path) -> list[Source]:
    n_given = sum(part is not None for part in (settings.files, settings.dataset, recordings))
    if not n_given and settings.frequencies and settings.channels:
        return []  # enough for a decoder that needs no training
    if n_given != 1:
        raise InputError('say once where the recordings are: as files = "run{run}.edf", or as a MOABB dataset.')
    if settings.files:
        return find_files(settings.files, folder)
    if settings.dataset:
        return dataset_sources(settings.dataset, settings.subjects)
    if not (sources := _given_sources(recordings, folder)):
        raise InputError("has no recordings. Give at least one.")
    return sources


def _classes_of_epochs(recordings: Any) -> dict[str, str]:
    """If all recordings are Epochs, a class for each name of theirs that occurs, in the order of their numbers."""
    sources = _given_sources(recordings, Path())
    if not all(isinstance(source.origin, mne.BaseEpochs) and source.label is None for source in sources):
        return {}
    classes: dict[str, str] = {}
    for epochs in (source.origin for source in sources):
        names = {number: name for name, number in epochs.event_id.items()}
        classes |= {names[number]: names[number] for number in np.unique(epochs.events[:, 2])}
    return classes


def _given_sources(recordings: Any, folder: Path) -> list[Source]:
    sources: list[Source] = []
    by_subject = recordings if isinstance(recordings, Mapping) and "data" not in recordings else {ONLY: recordings}
    for subject, items in by_subject.items():
        for item in items if isinstance(items, list | tuple) else [items]:
            fields = dict(item) if isinstance(item, Mapping) else {"data": item}
            origin = fields.pop("data", None)
            if unknown := [key for key in fields if key not in FIELDS]:
                raise InputError(f'a recording has no field "{unknown[0]}". {suggest(unknown[0], ["data", *FIELDS])}')
            is_path = isinstance(origin, str | PathLike)
            name = str(origin) if is_path else f"recording {len(sources) + 1}"
            texts = {key: str(value) for key, value in ({"subject": subject} | fields).items()}
            sources.append(Source(name, folder / origin if is_path else origin, **texts))
    return sources
