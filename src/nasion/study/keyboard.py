"""The keys that a person selects among, and the events that light them and ask for them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from nasion.errors import InputError, listing
from nasion.io.events import event_key

if TYPE_CHECKING:
    from nasion.study.settings import Settings

NONTARGET, TARGET = "nontarget", "target"  # the classes of flashes, in this order
SURE = 0.99


@dataclass(frozen=True)
class Keyboard:
    keys: dict[str, list[str]]  # the flashes that light each key; none outside erp, where the classes are the keys
    cues: dict[str, list[str]]  # each cue's events. A cue that is no key is "looking away"
    span: tuple[float, float] | None = None  # seconds from the cue that may give evidence; None for flashes
    sure: float = SURE
    language: str | None = None

    @property
    def has_idle(self) -> bool:
        return any(cue not in self.keys for cue in self.cues)

    @cached_property
    def flashes(self) -> list[str]:
        """Each flash's code, once."""
        return list({event_key(code): code for codes in self.keys.values() for code in codes}.values())

    @cached_property
    def flash_of(self) -> dict[str, int]:
        """The place in ``flashes`` of each ``event_key``."""
        return {event_key(code): number for number, code in enumerate(self.flashes)}

    @cached_property
    def cue_of(self) -> dict[str, str]:
        """The cue's name for each ``event_key``."""
        return {event_key(code): name for name, codes in self.cues.items() for code in codes}

    @cached_property
    def lit(self) -> np.ndarray:
        """Whether each flash lights each key (n_flashes, n_keys)."""
        lit = np.zeros((len(self.flashes), len(self.keys)), dtype=bool)
        for column, codes in enumerate(self.keys.values()):
            lit[[self.flash_of[event_key(code)] for code in codes], column] = True
        return lit

    def goal(self, cue: str) -> int:
        """The place in ``keys`` of the key that a cue asks for; for no key, the place after the last."""
        return list(self.keys).index(cue) if cue in self.keys else len(self.keys)


def make_keyboard(settings: "Settings", window: tuple[float, float] | None, length: float) -> Keyboard | None:
    """None for a study that does not select."""
    if not settings.keys and not settings.cues and settings.selection is None:
        return None
    table = settings.selection
    sure, language = (table.sure, table.language) if table else (SURE, None)
    if settings.keys:
        return Keyboard(dict(settings.keys), dict(settings.cues), None, sure, language)
    span = (table and table.span) or window
    if span is None:
        raise InputError("[selection] needs span = [start, end], the seconds after each event that give evidence.")
    if span[1] - span[0] < length - 1e-9:
        raise InputError(f"span = [{span[0]:g}, {span[1]:g}] cannot hold a window of {length:g} s. Lengthen it.")
    keys: dict[str, list[str]] = {name: [] for name in settings.classes if name not in _idle_classes(settings)}
    return Keyboard(keys, settings.classes | settings.cues, span, sure, language)


def _idle_classes(settings: "Settings") -> list[str]:
    named = settings.selection.idle if settings.selection else None
    unlit = [name for name in settings.classes if name not in settings.frequencies] if settings.frequencies else []
    return [name for name in settings.classes if name == named or name in unlit]


def check_flashed_keys(settings: "Settings") -> None:
    """The tables of an erp study that selects."""
    if settings.paradigm != "erp":
        raise InputError(
            f"[keys] belongs to erp. In {settings.paradigm} the classes are the keys: write [classes] and [selection]."
        )
    if settings.classes:
        raise InputError("[keys] and [cues] replace [classes]: targets and non-targets follow from them. Take it out.")
    if len(settings.keys) < 2:
        raise InputError(f'[keys] names only {listing(settings.keys)}. Add a line for each key, as in B = "flash/2".')
    if not settings.cues.keys() & settings.keys.keys():
        first = next(iter(settings.keys))
        raise InputError(f'[cues] asks for no key. Add the event that asks for each, as in "{first}" = "cue/{first}".')
    if settings.selection and (settings.selection.span or settings.selection.idle):
        raise InputError(
            "span and idle do not belong to erp, where an attempt lasts until the next cue, "
            "and a cue that is no key is idle. Take them out of [selection]."
        )
    if settings.length or settings.step:
        raise InputError("each flash is one window, so length and step do not go with [keys]. Set only `window`.")
    lit_by: dict[frozenset[str], str] = {}
    for key, codes in settings.keys.items():
        if (twin := lit_by.setdefault(frozenset(map(event_key, codes)), key)) != key:
            raise InputError(
                f'the keys "{twin}" and "{key}" always flash together, so nothing can tell them apart. '
                "Give each a flash that the other lacks."
            )
    _check_cues(settings.cues, {"a flash": [code for codes in settings.keys.values() for code in codes]})


def check_class_keys(settings: "Settings") -> None:
    """The tables of a study whose classes are its keys."""
    table = settings.selection
    if table and table.idle is not None and table.idle not in settings.classes:
        raise InputError(f'idle = "{table.idle}" is not under [classes], which has {listing(settings.classes)}.')
    if table and table.span and not 0 <= table.span[0] < table.span[1] <= 60:
        raise InputError(f"span = {list(table.span)} is not allowed. Give [start, end] within 0 to 60 s of the event.")
    if len(_idle_classes(settings)) == len(settings.classes):
        raise InputError("every class is idle, so there is no key to select. Take out `idle`.")
    if twice := [name for name in settings.cues if name in settings.classes]:
        raise InputError(f"{listing(twice)}: a class's own events are its cues. Keep under [cues] only what is no key.")
    _check_cues(settings.cues, {f'the class "{name}"': codes for name, codes in settings.classes.items()})


def _check_cues(cues: Mapping[str, list[str]], taken: Mapping[str, Iterable[str]]) -> None:
    owners = {event_key(code): owner for owner, codes in taken.items() for code in codes}
    for name, codes in cues.items():
        for code in codes:
            if (owner := owners.setdefault(event_key(code), f'the cue "{name}"')) != f'the cue "{name}"':
                raise InputError(f'event "{code}" is both {owner} and the cue "{name}". Keep it in one.')
