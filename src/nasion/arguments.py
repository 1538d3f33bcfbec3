"""Messages are written for a study file. For a caller in Python, who has none, they are put in terms of arguments."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from nasion.errors import InputError

_TABLES = "read|classes|frequencies|keys|cues|selection|split"
# In order. Those for [read] serve where its keys are themselves a function's arguments, as with `nasion.read`.
_READ_KEYS = [
    (r"\b([Ss]et|[Cc]orrect) (\w+) under \[read\]", r"\1 the argument \2"),
    (r"\[read\] (?=[a-z_]+\b)", "the argument "),
    (r"under \[read\] as ", "in the argument "),
    (r"under \[read\]", "as an argument"),
    (r"out of \[read\]", "out of the arguments"),
    (r"with --(events|every)\b", r"with the argument \1"),
]
_STUDY_KEYS = [
    (r"Add a line for each, as in (\w+) = (\"\w+\")", r'Pass them as in classes={"\1": \2, ...}'),
    (rf"Add \[({_TABLES})\], as in (.+?) = (\"[^\"]*\"|\d+)", r'Pass them as in \1={"\2": \3, ...}'),
    (r"Move it above the first \[table\]", "Pass it as an argument of its own"),
    (rf"Move it under \[({_TABLES})\]", r"Move it into the dict \1={...}"),
    (r"\b([Ss]et|[Cc]orrect) (\w+) under \[read\]", r'Pass read={"\2": ...}'),
    (r"\[read\] (signal|events|unit|sfreq|channel_names|axes|tmin)\b", r'read["\1"]'),
    (r"\[options\.([^\]]+)\]", r'options["\1"]'),
    (rf"under \[({_TABLES})\]", r"in the argument \1"),
    (rf"(?<!\w)\[({_TABLES})\]", r"the argument \1"),
    (r"(^|[.\n] ?)the argument", r"\1The argument"),
    (r"\b(there is no|the) key (\"[\w.]+\")", r"\1 argument \2"),
    (r"as files = (\"[^\"]*\"), or as a MOABB dataset", r"as the first argument, as files=\1, or as MOABB's dataset"),
    (r"\s?(Run )?`nasion (inspect \.` to see them|inspect` lists the events|init` can write one)\.", ""),
    (r"\b([a-z_]+) = (?=[-\d\"'\[({]|true|false|True|False)(?<!\bp = )", r"\1="),
    (r"(=|, or )(true|false)\b", lambda match: match[1] + match[2].title()),
]


def as_arguments(message: str, *, read_keys: bool = False) -> str:
    for pattern, replacement in [*_READ_KEYS, *_STUDY_KEYS] if read_keys else _STUDY_KEYS:
        message = re.sub(pattern, replacement, message)  # type: ignore[call-overload]
    return message


@contextmanager
def errors_as_arguments(wanted: bool = True, *, read_keys: bool = False) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if wanted:
            error.args = (as_arguments(str(error), read_keys=read_keys),)
        raise
