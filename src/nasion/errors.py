"""What nasion says when something is wrong, and the phrases those messages share."""

import difflib
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """The user's input is at fault. The message names the file, the cause and the cure."""


class Unsuited(InputError):
    """A method cannot run on these data at all."""


class MethodFailure(RuntimeError):
    """Every method crashed, so that there is no result."""


class NasionWarning(UserWarning):
    """Something that the user should know; ``code`` names its kind."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class Notice:
    """A warning as it is kept in results."""

    code: str
    message: str
    subject: str | None = None
    file: str = ""  # the name that the message starts with


def warn(code: str, message: str) -> None:
    warnings.warn(NasionWarning(message, code), stacklevel=3)


def warn_all(notices: Iterable[Notice]) -> None:
    """One warning for each kind."""
    for code, lines in grouped(notices).items():
        warn(code, "\n".join(abridged(lines)))


def listing(items: Iterable[object], most: int = 12, last: str = "and") -> str:
    """Items as prose: ``a, b and c``."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    if len(words) < 2:
        return "".join(words) or "none"
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def plural(number: int, noun: str) -> str:
    if number == 1:
        return noun
    return f"{noun}es" if noun.endswith(("s", "ch")) else f"{noun}s"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {plural(number, noun)}"


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them all."""
    by_case = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), by_case, n=1)
    if near:
        return f'Did you mean "{by_case[near[0]]}"?'
    return f"Choose from {listing(by_case.values(), most=24, last='or')}."


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which could not be imported ({error}).\n"
            f'Install nasion with its "{extra}" extra: in its source folder, run `pip install ".[{extra}]"`.'
        ) from error


def grouped(notices: Iterable[Notice]) -> dict[str, list[str]]:
    """Lines by code. A message that several files or subjects share is one line that names them."""
    alike: dict[tuple[str, str], list[Notice]] = {}
    for notice in notices:
        alike.setdefault((notice.code, notice.message.removeprefix(f"{notice.file}: ")), []).append(notice)
    lines: dict[str, list[str]] = {}
    for (code, text), cases in alike.items():
        subjects = list(dict.fromkeys(case.subject for case in cases if case.subject))
        if cases[0].file:
            text = f"{listing((case.file for case in cases), 2)}: {text}"
        elif subjects:
            text = f"{plural(len(subjects), 'Subject')} {listing(subjects, 8)}: {text}"
        lines.setdefault(code, []).append(text)
    return lines


def abridged(lines: list[str], most: int = 4) -> list[str]:
    return lines if len(lines) <= most else [*lines[:2], f"... and {len(lines) - 2} more of this kind"]
